// The analyses that need only their settings to be run. Positions count groups.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "pipeline/plan.hpp"
#include "sobolstream/derivatives.hpp"
#include "sobolstream/dimensions.hpp"
#include "sobolstream/extremes.hpp"
#include "sobolstream/screening.hpp"
#include "sobolstream/shapley.hpp"
#include "sobolstream/subsets.hpp"

namespace sobolstream::detail {

using SharedProblem = std::shared_ptr<const Problem>;

Analysis subset_analysis(const SharedProblem& problem, const std::vector<Subset>& subsets,
                         bool interactions);
Analysis generalized_analysis(const SharedProblem& problem, const std::vector<Weight>& weights);
Analysis shapley_analysis(const SharedProblem& problem);
Analysis dimension_analysis(const SharedProblem& problem, double share, std::optional<bool> exact);
Analysis extreme_analysis(const SharedProblem& problem, int p, ExtremeKind kind);
Analysis derivative_analysis(const SharedProblem& problem, double step, bool gradient);
Analysis morris_analysis(const SharedProblem& problem, int levels);
/// One run a row, at the points A of any analysis with that seed. It is for surrogate models.
Analysis sample_analysis(const SharedProblem& problem);

/// Runs one of them from start to end, for the public interface.
template <class... Arguments, class... Given>
Estimates run_whole(Analysis (*make)(const SharedProblem&, Arguments...), const Model& model,
                    const std::vector<Distribution>& inputs, const RunOptions& options,
                    const Given&... arguments) {
  const auto problem = std::make_shared<const Problem>(inputs, options);
  return Plan(make(problem, arguments...), options).complete(model);
}

}  // namespace sobolstream::detail
