// The arithmetic of a traced model. For kernels.cpp alone.
//
// A tile of rows stays in registers from one operation to the next, so a chain of operations loads
// each operand once and stores only its end. No two operations are contracted, so the bits are
// NumPy's.
#pragma once

#include "math.hpp"

namespace sobolstream::kernels {

#if defined(__AVX512F__)
constexpr std::size_t vector_bytes = 64;
#elif defined(__AVX2__)
constexpr std::size_t vector_bytes = 32;
#else
constexpr std::size_t vector_bytes = 16;
#endif
/// The accumulator takes half of the registers.
#if defined(__AVX512F__) || defined(__aarch64__)
constexpr std::size_t accumulator_vectors = 16;
#else
constexpr std::size_t accumulator_vectors = 8;
#endif

// Compilers keep an array of plain doubles in memory across a switch, even if its loops vectorize.
#if defined(__GNUC__)
using Vector = double __attribute__((vector_size(vector_bytes)));
#else
using Vector = double;
#endif

template <class V>
// NOLINTNEXTLINE(bugprone-sizeof-expression): a vector may be a single double
constexpr std::size_t lanes_of = sizeof(V) / sizeof(double);

template <class V, class Function>
SOBOLSTREAM_INLINE V each_lane(V vector, Function function) {
  double values[lanes_of<V>];
  std::memcpy(values, &vector, sizeof vector);
  for (double& value : values) value = function(value);
  std::memcpy(&vector, values, sizeof vector);
  return vector;
}

/// Sets each a[i] to function(a[i], operand(i)).
template <class V, std::size_t Count, class Operand, class Function>
SOBOLSTREAM_INLINE void update(V (&a)[Count], Operand operand, Function function) {
  SOBOLSTREAM_UNROLL
  for (std::size_t i = 0; i < Count; ++i) a[i] = function(a[i], operand(i));
}

template <class V, std::size_t Count, class Operand>
SOBOLSTREAM_INLINE void act(Instruction::Action action, V (&all)[Count], Operand operand) {
  using Action = Instruction::Action;
  // NOLINTBEGIN(misc-redundant-expression): a != a finds NaN, which the extremes must pass on
  switch (action) {
    case Action::load:
      return update(all, operand, [](V /*a*/, V x) { return x; });
    case Action::add:
      return update(all, operand, [](V a, V x) { return a + x; });
    case Action::subtract:
      return update(all, operand, [](V a, V x) { return a - x; });
    case Action::subtract_from:
      return update(all, operand, [](V a, V x) { return x - a; });
    case Action::multiply:
      return update(all, operand, [](V a, V x) { return a * x; });
    case Action::divide:
      return update(all, operand, [](V a, V x) { return a / x; });
    case Action::divide_into:
      return update(all, operand, [](V a, V x) { return x / a; });
    case Action::minimum:
      return update(all, operand, [](V a, V x) { return a != a ? a : (a < x ? a : x); });
    case Action::maximum:
      return update(all, operand, [](V a, V x) { return a != a ? a : (a > x ? a : x); });
    case Action::negative:
      return update(all, operand, [](V a, V /*x*/) { return -a; });
    case Action::absolute:
      return update(all, operand, [](V a, V /*x*/) {
        return each_lane(a, [](double value) { return std::fabs(value); });
      });
    case Action::sqrt:
      return update(all, operand, [](V a, V /*x*/) {
        return each_lane(a, [](double value) { return std::sqrt(value); });
      });
    case Action::square:
      return update(all, operand, [](V a, V /*x*/) { return a * a; });
    case Action::store:
      return;
  }
  // NOLINTEND(misc-redundant-expression)
}

/// Runs as many whole tiles of `Count` vectors as fit from `row` on, and returns the next row.
template <class V, std::size_t Count>
static std::size_t arithmetic_tiles(const Instruction* instructions, std::size_t count,
                                    const Spaces& spaces, std::size_t row, std::size_t rows) {
  constexpr std::size_t tile = Count * lanes_of<V>;
  static_assert(tile <= accumulator_rows);
  for (; row + tile <= rows; row += tile) {
    Spaces here = spaces;
    for (auto space = static_cast<std::size_t>(Space::input); space < space_count; ++space) {
      here.starts[space] += row * sizeof(double);
    }
    V accumulator[Count] = {};
    for (const Instruction* step = instructions; step != instructions + count; ++step) {
      const auto space = static_cast<std::size_t>(step->space);
      char* cells = here.starts[space] + step->column * here.strides[space];
      if (step->action == Instruction::Action::store) {
        SOBOLSTREAM_UNROLL
        for (std::size_t i = 0; i < Count; ++i) {
          const V value = accumulator[i];
          std::memcpy(cells + i * sizeof value, &value, sizeof value);
        }
      } else if (step->space == Space::constant) {
        double constant = 0;
        std::memcpy(&constant, cells, sizeof constant);
        const V spread = constant - V{};  // unlike a sum, this keeps the sign of a zero
        act(step->action, accumulator, [spread](std::size_t /*i*/) { return spread; });
      } else {
        act(step->action, accumulator, [cells](std::size_t i) {
          V value;
          std::memcpy(&value, cells + i * sizeof value, sizeof value);
          return value;
        });
      }
    }
  }
  return row;
}

static void arithmetic(const Instruction* instructions, std::size_t count, const Spaces& spaces,
                       std::size_t rows) {
  std::size_t row =
      arithmetic_tiles<Vector, accumulator_vectors>(instructions, count, spaces, 0, rows);
  row = arithmetic_tiles<Vector, 2>(instructions, count, spaces, row, rows);
  arithmetic_tiles<double, 1>(instructions, count, spaces, row, rows);
}

}  // namespace sobolstream::kernels
