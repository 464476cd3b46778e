// Elementary functions without branches or library calls, so that loops over them vectorize.
// For kernels.cpp alone: everything here has internal linkage.
#pragma once

#include <cmath>
#include <cstdint>
#include <cstring>

#include "kernels.hpp"

#if defined(__GNUC__)
#define SOBOLSTREAM_INLINE static inline __attribute__((always_inline))
#define SOBOLSTREAM_UNROLL _Pragma("GCC unroll 64")
#define SOBOLSTREAM_UNROLL_8 _Pragma("GCC unroll 8")
#define SOBOLSTREAM_PREFETCH(address) __builtin_prefetch(address, 0, 2)
#else
#define SOBOLSTREAM_INLINE static inline
#define SOBOLSTREAM_UNROLL
#define SOBOLSTREAM_UNROLL_8
#define SOBOLSTREAM_PREFETCH(address)
#endif

namespace sobolstream::kernels {

using Word = std::uint64_t;

constexpr Word one_bits = 0x3FF0000000000000;
constexpr Word fraction_mask = 0x000FFFFFFFFFFFFF;
/// Adding this rounds a small number to an integer, which then stands in the low bits.
constexpr double rounder = 0x1.8p52;
// log 2 in two parts, of which the first times any exponent is exact.
constexpr double log2_high = 0x1.62e42ffp-1;
constexpr double log2_low = -0x1.718432a1b0e26p-35;

/// Not std::isnan, which an unoptimized build would share between the instruction sets.
SOBOLSTREAM_INLINE bool is_nan(double x) { return x != x; }  // NOLINT(misc-redundant-expression)

SOBOLSTREAM_INLINE double from_bits(Word bits) {
  double value = 0;
  std::memcpy(&value, &bits, sizeof value);
  return value;
}

SOBOLSTREAM_INLINE Word to_bits(double value) {
  Word bits = 0;
  std::memcpy(&bits, &value, sizeof bits);
  return bits;
}

/// The position of the lowest bit that is set. One must be.
SOBOLSTREAM_INLINE std::size_t lowest_bit(Word bits) {
#if defined(__GNUC__)
  return static_cast<std::size_t>(__builtin_ctzll(bits));
#else
  std::size_t i = 0;
  while ((bits >> i & 1) == 0) ++i;
  return i;
#endif
}

/// Calls visit(i) for each bit i that is set, from the lowest up.
template <class Visit>
SOBOLSTREAM_INLINE void each_bit(Word bits, Visit visit) {
  for (; bits != 0; bits &= bits - 1) visit(lowest_bit(bits));
}

SOBOLSTREAM_INLINE double clamp(double x, double low, double high) {
  x = x < low ? low : x;
  return x > high ? high : x;
}

/// The polynomial with these coefficients, lowest first. Even and odd powers form two chains, to
/// halve the latency.
template <std::size_t N>
SOBOLSTREAM_INLINE double polynomial(const double (&c)[N], double x) {
  static_assert(N % 2 == 0);
  const double square = x * x;
  double even = c[N - 2];
  double odd = c[N - 1];
  SOBOLSTREAM_UNROLL
  for (std::size_t i = N - 2; i > 0; i -= 2) {
    even = even * square + c[i - 2];
    odd = odd * square + c[i - 1];
  }
  return even + x * odd;
}

/// log x for a positive, normal x, from log m = 2 atanh((m - 1) / (m + 1)). Within 2 ulp.
SOBOLSTREAM_INLINE double log_positive(double x) {
  constexpr double series[] = {2. / 3,  2. / 5,  2. / 7,  2. / 9,  2. / 11,
                               2. / 13, 2. / 15, 2. / 17, 2. / 19, 2. / 21};
  constexpr Word root_half = 0x3FE6A09E667F3BCD;
  const Word moved = to_bits(x) + (one_bits - root_half);
  const double exponent = from_bits(to_bits(rounder) + (moved >> 52)) - (rounder + 1023);
  const double f = from_bits((moved & fraction_mask) + root_half) - 1;
  const double s = f / (2 + f);
  const double log_m = f - s * (f - s * s * polynomial(series, s * s));
  return exponent * log2_high + (log_m + exponent * log2_low);
}

/// -log q where p + q = 1, to full relative accuracy also when p is tiny.
SOBOLSTREAM_INLINE double minus_log(double q, double p) {
  const double lost = p < 0x1p-4 ? p - (1 - q) : 0;  // what rounding took from q
  return lost * (1 + p) - log_positive(q);
}

/// exp x, by Taylor's series on |r| <= log(2) / 2. Within 2 ulp; overflows to infinity.
SOBOLSTREAM_INLINE double exp_any(double x) {
  constexpr double series[] = {1. / 2,       1. / 6,        1. / 24,        1. / 120,
                               1. / 720,     1. / 5040,     1. / 40320,     1. / 362880,
                               1. / 3628800, 1. / 39916800, 1. / 479001600, 1. / 6227020800};
  x = clamp(x, -750, 750);
  const double rounded = x * 1.4426950408889634 + rounder;
  const double k = rounded - rounder;
  const double r = (x - k * log2_high) - k * log2_low;
  // 2^k as two factors, since it may lie outside the normal range by itself.
  const Word biased = to_bits(rounded) - to_bits(rounder) + 2046;
  const Word half = biased >> 1;
  return (1 + (r + r * r * polynomial(series, r))) * from_bits(half << 52) *
         from_bits((biased - half) << 52);
}

constexpr double pi = 3.141592653589793;

/// sin x for |x| < 1e6, by Taylor's series on |r| <= pi / 2. The error is below 4e-16.
SOBOLSTREAM_INLINE double sin_moderate(double x) {
  constexpr double series[] = {-1. / 6,
                               1. / 120,
                               -1. / 5040,
                               1. / 362880,
                               -1. / 39916800,
                               1. / 6227020800,
                               -1. / 1307674368000,
                               1. / 355687428096000,
                               -1. / 121645100408832000.,
                               1. / 51090942171709440000.};
  constexpr double pi_high = 0x1.921fb544p+1;  // times any whole number here, it is exact
  constexpr double pi_low = 0x1.0b4611a626331p-33;
  const double rounded = x * (1 / pi) + rounder;
  const double k = rounded - rounder;
  const double r = (x - k * pi_high) - k * pi_low;
  return from_bits(to_bits(r + r * r * r * polynomial(series, r * r)) ^ to_bits(rounded) << 63);
}

}  // namespace sobolstream::kernels
