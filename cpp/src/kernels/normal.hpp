// The normal quantile. For kernels.cpp alone.
//
// Most values take a ratio of polynomials, as in Wichura (1988), which needs no logarithm. The few
// in the tails are collected, and take the polynomials of Giles (2011) together.
#pragma once

#include "math.hpp"

namespace sobolstream::kernels {

#include "normal_coefficients.inc"

template <std::size_t N>
SOBOLSTREAM_INLINE double horner(const double (&c)[N], double x) {
  double value = c[N - 1];
  SOBOLSTREAM_UNROLL
  for (std::size_t i = N - 1; i > 0; --i) value = value * x + c[i - 1];
  return value;
}

namespace {

/// Not every instruction set can shift each lane by its own amount.
constexpr struct LaneBits {
  Word of[lanes] = {};
  constexpr LaneBits() {
    for (std::size_t i = 0; i < lanes; ++i) of[i] = Word{1} << i;
  }
} lane_bits;

/// Values in the tails that wait for their normal scores.
struct Tails {
  static constexpr std::size_t width = 8;  // one vector of the widest instruction set

  alignas(64) double p[width];
  alignas(64) double q[width];
  double* places[width];
  std::size_t count = 0;

  /// Writes location + scale * score to each place.
  void finish(double location, double scale) {
    for (std::size_t i = count; i < width; ++i) p[i] = q[i] = 0.5;
    alignas(64) double w[width];
    alignas(64) double z[width];
    Word beyond = 0;
    for (std::size_t i = 0; i < width; ++i) w[i] = -log_positive(4 * p[i] * q[i]);
    for (std::size_t i = 0; i < width; ++i) {
      z[i] = (p[i] - q[i]) * polynomial(normal_centre, w[i] - normal_centre_middle);
      beyond |= to_bits(normal_centre_limit - w[i]);
    }
    for (std::size_t i = 0; i < count && beyond >> 63 != 0; ++i) {
      if (w[i] <= normal_centre_limit) continue;
      const double size =
          std::sqrt(w[i]) * polynomial(normal_tail, log_positive(w[i]) - normal_tail_middle);
      z[i] = p[i] < q[i] ? -size : size;
    }
    for (std::size_t i = 0; i < count; ++i) *places[i] = location + scale * z[i];
    count = 0;
  }
};

}  // namespace

/// Replaces each u by location + scale * z, where z has the probabilities below(u) and above(u) on
/// its two sides. Both are given so that neither tail loses digits.
template <class Below, class Above>
SOBOLSTREAM_INLINE void scaled_scores(double* values, std::size_t count, double location,
                                      double scale, Below below, Above above) {
  Tails tails;
  for (std::size_t done = 0; done < count; done += lanes) {
    const std::size_t take = count - done < lanes ? count - done : lanes;
    alignas(64) double spare[lanes];
    double* cells = values + done;
    if (take < lanes) {
      for (std::size_t i = 0; i < lanes; ++i) spare[i] = i < take ? cells[i] : 0.5;
      cells = spare;
    }
    Word outside = 0;
    for (std::size_t i = 0; i < lanes; ++i) {
      const double p = below(cells[i]);
      const double q = above(cells[i]);
      const double pq = p * q;
      const double z = (p - q) * horner(normal_bulk_top, pq) / horner(normal_bulk_bottom, pq);
      const bool in_tail = pq < normal_bulk_limit;
      cells[i] = in_tail ? cells[i] : location + scale * z;
      outside |= lane_bits.of[i] & (in_tail ? ~Word{0} : 0);
    }
    if (take < lanes) {
      std::memcpy(values + done, spare, take * sizeof(double));
      outside &= (Word{1} << take) - 1;
    }
    each_bit(outside, [&](std::size_t i) {
      double* place = values + done + i;
      tails.p[tails.count] = below(*place);
      tails.q[tails.count] = above(*place);
      tails.places[tails.count++] = place;
      if (tails.count == Tails::width) tails.finish(location, scale);
    });
  }
  if (tails.count > 0) tails.finish(location, scale);
}

/// For the normal and the log-normal family.
static void normal_quantile(const Quantile marginal, double* values, std::size_t count) {
  const bool normal = marginal.family == Family::normal;
  if (normal && marginal.below == 0 &&
      marginal.above == 0) {  // the commonest has no ends to keep within
    scaled_scores(
        values, count, marginal.location, marginal.scale, [](double u) { return u; },
        [](double u) { return 1 - u; });
    return;
  }
  scaled_scores(
      values, count, 0, normal ? 1 : marginal.shape,
      [=](double u) { return marginal.below + marginal.mass * u; },
      [=](double u) { return marginal.above + marginal.mass * (1 - u); });
  for (std::size_t i = 0; i < count && !normal; ++i) values[i] = exp_any(values[i]);
  for (std::size_t i = 0; i < count; ++i) {
    values[i] = clamp(marginal.location + marginal.scale * values[i], marginal.low, marginal.high);
  }
}

}  // namespace sobolstream::kernels
