// Least-squares fits of a main effect, piece by piece.
#pragma once

#include <cstddef>
#include <vector>

namespace sobolstream::detail {

/// A sorted column, and standardized outputs as (rows, outputs) in the same order.
struct SortedRuns {
  const double* column;
  const double* y;
  std::size_t rows, outputs;
};

struct PiecewiseFit {
  std::vector<double> shares;  ///< of each output's variance, corrected for the fit's freedom
  std::size_t freedom;
};

/// Fits a constant, or a line if `sloped`, between each two rising edges. Writes the squares of the
/// residuals, in the shape of y.
PiecewiseFit fit_piecewise(const SortedRuns& runs, const std::vector<double>& edges, bool sloped,
                           double* squares);

}  // namespace sobolstream::detail
