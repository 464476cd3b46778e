// Double loop reordering on a table of past runs (Kucherenko and Song 2017).
#pragma once

#include <cstddef>
#include <vector>

#include "pipeline/reduce.hpp"

namespace sobolstream::detail {

struct DataTable {
  kernels::Series x;  ///< Its "outputs" are the inputs. All values are finite.
  const double* y;    ///< rows x outputs, row-major, each with mean 0
  std::size_t rows, inputs, outputs;
};

struct Reordered {
  /// For output k and input j, at k * inputs + j: the variance of the bin means over the variance,
  /// with and without Kelley's (1935) correction for the noise in those means.
  std::vector<double> corrected, raw;
  std::vector<std::size_t> bins;           ///< of each input
  std::vector<std::vector<double>> edges;  ///< of each input: where each bin but the first begins
};

/// Bins the rows by each input into about sqrt(rows) bins of equal count. Equal values always share
/// a bin, a column of few values gets a bin for each, and the order of the rows does not matter.
Reordered reorder(const DataTable& table, int threads, const Progress& progress);

}  // namespace sobolstream::detail
