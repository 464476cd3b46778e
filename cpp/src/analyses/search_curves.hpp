#pragma once

#include <memory>

#include "scheme.hpp"

namespace sobolstream::detail {

/// Adds the curves of extended FAST (Saltelli, Tarantola and Chan 1999) to a design. A's
/// probabilities are their phases.
///
/// From `first_spectrum` come a slot of zeros, the root of each power of `IndexLayout::Spectrum`
/// for each curve and, without a run of A, two values with the mean and mean square of all the
/// runs.
std::shared_ptr<const Design> with_search_curves(const std::shared_ptr<const Problem>& problem,
                                                 std::shared_ptr<const Design> inner,
                                                 const Scheme& scheme);

}  // namespace sobolstream::detail
