// Kernels that turn unit values into input values. For kernels.cpp alone.
#pragma once

#include "math.hpp"
#include "normal.hpp"

namespace sobolstream::kernels {

// Standard quantiles take the probability on both sides, p + q = 1, so that neither tail loses
// digits. They work on one group, whose fixed size lets the compiler use whole vectors only.
using Group = double[lanes];

SOBOLSTREAM_INLINE void standard(Family family, double shape, const Group& p, const Group& q,
                                 Group& z) {
  const auto each = [&z](auto f) {
    for (std::size_t i = 0; i < lanes; ++i) z[i] = f(i);
  };
  switch (family) {
    case Family::uniform:
      each([&](std::size_t i) { return p[i]; });
      break;
    case Family::integers:  // `shape` of them, from 0
      each([&](std::size_t i) {
        const double x = p[i] * shape;
        const double nearest = (x + 0x1p52) - 0x1p52;
        return nearest > x ? nearest - 1 : nearest;
      });
      break;
    case Family::log_uniform:  // about its geometric mean; `shape` is log(high / low)
      each([&](std::size_t i) { return exp_any((p[i] - 0.5) * shape); });
      break;
    case Family::triangular:  // on [0, 1], with its peak at `shape`
      each([&](std::size_t i) {
        const double root = std::sqrt(p[i] < shape ? shape * p[i] : (1 - shape) * q[i]);
        const double right = (p[i] + shape * q[i]) / (1 + root);  // 1 - root, with no cancellation
        return p[i] < shape ? root : right;
      });
      break;
    case Family::normal:
    case Family::log_normal:
      break;  // see normal_quantile
    case Family::exponential:
    case Family::weibull:
      each([&](std::size_t i) { return minus_log(q[i], p[i]); });
      if (family == Family::weibull) {
        each([&](std::size_t i) { return exp_any(log_positive(z[i]) / shape); });
      }
      break;
    case Family::gumbel:
      each([&](std::size_t i) { return minus_log(p[i], q[i]); });
      each([&](std::size_t i) { return -log_positive(z[i]); });
      break;
  }
}

static void quantile(const Quantile& shared, double* values, std::size_t count) {
  const Quantile own = shared;  // a local copy cannot alias the values
  if (own.family == Family::uniform && own.mass == 1) {
    for (std::size_t i = 0; i < count; ++i) {
      values[i] = clamp(own.location + own.scale * values[i], own.low, own.high);
    }
    return;
  }
  if (own.family == Family::normal || own.family == Family::log_normal) {
    normal_quantile(own, values, count);
    return;
  }
  for (std::size_t done = 0; done < count; done += lanes) {
    const std::size_t take = count - done < lanes ? count - done : lanes;
    alignas(64) Group spare;
    double* cells = values + done;
    if (take < lanes) {
      for (std::size_t i = 0; i < lanes; ++i) spare[i] = i < take ? cells[i] : 0.5;
      cells = spare;
    }
    alignas(64) Group p;
    alignas(64) Group q;
    alignas(64) Group z;
    for (std::size_t i = 0; i < lanes; ++i) {
      p[i] = own.below + own.mass * cells[i];
      q[i] = own.above + own.mass * (1 - cells[i]);
    }
    standard(own.family, own.shape, p, q, z);
    for (std::size_t i = 0; i < lanes; ++i) {
      cells[i] = clamp(own.location + own.scale * z[i], own.low, own.high);
    }
    if (take < lanes) std::memcpy(values + done, spare, take * sizeof(double));
  }
}

static void from_scores(const Quantile& shared, const double* scores, std::size_t count,
                        double* out) {
  const Quantile own = shared;
  if (own.family == Family::normal) {
    for (std::size_t i = 0; i < count; ++i) out[i] = own.location + own.scale * scores[i];
    return;
  }
  for (std::size_t i = 0; i < count; ++i) {
    out[i] = own.location + own.scale * exp_any(own.shape * scores[i]);
  }
}

static std::uint32_t piecewise(const Pieces& shared, double* values, std::size_t count) {
  const Pieces pieces = shared;
  constexpr int rest = digits - 4;  // the bits of t within one of 16 parts
  alignas(64) Group variable;
  alignas(64) Word index[lanes];
  for (std::size_t i = 0; i < count; ++i) {
    const double u = values[i];
    const Word t = to_bits(u > 0.5 ? 1 - u : u);
    const auto piece =
        static_cast<std::int64_t>(2 * ((to_bits(0.5) >> rest) - (t >> rest)) + (u > 0.5 ? 1 : 0));
    const auto last = static_cast<std::int64_t>(pieces.top_level);
    index[i] = static_cast<Word>(piece < last ? piece : last) * piece_terms;
    variable[i] = from_bits((t << (digits - rest) & fraction_mask) | one_bits) - 1.5;
  }
  std::uint32_t missing = 0;
  for (std::size_t i = 0; i < count; ++i) {
    const double* c = pieces.cells + index[i];
    double s = variable[i];
    while (is_nan(c[0]) && !is_nan(c[1])) {
      const double place = (s + 0.5) * piece_parts;
      const auto part = static_cast<std::int64_t>(place);
      c = pieces.cells + (static_cast<std::int64_t>(c[1]) + part) * std::int64_t{piece_terms};
      s = place - static_cast<double>(part) - 0.5;
    }
    if (is_nan(c[0])) {
      missing |= std::uint32_t{1} << i;
      continue;
    }
    const double square = s * s;
    const double even = c[0] + square * (c[2] + square * (c[4] + square * c[6]));
    const double odd = c[1] + square * (c[3] + square * (c[5] + square * c[7]));
    values[i] = clamp(even + s * odd, pieces.low, pieces.high);
  }
  return missing;
}

/// The first value whose cumulative probability exceeds u.
static void discrete(const double* cumulative, const double* support, std::size_t size,
                     double* values, std::size_t count) {
  constexpr std::size_t longest_scan = 16;
  for (std::size_t done = 0; done < count; done += lanes) {
    const std::size_t take = count - done < lanes ? count - done : lanes;
    alignas(64) Group u = {};
    alignas(64) Group x;
    std::memcpy(u, values + done, take * sizeof(double));
    if (size <= longest_scan) {
      for (double& cell : x) cell = support[0];
      for (std::size_t k = 1; k < size; ++k) {
        const double edge = cumulative[k - 1];
        const double value = support[k];
        for (std::size_t i = 0; i < lanes; ++i) x[i] = u[i] >= edge ? value : x[i];
      }
    } else {  // a binary search, in step over the group
      std::size_t at[lanes] = {};
      for (std::size_t left = size; left > 1; left -= left / 2) {
        const std::size_t half = left / 2;
        for (std::size_t i = 0; i < lanes; ++i) {
          at[i] += u[i] >= cumulative[at[i] + half - 1] ? half : 0;
        }
      }
      for (std::size_t i = 0; i < lanes; ++i) x[i] = support[at[i]];
    }
    std::memcpy(values + done, x, take * sizeof(double));
  }
}

}  // namespace sobolstream::kernels
