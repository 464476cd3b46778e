// The hot loops, as plain functions that are built once for each instruction set.
//
// This header is the only one that both sides include. It holds no inline function, because the
// linker could hand the AVX copy of one to a baseline caller.
#pragma once

#include <cstddef>
#include <cstdint>

namespace sobolstream::kernels {

/// Rows are processed in aligned groups of this many. It is also the number of sections.
constexpr std::size_t lanes = 32;
/// Binary digits of a unit coordinate, and of a point's number.
constexpr int digits = 52;

/// One dimension of a digitally shifted Sobol' sequence.
struct SobolDimension {
  std::uint64_t group[lanes];       ///< The first 32 points, shift included.
  std::uint64_t direction[digits];  ///< Point i is the XOR of these over the bits of i's Gray code.
};

/// The same numbers for many dimensions, with the dimension as the fast index.
struct SobolRows {
  const std::uint64_t* group;      ///< lanes x dimensions
  const std::uint64_t* direction;  ///< digits x dimensions
  std::size_t dimensions;
};

enum class Family : std::uint8_t {
  uniform,
  integers,
  log_uniform,
  triangular,
  normal,
  log_normal,
  exponential,
  weibull,
  gumbel,
};

/// x = location + scale * Q(below + mass * u), held in [low, high], for a standard quantile Q.
struct Quantile {
  Family family;
  double shape, location, scale;
  double below, mass, above;  ///< Probability cut off on the left, kept, and cut off on the right.
  double low, high;
};

/// A strided view of one model run's outputs over a block of rows.
struct Series {
  const double* data;
  std::ptrdiff_t row_stride, output_stride;
};

/// level * (y[origin] - shift) + the sum of weight * (y[slot] - y[origin]) over its terms.
struct Feature {
  std::uint32_t origin, first_term, terms, sum;
  double level;
};
struct Term {
  std::uint32_t slot;
  double weight;
};
/// The product of two features.
struct Pair {
  std::uint32_t left, right, sum;
};
/// The elementary symmetric polynomials e_1 ... e_order of some features, in consecutive sums.
struct Product {
  std::uint32_t first_factor, order, sum;
};
constexpr std::size_t max_product_order = 16;

/// Which sums to form from the outputs of a row.
struct Program {
  std::size_t slots;
  const Feature* features;
  std::size_t feature_count;
  const Term* terms;
  const Pair* pairs;
  std::size_t pair_count;
  const Product* products;
  std::size_t product_count;
  const std::uint32_t* factors;
};

/// Rows are dealt into tiles of at most this many groups, to stay in the first-level cache.
constexpr std::size_t tile_groups = 4;
/// The distance between two columns of a tile. The spare cells take the rows that are dropped,
/// and keep the columns from competing for the same cache sets.
constexpr std::size_t tile_stride = tile_groups * lanes + 8;

/// The formulas behind the test models. kernels/models.hpp gives their parameters.
enum class TestModel : std::uint8_t {
  sum,
  reciprocal_sum,
  product,
  g_function,
  minimum,
  ishigami,
  tanh,
  piston,
  flood,
};

struct Table {
  const char* name;

  // Each sampler writes points [first, first + count) of one dimension.
  void (*sobol)(const SobolDimension&, bool centred, std::uint64_t first, std::size_t count,
                double* out);
  void (*sobol_owen)(const SobolDimension&, std::uint64_t key, std::uint64_t first,
                     std::size_t count, double* out);
  void (*random)(std::uint64_t key, std::uint64_t first, std::size_t count, double* out);
  void (*latin)(std::uint64_t key, std::uint64_t size, std::uint64_t first, std::size_t count,
                double* out);
  /// All dimensions at once, a row after another. `state` is scratch, a word for each dimension.
  void (*sobol_rows)(const SobolRows&, bool centred, std::uint64_t first, std::size_t count,
                     std::uint64_t* state, double* out);

  // Both turn unit values into input values, in place.
  void (*quantile)(const Quantile&, double* values, std::size_t count);
  void (*discrete)(const double* cumulative, const double* support, std::size_t size,
                   double* values, std::size_t count);

  void (*fill)(double* values, std::size_t count, double value);
  bool (*all_finite)(const double* values, std::size_t count);
  /// Writes output k of row r to tile[k * output_step + cell[r]].
  void (*deal)(const Series&, const std::uint8_t* cell, std::size_t rows, std::size_t outputs,
               double* tile, std::size_t output_step);
  /// Adds a tile to sums[sum * lanes + lane] or, if `fold` is positive, all its lanes to
  /// sums[sum * fold]. `features` is scratch: tile_stride cells for each feature.
  void (*tally)(const Program&, const double* tile, std::size_t groups, double shift,
                double* features, double* sums, std::size_t fold);

  /// In the layout of block models.
  void (*test_model)(TestModel, const double* parameters, const double* x, std::size_t rows,
                     std::size_t inputs, double* y);
};

/// The table in use: the widest that the processor has, unless another was selected.
const Table& active();

}  // namespace sobolstream::kernels
