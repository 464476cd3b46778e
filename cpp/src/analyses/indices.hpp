// First-order and total indices, as `analyze`, `Accumulator` and `Study` share them.
#pragma once

#include <cstddef>
#include <vector>

#include "pipeline/plan.hpp"
#include "sobolstream/result.hpp"

namespace sobolstream::detail {

/// `conditions` continues sums of release 0.3.0, which took any copula to span the groups.
Plan index_plan(const std::vector<Distribution>& inputs, Options options, std::size_t outputs,
                Pairing pairing = Pairing::matched, bool conditions = false);

Result index_result(Estimates estimates, const Estimators& estimators, bool correlated);

}  // namespace sobolstream::detail
