#include "piecewise.hpp"

#include <algorithm>

namespace sobolstream::detail {
namespace {

/// Fits one output on rows [first, end), where x is centred, or all 0 for a constant. Returns the
/// sum of the squares that it writes.
double fit_piece(const SortedRuns& runs, std::size_t output, std::size_t first, std::size_t end,
                 const std::vector<double>& x, double* squares) {
  const auto y = [&](std::size_t row) { return runs.y[row * runs.outputs + output]; };
  double mean = 0;
  for (std::size_t r = first; r < end; ++r) mean += y(r);
  mean /= static_cast<double>(end - first);
  double xy = 0;
  double xx = 0;
  for (std::size_t r = first; r < end; ++r) {
    xy += x[r - first] * (y(r) - mean);
    xx += x[r - first] * x[r - first];
  }
  const double slope = xx > 0 ? xy / xx : 0;
  double sum = 0;
  for (std::size_t r = first; r < end; ++r) {
    const double residual = y(r) - mean - slope * x[r - first];
    sum += squares[r * runs.outputs + output] = residual * residual;
  }
  return sum;
}

/// Scales a piece of the column to a width of 1, so that no square overflows, and centres it.
void centre_piece(const double* column, std::vector<double>& x) {
  const double width = column[x.size() - 1] - column[0];
  double mean = 0;
  for (std::size_t i = 0; i < x.size(); ++i) mean += x[i] = (column[i] - column[0]) / width;
  mean /= static_cast<double>(x.size());
  for (double& value : x) value -= mean;
}

}  // namespace

PiecewiseFit fit_piecewise(const SortedRuns& runs, const std::vector<double>& edges, bool sloped,
                           double* squares) {
  std::vector<double> noise(runs.outputs);
  std::vector<double> x;
  std::size_t all_terms = 0;
  std::size_t noisy_rows = 0;
  std::size_t end = 0;
  for (std::size_t piece = 0; piece <= edges.size(); ++piece) {
    const std::size_t first = end;
    while (end < runs.rows && (piece == edges.size() || runs.column[end] < edges[piece])) ++end;
    const std::size_t size = end - first;
    if (size == 0) continue;
    const bool has_slope = sloped && size > 2 && runs.column[end - 1] > runs.column[first];
    const std::size_t terms = has_slope ? 2 : 1;
    x.assign(size, 0);
    if (has_slope) centre_piece(runs.column + first, x);
    all_terms += terms;
    // Each piece has its own noise, and one that is fitted exactly tells nothing of it.
    const double weight =
        size > terms ? static_cast<double>(size) / static_cast<double>(size - terms) : 0;
    if (size > terms) noisy_rows += size;
    for (std::size_t k = 0; k < runs.outputs; ++k)
      noise[k] += weight * fit_piece(runs, k, first, end, x, squares);
  }
  const auto rows = static_cast<double>(runs.rows);
  const auto counted = static_cast<double>(std::max<std::size_t>(noisy_rows, 1));
  PiecewiseFit fit{noise, all_terms - 1};
  for (double& share : fit.shares) share = 1 - share / counted * (rows - 1) / rows;
  return fit;
}

}  // namespace sobolstream::detail
