#include "correlation.hpp"

#include <algorithm>
#include <cmath>

#include "points.hpp"

namespace sobolstream::detail {
namespace {

/// Below 2^6 points there are too few leading digits to keep many columns apart.
constexpr int first_level = 6;
/// A score has fewer than 2^10 terms, each of which loses less than one unit.
constexpr Score score_rounding = 1 << 10;

Score power_as_score(int exponent) {
  return exponent < -score_fraction_bits ? 0 : Score{1} << (exponent + score_fraction_bits);
}

}  // namespace

Generator generator_of(std::size_t dimension) {
  std::uint64_t direction[kernels::digits];
  set_directions(dimension, direction);
  Generator rows{};
  for (std::size_t a = 0; a < rows.size(); ++a) {
    for (std::size_t t = a; t < rows.size(); ++t) {
      rows[a] |= static_cast<std::uint32_t>(direction[t] >> (kernels::digits - 1 - a) & 1) << t;
    }
  }
  return rows;
}

ColumnPair::ColumnPair(const Generator& first, const Generator& second) {
  // The matrices are triangular with a unit diagonal, so one substitution serves every m.
  Generator rest = second;
  for (std::size_t a = 0; a < first.size(); ++a) {
    for (std::size_t b = 0; b < rest.size(); ++b) {
      const std::uint32_t used = rest[b] >> a & 1;
      rest[b] ^= first[a] & (0 - used);
      rows_[b] |= used << a;
    }
  }
}

// By the Walsh series of phi, z^2 / n is a sum over the dual net (Dick and Pillichshammer 2010,
// chapter 4). Each linear relation between the first a digits of one column and the first b of the
// other, which involves both of those last digits, adds 4^(1 - a - b). Elimination counts them.
Score ColumnPair::score(int m, int resolved) const {
  Score sum = power_as_score(1 - m) - power_as_score(-2 * m);  // from the digits past the m-th
  std::array<std::uint32_t, scored_levels + 1> ending_at{};    // earlier relations, by their a
  const auto earlier = [&](int a) -> std::uint32_t& {
    return ending_at[static_cast<std::size_t>(a)];
  };
  for (int b = 1; b <= m; ++b) {
    std::uint32_t relation = rows_[static_cast<std::size_t>(b - 1)];
    int shortest = m;
    for (; shortest > 1; --shortest) {
      if ((relation >> (shortest - 1) & 1) == 0) continue;
      if (earlier(shortest) == 0) break;
      relation ^= earlier(shortest);
    }
    earlier(shortest) = relation;
    // Any sum of shorter relations can be added to one, and each doubles the count.
    for (int a = 1, shorter = 0; a <= m; ++a) {
      if (earlier(a) == 0) continue;
      const int depth = std::max(a + 1 - resolved, 1) + b;
      if (a >= shortest) sum += power_as_score(m + 2 - 2 * depth + shorter);
      if (a != shortest) ++shorter;
    }
  }
  return sum;
}

Score ColumnPair::worst(Score low, Score high) const {
  Score found = low;
  for (int m = first_level; m <= scored_levels && found <= high; ++m) {
    const Score here = score(m);
    found = std::max(found, here);
    // More points only remove relations, so a score at most doubles with n.
    for (Score bound = here + score_rounding; bound <= found / 2; bound *= 2) ++m;
  }
  return found;
}

double ColumnPair::z_squared(std::uint64_t n, int resolved) const {
  const auto squared_correlation = [&](int m) {
    return std::ldexp(static_cast<double>(score(m, resolved)), -score_fraction_bits - m);
  };
  // A relation that holds for 2^m points and no more has opposite signs in the two halves of each
  // block of 2^(m + 1), so only the points past or short of a whole block count.
  double sum = 0;
  int m = 0;
  for (; m < scored_levels && std::uint64_t{1} << m < n; ++m) {
    const std::uint64_t block = std::uint64_t{2} << m;
    const auto unbalanced = static_cast<double>(std::min(n % block, block - n % block));
    if (unbalanced == 0) continue;
    sum += (squared_correlation(m) - squared_correlation(m + 1)) * unbalanced * unbalanced;
  }
  const auto points = static_cast<double>(n);
  return sum / points + squared_correlation(m) * points;
}

}  // namespace sobolstream::detail
