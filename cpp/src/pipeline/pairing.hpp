// Which dimension of the Sobol' sequence fills each column of a design.
//
// An input's indices rest on the projection of its columns in A and B, and from 12 inputs up some
// of those pairs are strongly correlated at some n. docs/estimators.md describes the cure. Saved
// studies rely on every choice that is made here.
#pragma once

#include <cstddef>
#include <cstdint>

#include "design.hpp"
#include "sampling/correlation.hpp"

namespace sobolstream::detail {

/// z = 2.5. Past it, an index can be far outside its interval.
constexpr Score defective_score = random_score * 25 / 4;

/// Saved studies rely on the numbers.
enum class Pairing : std::uint8_t {
  in_order = 0,  ///< Column c is dimension c, as in SciPy, SALib and releases up to 0.2.0.
  matched = 1,   ///< If a pair is defective, the matrices after A take better dimensions.
};

/// The matrices of input values that come straight from the sampler.
std::size_t sampled_matrices(const Design& design);

/// The dimension for each column that the sampler fills.
Indices dimensions_for(const Design& design, Pairing pairing);

}  // namespace sobolstream::detail
