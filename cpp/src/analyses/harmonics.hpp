// First-order indices from the cosines of each input's probability: EASI (Plischke 2010) and RBD
// (Tarantola et al. 2006).
#pragma once

#include <cstddef>

#include "scheme.hpp"

namespace sobolstream::detail {

/// The share of the variance in the first harmonics of input i.
double harmonic(const IndexLayout& layout, std::size_t i, const Means& s);

/// Whether some input has much of its effect past those.
bool outruns_cosines(const IndexLayout& layout, const Means& s);

}  // namespace sobolstream::detail
