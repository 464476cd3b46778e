// Arithmetic on the columns of a traced model. For kernels.cpp alone.
//
// NumPy's loops give the same bits, but take two operands at a time and are slower to start.
#pragma once

#include <type_traits>

#include "math.hpp"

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

/// The commonest case gets plain loops.
template <class Combine>
SOBOLSTREAM_INLINE void combine_two(const double* __restrict a, const double* __restrict b,
                                    double* __restrict out, std::intptr_t count,
                                    const std::intptr_t* steps, Combine combine) {
  const double a0 = *a;
  const double b0 = *b;
  if (steps[0] != 0 && steps[1] != 0) {
    for (std::intptr_t i = 0; i < count; ++i) out[i] = combine(a[i], b[i]);
  } else if (steps[0] != 0) {
    for (std::intptr_t i = 0; i < count; ++i) out[i] = combine(a[i], b0);
  } else if (steps[1] != 0) {
    for (std::intptr_t i = 0; i < count; ++i) out[i] = combine(a0, b[i]);
  } else {
    for (std::intptr_t i = 0; i < count; ++i) out[i] = combine(a0, b0);
  }
}

template <char Sign>
static void fold_columns(char** arguments, const std::intptr_t* count, const std::intptr_t* steps,
                         void* data) {
  const auto combine = [](double a, double b) {
    if constexpr (Sign == '+') return a + b;
    if constexpr (Sign == '-') return a - b;
    if constexpr (Sign == '*') return a * b;
    if constexpr (Sign == '/') return a / b;
  };
  const auto arity = reinterpret_cast<std::size_t>(data);
  if (arity == 2) {
    const auto column = [&](std::size_t k) { return reinterpret_cast<double*>(arguments[k]); };
    combine_two(column(0), column(1), column(2), *count, steps, combine);
    return;
  }
  by_rows(arguments[arity], *count, [&](auto width, std::size_t row, double* out) {
    double total[width];
    each_value<width>(arguments[0], steps[0], row, [&](std::size_t i, double x) { total[i] = x; });
    for (std::size_t k = 1; k < arity; ++k) {
      each_value<width>(arguments[k], steps[k], row,
                        [&](std::size_t i, double x) { total[i] = combine(total[i], x); });
    }
    for (std::size_t i = 0; i < width; ++i) out[i] = total[i];
  });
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

static void where_columns(char** arguments, const std::intptr_t* count, const std::intptr_t* steps,
                          void* /*data*/) {
  const char* holds = arguments[0];
  by_rows(arguments[3], *count, [&](auto width, std::size_t row, double* out) {
    double chosen[width];
    each_value<width>(arguments[2], steps[2], row, [&](std::size_t i, double x) { chosen[i] = x; });
    if (steps[0] != 0) {
      each_value<width>(arguments[1], steps[1], row, [&](std::size_t i, double x) {
        chosen[i] = holds[row + i] != 0 ? x : chosen[i];
      });
    } else if (*holds != 0) {
      each_value<width>(arguments[1], steps[1], row,
                        [&](std::size_t i, double x) { chosen[i] = x; });
    }
    for (std::size_t i = 0; i < width; ++i) out[i] = chosen[i];
  });
}

}  // namespace sobolstream::kernels
