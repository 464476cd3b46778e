// Kernels that make unit points. For kernels.cpp alone.
#pragma once

#include "hash.hpp"
#include "math.hpp"

namespace sobolstream::kernels {

/// 52 digits as a fraction. A centred one is the middle of its cell, so never 0 or 1.
SOBOLSTREAM_INLINE double to_unit(Word bits, bool centred = true) {
  return from_bits(bits | one_bits) - (centred ? 1 - 0x1p-53 : 1);
}

/// Calls make(first point of a group, 32 cells) for each aligned group that the range touches.
template <class Make>
SOBOLSTREAM_INLINE void by_groups(Word first, std::size_t count, double* out, Make make) {
  while (count > 0) {
    const std::size_t skip = first % lanes;
    const std::size_t take = count < lanes - skip ? count : lanes - skip;
    alignas(64) double spare[lanes];
    make(first - skip, take == lanes ? out : spare);
    if (take != lanes) std::memcpy(out, spare + skip, take * sizeof(double));
    first += take;
    out += take;
    count -= take;
  }
}

/// Calls flip(j) for each direction number j in which two points differ.
template <class Flip>
SOBOLSTREAM_INLINE void between(Word from, Word to, Flip flip) {
  each_bit((from ^ to) ^ ((from ^ to) >> 1), flip);
}

/// Within an aligned group, a point is the group's first point XOR a fixed table entry.
template <class Finish>
SOBOLSTREAM_INLINE void sobol_groups(const SobolDimension& dimension, Word first, std::size_t count,
                                     double* out, Finish finish) {
  Word at = 0;
  Word base = 0;
  by_groups(first, count, out, [&](Word start, double* __restrict cells) {
    between(at, start, [&](std::size_t j) { base ^= dimension.direction[j]; });
    at = start;
    finish(dimension.group, base, cells);
  });
}

/// Writes value(u + 1) for the points u of whole groups. The Gray codes of two neighbouring groups
/// differ in just two digits, so the loop needs no branch.
template <class Value>
SOBOLSTREAM_INLINE void whole_sobol_groups(const SobolDimension& dimension, Word first,
                                           std::size_t count, double* __restrict out, Value value) {
  Word base = one_bits;
  between(0, first, [&](std::size_t j) { base ^= dimension.direction[j]; });
  for (const Word stop = first + count;; out += lanes) {
    for (std::size_t i = 0; i < lanes; ++i) out[i] = value(from_bits(dimension.group[i] ^ base));
    first += lanes;
    if (first == stop) return;
    base ^= dimension.direction[lowest_bit(lanes) - 1] ^ dimension.direction[lowest_bit(first)];
  }
}

static void sobol(const SobolDimension& dimension, bool centred, const Stretch& shared, Word first,
                  std::size_t count, double* out) {
  const Stretch to = shared;  // a local copy cannot alias the cells
  const double one = centred ? 1 - 0x1p-53 : 1;
  const auto stretched = [=](double above_one) {
    return to.location + to.scale * (above_one - one);
  };
  const bool in_bounds = stretched(2 - 0x1p-52) <= to.high;
  if (in_bounds && count > 0 && (first | count) % lanes == 0) {
    whole_sobol_groups(dimension, first, count, out, stretched);
    return;
  }
  sobol_groups(dimension, first, count, out,
               [=](const Word* __restrict group, Word base, double* __restrict cells) {
                 for (std::size_t i = 0; i < lanes; ++i) {
                   const double x = stretched(from_bits(group[i] ^ (base | one_bits)));
                   cells[i] = x < to.high ? x : to.high;
                 }
               });
}

/// Owen's (1995) nested uniform scramble: every digit is flipped by a random bit of its own for
/// each value of the digits before it. One hash holds the 63 bits of six levels of that tree.
static void sobol_owen(const SobolDimension& dimension, Word key, Word first, std::size_t count,
                       double* out) {
  sobol_groups(dimension, first, count, out,
               [key](const Word* __restrict group, Word base, double* __restrict cells) {
                 constexpr int levels = 6;
                 constexpr int padded = 54;
                 Word path[lanes];  // the digits behind a leading 1: a node's number is a prefix
                 Word flips[lanes] = {};
                 for (std::size_t i = 0; i < lanes; ++i) {
                   path[i] = ((group[i] ^ base) | Word{1} << digits) << (padded - digits);
                 }
                 for (int left = padded; left > 0; left -= levels) {
                   for (std::size_t i = 0; i < lanes; ++i) {
                     const Word tree = hash(key, path[i] >> left);
                     const Word branch = ((path[i] >> (left - levels)) & 63) | 64;
                     SOBOLSTREAM_UNROLL
                     for (int level = levels; level > 0; --level) {
                       flips[i] = flips[i] << 1 | ((tree >> (branch >> level)) & 1);
                     }
                   }
                 }
                 for (std::size_t i = 0; i < lanes; ++i) {
                   cells[i] = to_unit(((path[i] ^ flips[i]) >> (padded - digits)) & fraction_mask);
                 }
               });
}

static void sobol_rows(const SobolRows& table, bool centred, Word first, std::size_t count,
                       Word* __restrict state, double* __restrict out) {
  const std::size_t d = table.dimensions;
  std::memset(state, 0, d * sizeof(Word));
  Word at = 0;
  for (const Word stop = first + count; first < stop;) {
    const Word start = first - first % lanes;
    between(at, start, [&](std::size_t j) {
      for (std::size_t k = 0; k < d; ++k) state[k] ^= table.direction[j * d + k];
    });
    at = start;
    const Word end = stop < start + lanes ? stop : start + lanes;
    for (const Word* row = table.group + (first - start) * d; first < end; ++first) {
      for (std::size_t k = 0; k < d; ++k) out[k] = to_unit(row[k] ^ state[k], centred);
      row += d;
      out += d;
    }
  }
}

static void random(Word key, Word first, std::size_t count, double* out) {
  for (std::size_t i = 0; i < count; ++i) out[i] = to_unit(hash(key, first + i) >> (64 - digits));
}

/// A keyed permutation of the numbers of `bits` binary digits: a Feistel network.
SOBOLSTREAM_INLINE Word shuffle(Word x, Word key, int bits) {
  const int low_bits = bits / 2;
  const Word low_mask = (Word{1} << low_bits) - 1;
  const Word high_mask = (Word{1} << (bits - low_bits)) - 1;
  Word low = x & low_mask;
  Word high = x >> low_bits;
  SOBOLSTREAM_UNROLL
  for (Word round = 0; round < 6; round += 2) {
    high = (high + mix(key + (round << 56) + low)) & high_mask;
    low = (low + mix(key + ((round + 1) << 56) + high)) & low_mask;
  }
  return high << low_bits | low;
}

/// A Latin hypercube column that is computed, not stored. Walking each cycle until it returns
/// below `size` turns the shuffle into a permutation of the strata (Black and Rogaway 2002).
static void latin(Word key, Word size, Word first, std::size_t count, double* out) {
  int bits = 2;
  while (Word{1} << bits < size) ++bits;
  const Word jitter_key = hash(key, 0);
  const Word turn = hash(key, 1) % size;  // makes each point exactly uniform
  const auto strata = static_cast<double>(size);
  by_groups(first, count, out, [&](Word start, double* __restrict cells) {
    Word stratum[lanes];
    for (std::size_t i = 0; i < lanes; ++i) stratum[i] = shuffle(start + i, key, bits);
    for (std::size_t i = 0; i < lanes && start + i < size; ++i) {
      while (stratum[i] >= size) stratum[i] = shuffle(stratum[i], key, bits);
    }
    random(jitter_key, start, lanes, cells);
    for (std::size_t i = 0; i < lanes; ++i) {
      const Word turned = stratum[i] + turn - (stratum[i] + turn >= size ? size : 0);
      const double whole = from_bits(turned | to_bits(0x1p52)) - 0x1p52;
      cells[i] = clamp((whole + cells[i]) / strata, 0x1p-53, 1 - 0x1p-53);
    }
  });
}

}  // namespace sobolstream::kernels
