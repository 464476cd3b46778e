// Kernels that lay model outputs out as tiles, for those of sums.hpp. For kernels.cpp alone.
#pragma once

#ifdef __AVX2__
#include <immintrin.h>
#endif

#include "math.hpp"

namespace sobolstream::kernels {

static void deal(const Series& series, const std::uint8_t* __restrict cell, std::size_t rows,
                 std::size_t outputs, double* __restrict tile, std::size_t output_step) {
  const std::ptrdiff_t row_stride = series.row_stride;
  const std::ptrdiff_t output_stride = series.output_stride;
  constexpr std::size_t line = 8;  // doubles in a cache line
  std::size_t k = 0;
  if (output_stride == 1) {  // a row's outputs are neighbours: use each cache line whole
    for (; k + line <= outputs; k += line) {
      const double* from = series.data + k;
      for (std::size_t r = 0; r < rows; ++r) {
        const double* row = from + static_cast<std::ptrdiff_t>(r) * row_stride;
        double* to = tile + k * output_step + cell[r];
        SOBOLSTREAM_PREFETCH(row + 2 * line - 1);
        SOBOLSTREAM_UNROLL
        for (std::size_t i = 0; i < line; ++i) to[i * output_step] = row[i];
      }
    }
  }
  for (; k < outputs; ++k) {
    const double* from = series.data + static_cast<std::ptrdiff_t>(k) * output_stride;
    volatile double* to = tile + k * output_step;  // plain stores beat a vector scatter
    SOBOLSTREAM_UNROLL_8
    for (std::size_t r = 0; r < rows; ++r) {
      to[cell[r]] = from[static_cast<std::ptrdiff_t>(r) * row_stride];
    }
  }
}

/// Compilers turn this into gather instructions, which are slow, so the wide versions are spelled
/// out. Slot s of the group starts at from[s] + first.
SOBOLSTREAM_INLINE void shuffle_group(const double* const* from, std::size_t count,
                                      std::size_t first, const std::uint8_t* source, double* tile) {
#if defined(__AVX512F__)
  __m512i index[4];
  __mmask8 upper[4];
  for (std::size_t v = 0; v < 4; ++v) {
    const auto* eight = reinterpret_cast<const __m128i*>(source + 8 * v);
    index[v] = _mm512_maskz_cvtepu8_epi64(0xFF, _mm_loadl_epi64(eight));
    upper[v] = _mm512_test_epi64_mask(index[v], _mm512_set1_epi64(16));
  }
  for (std::size_t slot = 0; slot < count; ++slot) {
    __m512d y[4];
    for (std::size_t v = 0; v < 4; ++v) y[v] = _mm512_loadu_pd(from[slot] + first + 8 * v);
    for (std::size_t v = 0; v < 4; ++v) {
      _mm512_storeu_pd(tile + slot * tile_stride + 8 * v,
                       _mm512_mask_blend_pd(upper[v], _mm512_permutex2var_pd(y[0], index[v], y[1]),
                                            _mm512_permutex2var_pd(y[2], index[v], y[3])));
    }
  }
#else
  for (std::size_t i = 0; i < lanes; i += 8) {
    std::size_t at[8];
    for (std::size_t j = 0; j < 8; ++j) at[j] = first + source[i + j];
    for (std::size_t slot = 0; slot < count; ++slot) {
      const double* y = from[slot];
      double* to = tile + slot * tile_stride + i;
#if defined(__AVX2__)
      const auto two = [&](std::size_t j) {
        return _mm_loadh_pd(_mm_load_sd(y + at[j]), y + at[j + 1]);
      };
      for (std::size_t j = 0; j < 8; j += 2) _mm_storeu_pd(to + j, two(j));
#else
      for (std::size_t j = 0; j < 8; ++j) to[j] = y[at[j]];
#endif
    }
  }
#endif
}

static void shuffle_groups(const Series* slots, std::size_t count, std::size_t output,
                           std::size_t first, const std::uint8_t* source, std::size_t groups,
                           double* tile) {
  // Slots often lie a power of two apart, and more than these would compete for a cache set.
  constexpr std::size_t together = 5;
  for (std::size_t slot = 0; slot < count; slot += together, tile += together * tile_stride) {
    const std::size_t take = count - slot < together ? count - slot : together;
    const double* from[together];
    for (std::size_t s = 0; s < take; ++s) {
      const Series& y = slots[slot + s];
      from[s] = y.data + static_cast<std::ptrdiff_t>(output) * y.output_stride + first;
    }
    for (std::size_t cell = 0; cell < groups * lanes; cell += lanes) {
      shuffle_group(from, take, cell, source + cell, tile + cell);
    }
  }
}

static void gather(const Series* slots, std::size_t count, const std::size_t* rows,
                   const std::size_t* ahead, std::size_t groups, std::size_t first,
                   std::size_t width, double* __restrict tile) {
  for (std::size_t slot = 0; slot < count; ++slot) {
    const std::ptrdiff_t step = slots[slot].output_stride;
    const auto start = [&](std::size_t row) {
      return slots[slot].data + static_cast<std::ptrdiff_t>(row) * slots[slot].row_stride +
             static_cast<std::ptrdiff_t>(first) * step;
    };
    for (std::size_t g = 0; g < groups; ++g) {
      const double* __restrict from = start(rows[g]);
      double* to = tile + slot * tile_stride + g * lanes;
      if (width < lanes || step != 1) {
        for (std::size_t i = 0; i < width; ++i) to[i] = from[static_cast<std::ptrdiff_t>(i) * step];
        continue;
      }
      for (std::size_t i = 0; i < lanes && ahead != rows; i += 8)
        SOBOLSTREAM_PREFETCH(start(ahead[g]) + i);
      SOBOLSTREAM_UNROLL
      for (std::size_t i = 0; i < lanes; ++i) to[i] = from[i];
    }
  }
}

}  // namespace sobolstream::kernels
