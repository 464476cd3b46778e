// Kernels that add model outputs to the sums. For kernels.cpp alone.
//
// Each lane adds its own rows in their order, so the sums need no reassociation to vectorize.
#pragma once

#include "math.hpp"

namespace sobolstream::kernels {

static void fill(double* values, std::size_t count, double value) {
  SOBOLSTREAM_UNROLL_8
  for (std::size_t i = 0; i < count; ++i) values[i] = value;
}

static void add_scaled(double* __restrict values, std::size_t count, double weight,
                       const double* __restrict others) {
  for (std::size_t i = 0; i < count; ++i) values[i] += weight * others[i];
}

static bool all_finite(const double* values, std::size_t count) {
  // Zero times an infinity or NaN is NaN, which a sum keeps.
  alignas(64) double zeros[lanes] = {};
  std::size_t done = 0;
  for (; done + lanes <= count; done += lanes) {
    for (std::size_t i = 0; i < lanes; ++i) zeros[i] += 0 * values[done + i];
  }
  Word bits = 0;
  for (; done < count; ++done) bits |= to_bits(0 * values[done]);
  for (const double zero : zeros) bits |= to_bits(zero);
  return bits << 1 == 0;
}

static bool all_within(const double* values, std::size_t count, double size) {
  // Without their signs, doubles are ordered as their bits are, and NaN comes last.
  constexpr Word unsigned_part = ~Word{0} >> 1;
  Word borrows = 0;
  SOBOLSTREAM_UNROLL_8
  for (std::size_t i = 0; i < count; ++i)
    borrows |= to_bits(size) - (to_bits(values[i]) & unsigned_part);
  return borrows >> 63 == 0;
}

/// Adds all the lanes to one sum.
SOBOLSTREAM_INLINE void fold_into(double& sum, const double* t) {
  alignas(64) double s[8];
  for (std::size_t i = 0; i < 8; ++i) s[i] = (t[i] + t[i + 8]) + (t[i + 16] + t[i + 24]);
  sum += ((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7]));
}

/// Adds value(cell) over the cells of a tile to one sum.
template <std::size_t Groups, class Value>
SOBOLSTREAM_INLINE void add_to(double* __restrict sums, std::size_t sum, std::size_t fold,
                               Value value) {
  const auto column = [&](std::size_t lane) {
    double total = value(lane);
    SOBOLSTREAM_UNROLL
    for (std::size_t g = 1; g < Groups; ++g) total += value(g * lanes + lane);
    return total;
  };
  if (fold == 0) {
    double* to = sums + sum * lanes;
    for (std::size_t i = 0; i < lanes; ++i) to[i] += column(i);
    return;
  }
  alignas(64) double t[lanes];
  for (std::size_t i = 0; i < lanes; ++i) t[i] = column(i);
  fold_into(sums[sum * fold], t);
}

/// Adds d = y - origin, d^2, d u and d v to four sums that follow each other.
template <std::size_t Groups>
SOBOLSTREAM_INLINE void add_step(const double* __restrict y, const double* __restrict origin,
                                 const double* __restrict u, const double* __restrict v,
                                 double* __restrict sums) {
  for (std::size_t i = 0; i < lanes; ++i) {
    double d = y[i] - origin[i];
    double t[] = {d, d * d, d * u[i], d * v[i]};
    SOBOLSTREAM_UNROLL
    for (std::size_t cell = lanes; cell < Groups * lanes; cell += lanes) {
      d = y[cell + i] - origin[cell + i];
      t[0] += d;
      t[1] += d * d;
      t[2] += d * u[cell + i];
      t[3] += d * v[cell + i];
    }
    SOBOLSTREAM_UNROLL
    for (std::size_t k = 0; k < 4; ++k) sums[k * lanes + i] += t[k];
  }
}

/// Differences come first, so that an offset or a large common part costs no digits.
template <std::size_t Cells>
SOBOLSTREAM_INLINE void form(const Feature& feature, const Term* terms,
                             const double* __restrict tile, const double* __restrict shift,
                             double* __restrict out) {
  const double* origin = tile + feature.origin * tile_stride;
  const double level = feature.level;
  std::size_t t = 0;
  if (level != 0 || feature.terms == 0) {
    for (std::size_t g = 0; g < Cells; g += lanes) {
      for (std::size_t i = 0; i < lanes; ++i) out[g + i] = level * (origin[g + i] - shift[i]);
    }
  } else {
    const double* y = tile + terms[0].slot * tile_stride;
    const double weight = terms[t++].weight;
    for (std::size_t i = 0; i < Cells; ++i) out[i] = weight * (y[i] - origin[i]);
  }
  for (; t < feature.terms; ++t) {
    const double* y = tile + terms[t].slot * tile_stride;
    const double weight = terms[t].weight;
    for (std::size_t i = 0; i < Cells; ++i) out[i] += weight * (y[i] - origin[i]);
  }
}

template <std::size_t Groups>
static void tally_groups(const Program& program, const double* tile, const double* shift,
                         double* features, double* sums, std::size_t fold) {
  constexpr std::size_t cells = Groups * lanes;
  for (std::size_t f = 0; f < program.feature_count; ++f) {
    const Feature& feature = program.features[f];
    double* u = features + f * tile_stride;
    if (feature.read) form<cells>(feature, program.terms + feature.first_term, tile, shift, u);
    if (!feature.in_step)
      add_to<Groups>(sums, feature.sum, fold, [u](std::size_t i) { return u[i]; });
  }
  for (std::size_t n = 0; n < program.step_count; ++n) {
    const Step& step = program.steps[n];
    const auto add = [&](double* to) {
      add_step<Groups>(tile + step.slot * tile_stride, tile + step.origin * tile_stride,
                       features + step.left * tile_stride, features + step.right * tile_stride, to);
    };
    if (fold == 0) {
      add(sums + step.sum * lanes);
      continue;
    }
    alignas(64) double t[4 * lanes] = {};
    add(t);
    for (std::size_t k = 0; k < 4; ++k) fold_into(sums[(step.sum + k) * fold], t + k * lanes);
  }
  for (std::size_t n = 0; n < program.pair_count; ++n) {
    const Pair& pair = program.pairs[n];
    const double* u = features + pair.left * tile_stride;
    const double* v = features + pair.right * tile_stride;
    add_to<Groups>(sums, pair.sum, fold, [u, v](std::size_t i) { return u[i] * v[i]; });
  }
  for (std::size_t n = 0; n < program.product_count; ++n) {
    const Product& product = program.products[n];
    alignas(64) double e[max_product_order + 1][cells];
    for (double& cell : e[0]) cell = 1;
    for (std::size_t k = 1; k <= product.order; ++k) {
      const double* u = features + program.factors[product.first_factor + k - 1] * tile_stride;
      for (double& cell : e[k]) cell = 0;
      for (std::size_t j = k; j > 0; --j) {
        for (std::size_t i = 0; i < cells; ++i) e[j][i] += u[i] * e[j - 1][i];
      }
    }
    for (std::size_t k = 1; k <= product.order; ++k) {
      add_to<Groups>(sums, product.sum + k - 1, fold, [&](std::size_t i) { return e[k][i]; });
    }
  }
}

static void tally(const Program& program, const double* tile, std::size_t groups,
                  const double* shift, double* features, double* sums, std::size_t fold) {
  static_assert(tile_groups == 4);
  if (groups == tile_groups) {
    tally_groups<tile_groups>(program, tile, shift, features, sums, fold);
    return;
  }
  if (groups >= 2) tally_groups<2>(program, tile, shift, features, sums, fold);
  if (groups % 2 == 1) {
    tally_groups<1>(program, tile + (groups - 1) * lanes, shift, features, sums, fold);
  }
}

}  // namespace sobolstream::kernels
