// Powers of columns, with the guarantees of elementary.hpp. For kernels.cpp alone.
//
// x^y = exp(y log x) multiplies the relative error of the logarithm by up to 745, so that is formed
// as a sum of two doubles. The leading products are of short numbers, as in Dekker (1971), and
// hence exact without a fused multiply-add.
//
// A block passes through several short loops, because processors overlap few rounds of a long one.
#pragma once

#include "elementary.hpp"

namespace sobolstream::kernels {

namespace {
/// A block of numbers in extended precision: high + low.
struct ExtendedBlock {
  alignas(64) double high[block_rows];
  alignas(64) double low[block_rows];
};

/// |x| = 2^exponent * (1 + fraction), and reciprocal = 1 / (2 + fraction).
struct FactoredBlock {
  alignas(64) double exponent[block_rows];
  alignas(64) double fraction[block_rows];
  alignas(64) double reciprocal[block_rows];
};
}  // namespace

SOBOLSTREAM_INLINE void factor_block(const double* x, std::size_t rows, FactoredBlock& factored) {
  for (std::size_t i = 0; i < rows; ++i) {
    const auto [exponent, f] = factor_out_twos(std::fabs(x[i]));
    factored.exponent[i] = exponent;
    factored.fraction[i] = f;
    factored.reciprocal[i] = 1 / (2 + f);
  }
}

/// log |x| to about 63 bits, of which `high` has 26, for finite x other than 0. It follows from
/// log(1 + f) = 2 s + 2 s^3 / 3 + ... at s = f / (2 + f).
SOBOLSTREAM_INLINE void precise_logs(const double* x, std::size_t rows, ExtendedBlock& logs) {
  FactoredBlock factored;
  factor_block(x, rows, factored);

  ExtendedBlock ratios;
  for (std::size_t i = 0; i < rows; ++i) {
    const double f = factored.fraction[i];
    const double f_high = leading_bits<36>(f);
    const double s_high = leading_bits<17>(f * factored.reciprocal[i]);  // its cube is exact
    const double remainder = ((f - 2 * s_high) - s_high * f_high) - s_high * (f - f_high);
    ratios.high[i] = s_high;
    ratios.low[i] = remainder * factored.reciprocal[i];
  }

  // All but the three leading terms, which are those of the next loop.
  alignas(64) double rest[block_rows];
  for (std::size_t i = 0; i < rows; ++i) {
    const double s_high = ratios.high[i];
    const double s = s_high + ratios.low[i];
    const double square = s * s;
    const double slope = 2 + 2. / 3 * (square + s_high * (s + s_high));
    rest[i] = square * square * s * polynomial(extended_log_fit, square) +
              (ratios.low[i] * slope + factored.exponent[i] * log2_low);
  }

  for (std::size_t i = 0; i < rows; ++i) {
    const double whole = factored.exponent[i] * log2_high;
    const double s_high = ratios.high[i];
    const double cube = s_high * s_high * s_high;
    const double high = leading_bits<26>(((whole + 2 * s_high) + 2. / 3 * cube) + rest[i]);
    logs.high[i] = high;
    logs.low[i] = (1.5 * ((whole - high) + 2 * s_high) + cube) * (2. / 3) + rest[i];
  }
}

/// Whether quick_logs will do for this exponent. Whole ones often have exact results to keep.
SOBOLSTREAM_INLINE bool is_quick_exponent(double y) {
  constexpr double largest = 4;  // up to here, the error of the logarithm costs less than 1 ulp
  return std::fabs(y) < largest && (y + rounder) - rounder != y;
}

/// Like precise_logs, but with an absolute error of about 2e-17.
SOBOLSTREAM_INLINE void quick_logs(const double* x, std::size_t rows, ExtendedBlock& logs) {
  alignas(64) double exponents[block_rows];
  alignas(64) double fractions[block_rows];
  alignas(64) double ratios[block_rows];
  for (std::size_t i = 0; i < rows; ++i) {
    const auto [exponent, f] = factor_out_twos(std::fabs(x[i]));
    exponents[i] = exponent;
    fractions[i] = f;
    ratios[i] = f / (2 + f);
  }
  for (std::size_t i = 0; i < rows; ++i) {
    const double f = fractions[i];
    const double whole = exponents[i] * log2_high;
    const double rest = exponents[i] * log2_low - log_shortfall(f, ratios[i]);
    const double high = leading_bits<26>((whole + f) + rest);
    logs.high[i] = high;
    logs.low[i] = ((whole - high) + f) + rest;
  }
}

/// exp(y * logs) for finite y.
template <class Exponents>
SOBOLSTREAM_INLINE void exp_of_products(Exponents y, const ExtendedBlock& logs, std::size_t rows,
                                        double* out) {
  ExtendedBlock products;
  for (std::size_t i = 0; i < rows; ++i) {
    const double y_high = leading_bits<27>(y[i]);
    const double high = y_high * logs.high[i];
    const double low = (y[i] - y_high) * logs.high[i] + y[i] * logs.low[i];
    const bool within = std::fabs(high) < largest_exp_argument;
    const double saturated = flip_sign(saturated_exp_argument, to_bits(high) & sign_mask);
    products.high[i] = within ? high : saturated;
    products.low[i] = within ? low : 0;
  }
  for (std::size_t i = 0; i < rows; ++i) out[i] = exp_of_sum(products.high[i], products.low[i]);
}

// Tests for by_sign, whose answer is the highest bit.

SOBOLSTREAM_INLINE Word sign_if_zero(double x) { return (to_bits(x) & ~sign_mask) - 1; }

SOBOLSTREAM_INLINE Word sign_if_not_finite(double x) {
  return (to_bits(x) & ~sign_mask) + (fraction_mask + 1);
}

SOBOLSTREAM_INLINE Word sign_if_at_limit(double x, double y) {
  return sign_if_zero(x) | sign_if_not_finite(x) | sign_if_not_finite(y);
}

/// |x|^y where x is 0, or x or y is not finite, and otherwise `ordinary`.
SOBOLSTREAM_INLINE double with_power_limits(double x, double y, double ordinary) {
  const double size = std::fabs(x);
  const double growth = (size - 1) * y;  // has the sign of y log |x|
  const double extreme = growth < 0 ? 0 : growth * infinite;
  const double limit = by_sign(sign_if_zero(y) | sign_if_zero(size - 1), 1, extreme);
  return by_sign(sign_if_at_limit(x, y), limit, ordinary);
}

/// x^y from |x|^y.
SOBOLSTREAM_INLINE double with_power_sign(double x, double y, double size) {
  // Doubles from 2^52 on are whole, and from 2^53 on even.
  const double y_size = std::fabs(y);
  const double shift = y_size < 0x1p52 ? 0x1p52 : 0;
  const double rounded = y_size + shift;
  const Word odd = to_bits(y_size < 0x1p53 ? rounded : 0) << 63;
  const double if_whole = flip_sign(size, to_bits(x) & odd);
  const Word negative_and_finite = to_bits(x) & ~(sign_if_zero(x) | sign_if_not_finite(x));
  return rounded - shift == y_size ? if_whole : by_sign(negative_and_finite, not_a_number, size);
}

/// Applies the rules of C99, F.9.4.4, if the block needs them.
template <class Exponents>
SOBOLSTREAM_INLINE void apply_power_rules(const double* x, Exponents y, std::size_t rows,
                                          double* __restrict out) {
  Word at_limit = 0;
  Word negative = 0;
  for (std::size_t i = 0; i < rows; ++i) {
    at_limit |= sign_if_at_limit(x[i], y[i]);
    negative |= to_bits(x[i]);
  }
  if (at_limit >> 63 != 0) {
    for (std::size_t i = 0; i < rows; ++i) out[i] = with_power_limits(x[i], y[i], out[i]);
  }
  if (negative >> 63 != 0) {
    for (std::size_t i = 0; i < rows; ++i) out[i] = with_power_sign(x[i], y[i], out[i]);
  }
}

namespace {
/// Reads like a column that has one value in every row.
struct Repeated {
  double value;
  double operator[](std::size_t /*row*/) const { return value; }
};
}  // namespace

/// An operand that is constant is one double. A small constant exponent takes a quicker logarithm,
/// so the last bit may differ from that for a column of the same exponent.
static void power_column(const double* base, bool base_is_constant, const double* exponent,
                         bool exponent_is_constant, double* out, std::size_t count) {
  alignas(64) double bases[block_rows];
  alignas(64) double spare_exponents[lanes];
  if (base_is_constant) {
    for (double& value : bases) value = *base;
  }
  const bool quick = exponent_is_constant && is_quick_exponent(*exponent);
  ExtendedBlock logs;
  by_padded_blocks(out, count, [&](std::size_t row, std::size_t rows, double* __restrict results) {
    const double* x = base_is_constant ? bases : padded_block(base, row, count, bases);
    // The logarithms of a constant base are kept. No block is longer than the first.
    if (row == 0 || !base_is_constant) {
      if (quick) {
        quick_logs(x, rows, logs);
      } else {
        precise_logs(x, rows, logs);
      }
    }
    const auto finish = [&](auto y) {
      exp_of_products(y, logs, rows, results);
      apply_power_rules(x, y, rows, results);
    };
    if (exponent_is_constant) {
      finish(Repeated{*exponent});
    } else {
      finish(padded_block(exponent, row, count, spare_exponents));
    }
  });
}

}  // namespace sobolstream::kernels
