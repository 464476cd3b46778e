// How correlated two dimensions of the Sobol' sequence are, whatever the scramble.
//
// Over the first n = 2^m unscrambled points, z^2 = sum phi(u) phi(v), where
// phi(u) = 1 - 3 * 2^floor(log2 u) and phi(0) = 1. That is n times a mean squared correlation of
// step functions of the scrambled columns. Random points have z = 1, and two columns that share
// their leading digit have z^2 > n / 4.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace sobolstream::detail {

/// z^2 as a fixed-point number, so that every platform makes the same choices from it.
using Score = std::uint64_t;
constexpr int score_fraction_bits = 32;
constexpr Score random_score = Score{1} << score_fraction_bits;

/// Samples are scored up to 2^32 points. No correlation grows after that.
constexpr int scored_levels = 32;

/// The generator matrix of one dimension. Bit t of row a is digit a of direction number t.
using Generator = std::array<std::uint32_t, scored_levels>;
Generator generator_of(std::size_t dimension);

/// Two different dimensions.
class ColumnPair {
 public:
  ColumnPair(const Generator& first, const Generator& second);

  /// The highest score at any n from 64 up, or `low` if that is higher. The search ends at the
  /// first score above `high`.
  [[nodiscard]] Score worst(Score low, Score high) const;
  /// z^2 for the first n points, where n need not be a power of two. The first column's
  /// `resolved` leading digits all count as its first does, as they do for EASI's cosines.
  [[nodiscard]] double z_squared(std::uint64_t n, int resolved = 1) const;

 private:
  /// For the first 2^m points.
  [[nodiscard]] Score score(int m, int resolved = 1) const;

  Generator rows_{};  // of the second dimension, in the basis of the first one's rows
};

}  // namespace sobolstream::detail
