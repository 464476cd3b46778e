// Elementary functions of columns, over the whole range of doubles. For kernels.cpp alone.
//
// Each is within 2 ulp, and tan within 3, whether or not the compiler fuses multiplications and
// additions. NaN, infinities and zeros follow C99. The results must not overlap the operands.
#pragma once

#include "math.hpp"

namespace sobolstream::kernels {

#include "elementary_coefficients.inc"

constexpr Word sign_mask = Word{1} << 63;
constexpr double infinite = HUGE_VAL;
constexpr double not_a_number = NAN;

SOBOLSTREAM_INLINE double flip_sign(double x, Word sign) { return from_bits(to_bits(x) ^ sign); }

/// Chooses by the highest bit of `test`, in a form that vectorizes with SSE2 too.
SOBOLSTREAM_INLINE double by_sign(Word test, double if_set, double if_clear) {
  const Word mask = 0 - (test >> 63);
  return from_bits((to_bits(if_set) & mask) | (to_bits(if_clear) & ~mask));
}

/// The most rows in a block. Its intermediate results stay in the first-level cache.
constexpr std::size_t block_rows = 4 * lanes;

/// The block that begins at `row`: in place, or in `spare` if it is the padded one.
SOBOLSTREAM_INLINE const double* padded_block(const double* x, std::size_t row, std::size_t count,
                                              double* spare) {
  if (row + lanes <= count) return x + row;
  for (std::size_t i = 0; i < lanes; ++i) spare[i] = 1;
  std::memcpy(spare, x + row, (count - row) * sizeof(double));
  return spare;
}

/// Calls write(first row, rows, results) for blocks of whole groups. The rows that are left are
/// padded to a group, so that all run the same instructions and no result depends on its position.
template <class Write>
SOBOLSTREAM_INLINE void by_padded_blocks(double* out, std::size_t count, Write write) {
  alignas(64) double spare[lanes];
  for (std::size_t row = 0; row < count;) {
    const std::size_t left = count - row;
    const bool padded = left < lanes;
    const std::size_t groups = padded ? 1 : (left < block_rows ? left : block_rows) / lanes;
    write(row, groups * lanes, padded ? spare : out + row);
    if (padded) std::memcpy(out + row, spare, left * sizeof(double));
    row += groups * lanes;
  }
}

template <double (&Function)(double)>
SOBOLSTREAM_INLINE void map_column(const double* x, double* out, std::size_t count) {
  alignas(64) double spare[lanes];
  by_padded_blocks(out, count, [&](std::size_t row, std::size_t rows, double* __restrict results) {
    const double* values = padded_block(x, row, count, spare);
    for (std::size_t group = 0; group < rows; group += lanes) {
      for (std::size_t i = 0; i < lanes; ++i) results[group + i] = Function(values[group + i]);
    }
  });
}

// Circular functions

/// Up to here, the number of quarter turns times a short part of pi / 2 is exact.
constexpr double largest_reduced_angle = 0x1p20;

namespace {
/// |x| = turns * pi / 2 + rest, with |rest| <= pi / 4. Only the low bits of `turns` are valid.
struct ReducedAngle {
  Word turns;
  double rest;
};
}  // namespace

/// Cody and Waite (1980), with 152 bits of pi, which is enough next to its multiples too.
SOBOLSTREAM_INLINE ReducedAngle reduce_angle(double x) {
  const double size = std::fabs(x);
  const double rounded = size * (2 / pi) + rounder;
  const double k = rounded - rounder;
  const double first = size - k * half_pi_parts[0];
  const double second = first - k * half_pi_parts[1];
  const double lost = (first - second) - k * half_pi_parts[1];
  return {to_bits(rounded), (second + (lost - k * half_pi_parts[2])) - k * half_pi_parts[3]};
}

/// sin(turns * pi / 2 + r)
SOBOLSTREAM_INLINE double sin_reduced(Word turns, double r) {
  const double square = r * r;
  const double sine = r + r * square * polynomial(sin_fit, square);
  const double cosine = 1 + square * (square * polynomial(cos_fit, square) - 0.5);
  return flip_sign(by_sign(turns << 63, cosine, sine), turns << 62 & sign_mask);
}

SOBOLSTREAM_INLINE double sin_element(double x) {
  const ReducedAngle angle = reduce_angle(x);
  return flip_sign(sin_reduced(angle.turns, angle.rest), to_bits(x) & sign_mask);
}

SOBOLSTREAM_INLINE double cos_element(double x) {
  const ReducedAngle angle = reduce_angle(x);
  return sin_reduced(angle.turns + 1, angle.rest);
}

SOBOLSTREAM_INLINE double tan_element(double x) {
  const ReducedAngle angle = reduce_angle(x);
  const double r = angle.rest;
  const double square = r * r;
  const double tangent = r + r * square * (1. / 3 + square * polynomial(tan_fit, square));
  return flip_sign(by_sign(angle.turns << 63, -1 / tangent, tangent), to_bits(x) & sign_mask);
}

/// Angles that are too large to reduce go to the C library's function.
template <double (&Function)(double)>
SOBOLSTREAM_INLINE void map_angles(const double* x, double* out, std::size_t count,
                                   double (*library)(double)) {
  map_column<Function>(x, out, count);
  Word beyond = 0;
  for (std::size_t i = 0; i < count; ++i) {
    beyond |= to_bits(largest_reduced_angle - std::fabs(x[i]));
  }
  if (beyond >> 63 == 0) return;
  for (std::size_t i = 0; i < count; ++i) {
    const double size = std::fabs(x[i]);
    if (size > largest_reduced_angle && size < infinite) out[i] = library(x[i]);
  }
}

static void sin_column(const double* x, double* out, std::size_t count) {
  map_angles<sin_element>(x, out, count, [](double angle) { return std::sin(angle); });
}

static void cos_column(const double* x, double* out, std::size_t count) {
  map_angles<cos_element>(x, out, count, [](double angle) { return std::cos(angle); });
}

static void tan_column(const double* x, double* out, std::size_t count) {
  map_angles<tan_element>(x, out, count, [](double angle) { return std::tan(angle); });
}

// Exponential functions

/// Beyond this size of its argument, exp is 0 or infinite.
constexpr double largest_exp_argument = 746;
/// Stands for all those arguments. Its negative makes the last factor of exp_of_sum 0, which is
/// much faster than an underflow.
constexpr double saturated_exp_argument = 1417.3;

/// exp(high + low) for |high| <= saturated_exp_argument and |low| < 1e-4.
SOBOLSTREAM_INLINE double exp_of_sum(double high, double low) {
  constexpr double biased_rounder = rounder + 2 * 1023;
  const double rounded = (high + low) * 1.4426950408889634 + biased_rounder;
  const double k = rounded - biased_rounder;
  const double r_high = high - k * log2_high;
  const double r_low = low - k * log2_low;
  const double r = r_high + r_low;
  const double exp_r = 1 + (r_high + (r_low + r * r * polynomial(exp_fit, r)));
  // 2^k as two factors, since it may lie outside the normal range by itself.
  const Word half = to_bits(rounded) >> 1;
  return exp_r * from_bits((to_bits(rounded) - half) << 52) * from_bits(half << 52);
}

SOBOLSTREAM_INLINE double exp_element(double x) {
  // Not a clamp to constants, after which GCC would compute with the unclamped x and underflow.
  const double saturated = flip_sign(saturated_exp_argument, to_bits(x) & sign_mask);
  x = std::fabs(x) > largest_exp_argument ? saturated : x;
  // The compiler can drop an addition of -0, but not one of +0.
  return exp_of_sum(x, -0.0);
}

SOBOLSTREAM_INLINE double tanh_element(double x) {
  constexpr double saturated = 20;  // from here on, tanh rounds to 1
  const double size = std::fabs(x) > saturated ? saturated : std::fabs(x);
  const double square = size * size;
  const double near_zero = size + size * square * polynomial(tanh_fit, square);
  const double elsewhere = 1 - 2 / (exp_of_sum(2 * size, -0.0) + 1);
  return flip_sign(size < tanh_fit_limit ? near_zero : elsewhere, to_bits(x) & sign_mask);
}

static void exp_column(const double* x, double* out, std::size_t count) {
  map_column<exp_element>(x, out, count);
}

static void tanh_column(const double* x, double* out, std::size_t count) {
  map_column<tanh_element>(x, out, count);
}

// Logarithms

namespace {
/// x = 2^exponent * (1 + fraction), with 1 + fraction between sqrt(1/2) and sqrt(2).
struct Factored {
  double exponent, fraction;
};
}  // namespace

/// For a positive, finite x, which may be subnormal. Any other gives finite, meaningless numbers.
SOBOLSTREAM_INLINE Factored factor_out_twos(double x) {
  constexpr Word root_half = 0x3FE6A09E667F3BCD;
  const bool subnormal = x < 0x1p-1022;
  const Word moved = to_bits(subnormal ? x * 0x1p52 : x) + (one_bits - root_half);
  const double bias = subnormal ? rounder + 1023 + 52 : rounder + 1023;
  return {from_bits(to_bits(rounder) + (moved >> 52)) - bias,
          from_bits((moved & fraction_mask) + root_half) - 1};
}

/// f - log(1 + f), from log(1 + f) = 2 atanh(s) at s = f / (2 + f).
SOBOLSTREAM_INLINE double log_shortfall(double f, double s) {
  return s * (f - s * s * polynomial(log_fit, s * s));
}

/// `ordinary` if x is positive and finite, and otherwise its logarithm to any base.
SOBOLSTREAM_INLINE double with_log_limits(double x, double ordinary) {
  const double limit = x == 0 ? -infinite : not_a_number;
  const double positive = x < infinite ? ordinary : x;
  return x > 0 ? positive : limit;
}

SOBOLSTREAM_INLINE double log_element(double x) {
  const auto [exponent, f] = factor_out_twos(x);
  const double rest = exponent * log2_low - log_shortfall(f, f / (2 + f));
  return with_log_limits(x, exponent * log2_high + (f + rest));
}

/// x without the digits after its first `Bits`, so that products of such numbers can be exact.
template <int Bits>
SOBOLSTREAM_INLINE double leading_bits(double x) {
  return from_bits(to_bits(x) & ~Word{0} << (53 - Bits));
}

SOBOLSTREAM_INLINE double log10_element(double x) {
  // log10(2) and log10(e) in two parts, of which the first is short.
  constexpr double two_high = 0x1.3441350ap-2;
  constexpr double two_low = -0x1.0c0219dc1da99p-39;
  constexpr double e_high = 0x1.bcb7b15p-2;
  constexpr double e_low = 0x1.37287195355bbp-33;
  const auto [exponent, f] = factor_out_twos(x);
  const double f_high = leading_bits<24>(f);
  const double whole = exponent * two_high;
  const double high = whole + f_high * e_high;
  const double lost = (whole - high) + f_high * e_high;  // so that powers of ten come out exact
  const double rest = ((f - f_high) - log_shortfall(f, f / (2 + f))) * (e_high + e_low) +
                      (f_high * e_low + exponent * two_low);
  return with_log_limits(x, high + (lost + rest));
}

static void log_column(const double* x, double* out, std::size_t count) {
  map_column<log_element>(x, out, count);
}

static void log10_column(const double* x, double* out, std::size_t count) {
  map_column<log10_element>(x, out, count);
}

}  // namespace sobolstream::kernels
