// Whether outputs that the caller matched to their runs can be in the right order.
#pragma once

#include <string>

#include "moments/estimates.hpp"

namespace sobolstream::detail {

/// A warning if these sums of an IndexLayout fit no model, or only one that is all noise.
/// `found` is what `request` gave on them. `related` says that the caller has seen, in the outputs
/// themselves, that runs with shared inputs depend on each other, which rules out the second case.
std::string order_warning(const Moments& moments, const Estimates& found, const Request& request,
                          bool related = false);

}  // namespace sobolstream::detail
