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

/// Takes u to location + scale * u, held at or below `high`.
struct Stretch {
  double location = 0, scale = 1, high = 1;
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

/// A quantile function as polynomials in s from -1/2 to 1/2, each with its coefficients in one
/// cache line, lowest first.
///
/// With t = min(u, 1 - u), each power of two of t has 16 parts, which are numbered down from t =
/// 1/2. Part i has the piece 2 i, or 2 i + 1 for u > 1/2; all past the last have the piece
/// `top_level`. A piece that begins with NaN is split into the 16 from the one that its second
/// number gives, and if that is NaN too, it is missing.
struct Pieces {
  const double* cells;
  std::size_t top_level;
  double low, high;
};
constexpr std::size_t piece_terms = 8;
constexpr std::size_t piece_parts = 16;

/// A strided view of one model run's outputs over a block of rows.
struct Series {
  const double* data;
  std::ptrdiff_t row_stride, output_stride;
};

/// level * (y[origin] - shift) + the sum of weight * (y[slot] - y[origin]) over its terms.
struct Feature {
  std::uint32_t origin, first_term, terms, sum;
  double level;
  bool in_step = false;  ///< A step forms its sum.
  bool read = true;      ///< Something reads its values.
};
struct Term {
  std::uint32_t slot;
  double weight;
};
/// The product of two features.
struct Pair {
  std::uint32_t left, right, sum;
};
/// The difference d = y[slot] - y[origin], then d^2, and d times each of two features, in
/// consecutive sums. Most of the work has this form, which takes one pass.
struct Step {
  std::uint32_t slot, origin, left, right, sum;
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
  const Step* steps;
  std::size_t step_count;
  const Product* products;
  std::size_t product_count;
  const std::uint32_t* factors;
};

/// Rows are dealt into tiles of at most this many groups, to stay in the first-level cache.
constexpr std::size_t tile_groups = 4;
/// The distance between two columns of a tile. The spare cells take the rows that are dropped,
/// and keep the columns from competing for the same cache sets.
constexpr std::size_t tile_stride = tile_groups * lanes + 8;

/// An element-wise loop, in the form of the inner loops of NumPy's ufuncs. `arguments` point to the
/// operands and then the results, whose `count` elements lie `steps` bytes apart.
using Loop = void (*)(char** arguments, const std::intptr_t* count, const std::intptr_t* steps,
                      void* data);

/// Loops over doubles that are neighbours, or a constant with a step of 0. See graph/loops.hpp.
struct ColumnLoops {
  Loop dot, where, sin, cos, tan, exp, tanh, log, log10, power;
};

/// Where a traced model's values lie. A temporary holds one tile of rows, and the last three all.
enum class Space : std::uint8_t { constant, temporary, input, output, scratch };
constexpr std::size_t space_count = 5;
/// The most rows that the accumulator holds.
constexpr std::size_t accumulator_rows = 128;

/// Column c of a space begins at starts[space] + c * strides[space].
struct Spaces {
  char* starts[space_count];
  std::size_t strides[space_count];
};

/// One step of a machine with a single register, the accumulator a, on an operand x.
struct Instruction {
  enum class Action : std::uint8_t {
    load,
    store,
    add,
    subtract,       ///< a - x
    subtract_from,  ///< x - a
    multiply,
    divide,       ///< a / x
    divide_into,  ///< x / a
    minimum,
    maximum,
    // These have no operand.
    negative,
    absolute,
    sqrt,
    square,
  };
  std::uint32_t column;
  Space space;
  Action action;
};

enum class TestModel : std::uint8_t;

struct Table {
  const char* name;

  // Each sampler writes points [first, first + count) of one dimension.
  void (*sobol)(const SobolDimension&, bool centred, const Stretch&, std::uint64_t first,
                std::size_t count, double* out);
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
  /// Likewise, for up to 32 values. Those whose piece is missing stay, and have their bit returned.
  std::uint32_t (*piecewise)(const Pieces&, double* values, std::size_t count);
  /// The values of a whole normal or log-normal distribution that have these normal scores.
  void (*from_scores)(const Quantile&, const double* scores, std::size_t count, double* out);

  void (*fill)(double* values, std::size_t count, double value);
  void (*add_scaled)(double* values, std::size_t count, double weight, const double* others);
  bool (*all_finite)(const double* values, std::size_t count);
  bool (*all_within)(const double* values, std::size_t count, double size);
  /// Writes output k of row r to tile[k * output_step + cell[r]].
  void (*deal)(const Series&, const std::uint8_t* cell, std::size_t rows, std::size_t outputs,
               double* tile, std::size_t output_step);
  /// The same for one output of every slot, if whole groups of rows lie next to each other. Cell i
  /// of a group gets its row source[i].
  void (*shuffle_groups)(const Series* slots, std::size_t count, std::size_t output,
                         std::size_t first, const std::uint8_t* source, std::size_t groups,
                         double* tile);
  /// Makes a tile in which group g holds `width` outputs of rows[g]. The rows `ahead` come next.
  void (*gather)(const Series* slots, std::size_t count, const std::size_t* rows,
                 const std::size_t* ahead, std::size_t groups, std::size_t first, std::size_t width,
                 double* tile);
  /// Adds a tile to sums[sum * lanes + lane] or, if `fold` is positive, all its lanes to
  /// sums[sum * fold]. Each lane has its `shift`. `features` is scratch: tile_stride cells for
  /// each.
  void (*tally)(const Program&, const double* tile, std::size_t groups, const double* shift,
                double* features, double* sums, std::size_t fold);

  ColumnLoops columns;
  /// Runs the instructions on each tile of the rows in turn.
  void (*arithmetic)(const Instruction* instructions, std::size_t count, const Spaces&,
                     std::size_t rows);

  /// In the layout of block models.
  void (*test_model)(TestModel, const double* parameters, const double* x, std::size_t rows,
                     std::size_t inputs, double* y);
};

/// The table in use: the widest that the processor has, unless another was selected.
const Table& active();

}  // namespace sobolstream::kernels
