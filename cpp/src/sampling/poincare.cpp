// The Poincaré constant of a distribution (Roustant, Barthe and Iooss 2017), from its quantiles
// alone.
//
// It is one over the first eigenvalue above 0 of -(p u')' = lambda p u. That is discretized by
// linear elements with lumped masses, on quantiles that crowd towards both ends, and found by
// bisection.
#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "marginal.hpp"
#include "sobolstream/derivatives.hpp"

namespace sobolstream {
namespace {

constexpr double unbounded = std::numeric_limits<double>::infinity();
constexpr std::size_t cells = 4096;
constexpr double deepest_logit = 28;

struct Cell {
  double mass, stiffness;
};

/// The number of eigenvalues below `value`, by the signs of the pivots. Each pivot is kept less
/// the next stiffness, which can be 1e12 times as large.
int eigenvalues_below(const std::vector<Cell>& grid, double value) {
  int count = 0;
  double rest = 0;
  for (const auto& [mass, stiffness] : grid) {
    rest -= value * mass / 2;
    if (stiffness + rest < 0) ++count;
    rest = stiffness * rest / (stiffness + rest) - value * mass / 2;
  }
  return count + (rest < 0 ? 1 : 0);
}

/// A tail that falls as exp(-x / scale) sets a constant of 4 scale^2, which no finite grid reaches.
double tail_constant(const std::vector<double>& x, bool upper) {
  const auto scale = [&](std::size_t from_end) {
    const std::size_t at = upper ? cells - from_end : from_end;
    return (x[at + 64] - x[at - 64]) / (128 * 2 * deepest_logit / cells);
  };
  const double far = scale(256);
  const bool rounding = far < 1e-6 * (x[cells * 5 / 8] - x[cells * 3 / 8]);
  return far > 1.1 * scale(1024) && !rounding ? unbounded : 4 * far * far;
}

}  // namespace

double poincare_constant(const Distribution& distribution) {
  if (detail::Marginal::of(distribution).fixed()) return 0;
  std::vector<double> unit(cells + 1);
  for (std::size_t i = 0; i <= cells; ++i) {
    unit[i] = 1 / (1 + std::exp(deepest_logit * (1 - 2.0 * static_cast<double>(i) / cells)));
  }
  std::vector<double> x = unit;
  distribution.quantiles(x.data(), x.size());
  const double spread = x[cells * 9 / 16] - x[cells * 7 / 16];
  std::vector<Cell> grid;
  for (std::size_t i = 1, last = 0; i <= cells; ++i) {
    const double mass = unit[i] - unit[last];
    const double width = (x[i] - x[last]) / spread;
    if (!std::isfinite(width) || (x[i] == x[last] && mass > 1e-3)) return unbounded;  // an atom
    if (width < 1e-12) continue;
    grid.push_back({mass, mass / width / width});
    last = i;
  }
  double low = 1e-12;
  double high = 1e6;
  for (int step = 0; step < 48; ++step) {
    const double middle = std::sqrt(low * high);
    (eigenvalues_below(grid, middle) > 1 ? high : low) = middle;
  }
  return std::max({spread * spread / low, tail_constant(x, false), tail_constant(x, true)});
}

}  // namespace sobolstream
