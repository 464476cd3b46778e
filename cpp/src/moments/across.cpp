// Adding a block of many outputs that has few rows, or a row's outputs next to each other.
//
// Here the vector lanes are outputs, not sections. One section's rows are taken at a time, so the
// data is read in long runs and needs no dealing.
#include <algorithm>
#include <type_traits>

#include "moments.hpp"

namespace sobolstream::detail {
namespace {

using kernels::lanes;
using kernels::tile_groups;
using kernels::tile_stride;

/// Sections whose sums share a cache line of the accumulator, and so are put there together.
constexpr std::size_t sections_at_once = 8;
/// The sums of one section that are worked on should stay in the second-level cache.
constexpr std::size_t active_sums = 1 << 14;

/// Adds the lanes of some sums, which are `width` outputs, to one section of the accumulator's.
template <class Count>
void add_lanes(const double* __restrict found, std::size_t sums, std::size_t width,
               double* __restrict section, Count sections) {
  for (std::size_t k = 0; k < width; ++k, section += sums * sections) {
#if defined(__GNUC__)
#pragma GCC unroll 32
#endif
    for (std::size_t s = 0; s < sums; ++s) section[s * sections] += found[s * lanes + k];
  }
}

}  // namespace

void Moments::add_across(const Block& block, const std::vector<std::vector<std::size_t>>& rows_of,
                         std::size_t from, std::size_t to) {
  const kernels::Table& kernel = kernels::active();
  const kernels::Program program = layout_->program();
  const std::size_t size = layout_->sums() * lanes;  // for 32 outputs of one section
  const bool sparse = block.rows < rows_of.size();   // so that some sections have no row
  const std::size_t together = sparse ? 1 : std::min(sections_at_once, rows_of.size());
  const std::size_t chunks =
      std::min(std::max<std::size_t>(active_sums / size, 1), (to - from + lanes - 1) / lanes);
  Buffer partial(together * chunks * size);
  Buffer scratch((program.feature_count + program.slots) * tile_stride);
  double* tile = scratch.data() + program.feature_count * tile_stride;
  Buffer shifts(chunks * lanes);

  const auto add_section = [&](const std::vector<std::size_t>& rows, std::size_t first,
                               std::size_t width, double* sums) {
    for (std::size_t at = 0; at < rows.size(); at += tile_groups) {
      const std::size_t groups = std::min(tile_groups, rows.size() - at);
      const std::size_t* ahead = &rows[at + 2 * tile_groups <= rows.size() ? at + tile_groups : at];
      for (std::size_t k = 0; k < width; k += lanes) {
        kernel.gather(block.slots.data(), program.slots, &rows[at], ahead, groups, first + k,
                      std::min(lanes, width - k), tile);
        kernel.tally(program, tile, groups, &shifts[k], scratch.data(), sums + k / lanes * size, 0);
      }
    }
  };

  const auto add_chunk = [&](const double* found, std::size_t first, std::size_t width,
                             std::size_t section) {
    double* own = &sums_[first * stride() + section];
    if (counts_.size() == lanes) {  // the usual number, which as a constant saves a third
      add_lanes(found, layout_->sums(), width, own, std::integral_constant<std::size_t, lanes>());
    } else {
      add_lanes(found, layout_->sums(), width, own, counts_.size());
    }
  };

  kernel.fill(tile, program.slots * tile_stride,
              0);  // lanes past the last output are summed, unread
  for (std::size_t first = from; first < to; first += chunks * lanes) {
    const std::size_t width = std::min(chunks * lanes, to - first);
    std::fill(std::copy_n(&shift_[first], width, shifts.begin()), shifts.end(), 0);
    for (std::size_t low = 0; low < rows_of.size(); low += together) {
      if (sparse && rows_of[low].empty()) continue;
      const std::size_t count = std::min(together, rows_of.size() - low);
      const std::size_t used = (width + lanes - 1) / lanes;
      kernel.fill(partial.data(), count * used * size, 0);
      for (std::size_t i = 0; i < count; ++i) {
        add_section(rows_of[low + i], first, width, &partial[i * used * size]);
      }
      for (std::size_t k = 0; k < width; k += lanes) {
        for (std::size_t i = 0; i < count; ++i) {
          add_chunk(&partial[(i * used + k / lanes) * size], first + k, std::min(lanes, width - k),
                    block.replicate + low + i);
        }
      }
    }
  }
}

}  // namespace sobolstream::detail
