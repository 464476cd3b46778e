#include "harmonics.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace sobolstream::detail {
namespace {

/// The 99.99% quantile of chi-squared with one degree of freedom for each of the 20 cosines.
constexpr double even_chi_squared = 52.4;
/// A cosine with less variance of its own, beside the earlier ones, adds only rounding errors.
constexpr double least_own_variance = 1e-9;

std::size_t cosines_used(const Means& s) {
  return std::clamp<std::uint64_t>(s.moments->kept() / 8, 1, Scheme::harmonics);
}

/// The mean of sqrt(2) cos(pi m u) for input i.
double cosine_mean(const IndexLayout& layout, std::size_t i, std::size_t m, const Means& s) {
  return m == 0 ? std::sqrt(2.0) : s[layout.cosine_means[i * Scheme::harmonics + m - 1]];
}

/// Its covariance with the output, in the output's standard deviations.
double coefficient(const IndexLayout& layout, std::size_t i, std::size_t m, const Means& s) {
  const double mean = s[layout.a.feature];
  const double product = s[layout.cosines[i * Scheme::harmonics + m - 1]];
  return (product - mean * cosine_mean(layout, i, m, s)) /
         std::sqrt(s[layout.a.square] - mean * mean);
}

/// The share of the variance in input i's cosines, past the first `skipped`.
double power(const IndexLayout& layout, std::size_t i, const Means& s, std::size_t skipped) {
  double sum = 0;
  for (std::size_t m = skipped + 1, last = cosines_used(s); m <= last; ++m) {
    sum += std::pow(coefficient(layout, i, m, s), 2);
  }
  return sum;
}

/// Whether dropped rows have left the input's probabilities uneven. It looks at all sections, so
/// that the jackknife's samples agree.
bool is_uneven(const IndexLayout& layout, std::size_t i, const Means& s) {
  const Moments& moments = *s.moments;
  if (moments.failed() == 0) return false;
  const std::size_t sections = moments.counts().size();
  double squares = 0;
  for (std::size_t k = i * Scheme::harmonics; k < (i + 1) * Scheme::harmonics; ++k) {
    const double* sums = moments.sums(s.output) + layout.cosine_means[k].sum * sections;
    squares += std::pow(std::accumulate(sums, sums + sections, 0.0), 2);
  }
  // Of scattered failures on Sobol' points, only the dropped rows add to that sum.
  const auto random_rows = static_cast<double>(
      layout.scheme.scattered ? moments.kept() : std::min(moments.kept(), moments.failed()));
  return squares > even_chi_squared * random_rows;
}

/// The cosines are then not orthogonal, so the output is regressed on them by Cholesky's method.
/// The means of all cosines give the products of the first half: 2 cos a cos b = cos(a + b) +
/// cos(a - b).
double regressed(const IndexLayout& layout, std::size_t i, const Means& s, std::size_t cosines) {
  constexpr std::size_t most = Scheme::harmonics / 2;
  const auto mean = [&](std::size_t m) { return cosine_mean(layout, i, m, s); };
  std::array<std::array<double, most>, most> factor{};
  std::array<double, most> scores{};
  double share = 0;
  double terms = 0;
  for (std::size_t a = 0; a < std::min(most, cosines); ++a) {
    for (std::size_t b = 0; b <= a; ++b) {
      double rest = (mean(a + b + 2) + mean(a - b)) / std::sqrt(2.0) - mean(a + 1) * mean(b + 1);
      for (std::size_t c = 0; c < b; ++c) rest -= factor[a][c] * factor[b][c];
      if (b == a) {
        factor[a][a] = rest > least_own_variance ? std::sqrt(rest) : 0;
      } else if (factor[b][b] > 0) {
        factor[a][b] = rest / factor[b][b];
      }
    }
    if (factor[a][a] == 0) continue;
    double rest = coefficient(layout, i, a + 1, s);
    for (std::size_t c = 0; c < a; ++c) rest -= factor[a][c] * scores[c];
    scores[a] = rest / factor[a][a];
    share += scores[a] * scores[a];
    ++terms;
  }
  const double noise = layout.scheme.scattered ? terms / static_cast<double>(s.moments->kept()) : 0;
  return (share - noise) / (1 - noise);
}

}  // namespace

double harmonic(const IndexLayout& layout, std::size_t i, const Means& s) {
  if (is_uneven(layout, i, s)) return regressed(layout, i, s, cosines_used(s));
  const auto rows = static_cast<double>(s.moments->kept());
  const double noise = layout.scheme.scattered ? static_cast<double>(cosines_used(s)) / rows : 0;
  return (power(layout, i, s, 0) - noise) / (1 - noise);
}

// Power that falls as 1/k^2, as that of jumps does, leaves as much past the last cosine as it has
// in their upper half. Noise gives that half about 10/N.
bool outruns_cosines(const IndexLayout& layout, const Means& s) {
  const double most = 0.012 + 80 / static_cast<double>(s.moments->kept());
  for (std::size_t i = 0; i < layout.scheme.groups; ++i) {
    const std::size_t used = cosines_used(s);
    const double upper =
        is_uneven(layout, i, s)
            ? regressed(layout, i, s, used) -
                  regressed(layout, i, s, std::min(used, Scheme::harmonics / 2) / 2)
            : power(layout, i, s, used / 2);
    if (upper > most) return true;
  }
  return false;
}

}  // namespace sobolstream::detail
