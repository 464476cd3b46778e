// Outputs that are missing in every run, such as the cells of a land mask.
//
// Under OnFailure::drop, a run has failed if it lacks an output that another run has. So each part
// of the work keeps the runs that lack only what all of its runs lack, and when two parts meet, one
// that lacks more than both have in common has failed as a whole. Any split gives the same result.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <vector>

namespace sobolstream::detail {

/// Positions of outputs, rising.
using Gaps = std::vector<std::uint64_t>;

/// Those of one run that are not finite.
inline Gaps gaps_of(const double* y, std::size_t outputs, std::ptrdiff_t stride = 1) {
  Gaps gaps;
  for (std::size_t k = 0; k < outputs; ++k) {
    if (!std::isfinite(y[static_cast<std::ptrdiff_t>(k) * stride])) gaps.push_back(k);
  }
  return gaps;
}

inline Gaps common_gaps(const Gaps& one, const Gaps& other) {
  Gaps both;
  std::set_intersection(one.begin(), one.end(), other.begin(), other.end(),
                        std::back_inserter(both));
  return both;
}

}  // namespace sobolstream::detail
