// Whether outputs that the caller matched to their runs can be in the right order.
#pragma once

#include "assessment/assess.hpp"

namespace sobolstream::detail {

/// Finds sums of an IndexLayout that fit no model, or only one that is all noise. `related` says
/// that the caller has seen, in the outputs themselves, that runs with shared inputs depend on each
/// other, which rules out the second case.
Check order_check(bool related = false);

/// The finding, for outputs that show this symptom.
Finding out_of_order(const std::string& symptom);

}  // namespace sobolstream::detail
