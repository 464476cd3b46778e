// The analyses beyond first-order, second-order and total indices. Positions count groups.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "pipeline/plan.hpp"
#include "sobolstream/further.hpp"

namespace sobolstream::detail {

using SharedProblem = std::shared_ptr<const Problem>;

Analysis subset_analysis(const SharedProblem& problem, const std::vector<Subset>& subsets,
                         bool interactions);
Analysis generalized_analysis(const SharedProblem& problem, const std::vector<Weight>& weights);
Analysis shapley_analysis(const SharedProblem& problem);
Analysis dimension_analysis(const SharedProblem& problem, double share, std::optional<bool> exact);
Analysis extreme_analysis(const SharedProblem& problem, int p, ExtremeKind kind);

}  // namespace sobolstream::detail
