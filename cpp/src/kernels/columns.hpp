// Loops over the columns of a traced model. For kernels.cpp alone.
#pragma once

#include <type_traits>

#include "elementary.hpp"
#include "math.hpp"
#include "power.hpp"

namespace sobolstream::kernels {

/// Calls write(width, first row, results) for groups of rows, whose fixed size keeps the results in
/// registers, and then for the single rows that are left.
template <class Write>
SOBOLSTREAM_INLINE void by_rows(char* result, std::intptr_t count, Write write) {
  auto* out = reinterpret_cast<double*>(result);
  const auto rows = static_cast<std::size_t>(count);
  std::size_t row = 0;
  for (; row + lanes <= rows; row += lanes) {
    write(std::integral_constant<std::size_t, lanes>{}, row, out + row);
  }
  for (; row < rows; ++row) write(std::integral_constant<std::size_t, 1>{}, row, out + row);
}

/// Calls use(i, value) for `Width` rows of an operand, which is a constant if its step is 0.
template <std::size_t Width, class Use>
SOBOLSTREAM_INLINE void each_value(const char* operand, std::intptr_t step, std::size_t row,
                                   Use use) {
  const auto* values = reinterpret_cast<const double*>(operand);
  if (step == 0) {
    const double constant = *values;
    for (std::size_t i = 0; i < Width; ++i) use(i, constant);
  } else {
    for (std::size_t i = 0; i < Width; ++i) use(i, values[row + i]);
  }
}

/// The weights are constants.
static void dot_columns(char** arguments, const std::intptr_t* count, const std::intptr_t* steps,
                        void* data) {
  const auto arity = reinterpret_cast<std::size_t>(data);
  by_rows(arguments[arity], *count, [&](auto width, std::size_t row, double* out) {
    double total[width] = {};
    for (std::size_t k = 0; k < arity; k += 2) {
      const double weight = *reinterpret_cast<const double*>(arguments[k]);
      each_value<width>(arguments[k + 1], steps[k + 1], row,
                        [&](std::size_t i, double x) { total[i] += weight * x; });
    }
    for (std::size_t i = 0; i < width; ++i) out[i] = total[i];
  });
}

/// Reads both values before it picks one, so that the loop has no branch.
template <class Holds, class Otherwise>
SOBOLSTREAM_INLINE void pick(const char* __restrict condition, Holds if_true, Otherwise if_false,
                             double* __restrict out, std::size_t rows) {
  for (std::size_t row = 0; row < rows; ++row) {
    const Word mask = Word{0} - Word{condition[row] != 0};
    out[row] = from_bits((to_bits(if_true(row)) & mask) | (to_bits(if_false(row)) & ~mask));
  }
}

/// Calls use(f), where f(row) gives an operand's value.
template <class Use>
SOBOLSTREAM_INLINE void with_values(const char* operand, std::intptr_t step, Use use) {
  const auto* values = reinterpret_cast<const double*>(operand);
  if (step == 0) {
    use([constant = *values](std::size_t /*row*/) { return constant; });
  } else {
    use([values](std::size_t row) { return values[row]; });
  }
}

static void where_columns(char** arguments, const std::intptr_t* count, const std::intptr_t* steps,
                          void* /*data*/) {
  auto* out = reinterpret_cast<double*>(arguments[3]);
  const auto rows = static_cast<std::size_t>(*count);
  if (steps[0] == 0) {
    const int chosen = *arguments[0] != 0 ? 1 : 2;
    with_values(arguments[chosen], steps[chosen], [&](auto value) {
      for (std::size_t row = 0; row < rows; ++row) out[row] = value(row);
    });
    return;
  }
  with_values(arguments[1], steps[1], [&](auto if_true) {
    with_values(arguments[2], steps[2],
                [&](auto if_false) { pick(arguments[0], if_true, if_false, out, rows); });
  });
}

template <void (*Function)(const double*, double*, std::size_t)>
static void unary_loop(char** arguments, const std::intptr_t* count, const std::intptr_t* steps,
                       void* /*data*/) {
  auto* out = reinterpret_cast<double*>(arguments[1]);
  const auto rows = static_cast<std::size_t>(*count);
  const std::size_t distinct = steps[0] == 0 ? 1 : rows;
  Function(reinterpret_cast<const double*>(arguments[0]), out, distinct);
  for (std::size_t row = distinct; row < rows; ++row) out[row] = out[0];
}

static void power_loop(char** arguments, const std::intptr_t* count, const std::intptr_t* steps,
                       void* /*data*/) {
  const auto column = [&](std::size_t k) { return reinterpret_cast<double*>(arguments[k]); };
  power_column(column(0), steps[0] == 0, column(1), steps[1] == 0, column(2),
               static_cast<std::size_t>(*count));
}

}  // namespace sobolstream::kernels
