#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

namespace sobolstream::detail {

/// Writes the values of a polynomial's terms at `points` points, as (terms, points).
///
/// Each row of `factors` holds one polynomial of one input. `places` is (terms, inputs), and says
/// which rows each term is the product of. A negative place stands for the constant 1.
template <class Real>
void multiply_terms(const Real* factors, std::size_t points, const std::int64_t* places,
                    std::size_t terms, std::size_t inputs, Real* values) {
  constexpr std::size_t stretch = 512;  // points, so that the factors stay in the cache
  for (std::size_t start = 0; start < points; start += stretch) {
    const std::size_t count = std::min(stretch, points - start);
    for (std::size_t term = 0; term < terms; ++term) {
      Real* product = values + term * points + start;
      std::fill_n(product, count, Real{1});
      for (std::size_t j = 0; j < inputs; ++j) {
        const std::int64_t place = places[term * inputs + j];
        if (place < 0) continue;
        const Real* factor = factors + static_cast<std::size_t>(place) * points + start;
        for (std::size_t i = 0; i < count; ++i) product[i] *= factor[i];
      }
    }
  }
}

}  // namespace sobolstream::detail
