// Adding a block of outputs to an accumulator.
#include <algorithm>
#include <array>
#include <cstring>

#include "kernels/hash.hpp"
#include "moments.hpp"
#include "support/threads.hpp"

namespace sobolstream::detail {
namespace {

using kernels::lanes;
using kernels::tile_stride;

constexpr std::size_t tile_rows = kernels::tile_groups * lanes;
constexpr std::uint8_t discard = tile_rows;  // a spare cell, which no sum reads
/// Outputs that are dealt together, so that a row-major array is read in runs.
constexpr std::size_t tile_outputs = 8;
/// Fewer rows would leave most lanes of a tile empty, so the outputs take the lanes instead.
constexpr std::size_t few_rows = 16;

using Order = std::array<std::uint8_t, lanes>;

/// 256 random orders of the sections. Saved accumulators rely on them.
constexpr auto orders = [] {
  std::array<Order, 256> all{};
  std::uint64_t counter = 0;
  for (Order& order : all) {
    for (std::size_t i = 0; i < lanes; ++i) {
      const std::size_t j = kernels::mix(++counter * 0x9E3779B97F4A7C15) % (i + 1);
      order[i] = order[j];
      order[j] = static_cast<std::uint8_t>(i);
    }
  }
  return all;
}();

/// For each of those, the row that each section gets.
constexpr auto inverses = [] {
  std::array<Order, orders.size()> all{};
  for (std::size_t k = 0; k < all.size(); ++k) {
    for (std::uint8_t i = 0; i < lanes; ++i) all[k][orders[k][i]] = i;
  }
  return all;
}();

/// Swaps each run of `Bytes` bytes in a word with its neighbour.
template <unsigned Bytes>
std::uint64_t swapped(std::uint64_t word) {
  constexpr std::uint64_t low = ~std::uint64_t{0} / ((std::uint64_t{1} << 8 * Bytes) + 1);
  return (word & low) << 8 * Bytes | (word >> 8 * Bytes & low);
}

/// The inverse of `cells_of` for a block of whole groups: the row of its group that each cell gets.
std::vector<std::uint8_t> sources_of(const Block& block) {
  std::vector<std::uint8_t> sources(block.rows);
  for (std::size_t g = 0; g < block.rows / lanes; ++g) {
    const std::uint64_t random = kernels::hash(0, block.first / lanes + g);
    const std::size_t flip = random >> 59;
    for (std::size_t i = 0; i < lanes; i += 8) {  // cell i gets inverse[i ^ flip], eight at a time
      std::uint64_t word = 0;
      std::memcpy(&word, &inverses[random % inverses.size()][i ^ (flip & 24)], 8);
      word ^= (word ^ swapped<1>(word)) & (0 - (flip & 1));
      word ^= (word ^ swapped<2>(word)) & (0 - (flip >> 1 & 1));
      word ^= (word ^ swapped<4>(word)) & (0 - (flip >> 2 & 1));
      std::memcpy(&sources[g * lanes + i], &word, 8);
    }
  }
  return sources;
}

/// The cell of each row in its tile, from the start of the block's first group. A cell's lane is
/// the row's section. Dealing by row % 32 would make strata of Sobol' points, not random halves.
std::vector<std::uint8_t> cells_of(const Block& block) {
  const std::size_t skip = block.first % lanes;
  const std::size_t groups = (skip + block.rows + lanes - 1) / lanes;
  std::vector<std::uint8_t> cells(groups * lanes);
  for (std::size_t g = 0; g < groups; ++g) {
    const std::uint64_t random = kernels::hash(0, block.first / lanes + g);
    Order order = orders[random % orders.size()];
    const auto flip = static_cast<std::uint8_t>(random >> 59 | g % kernels::tile_groups * lanes);
    for (std::uint8_t& lane : order) lane ^= flip;
    std::memcpy(&cells[g * lanes], order.data(), lanes);
  }
  for (std::size_t r = 0; r < block.dropped.size(); ++r) {
    if (block.dropped[r]) cells[skip + r] = discard;
  }
  return cells;
}

bool is_kept(const Block& block, std::size_t row) {
  return block.dropped.empty() || !block.dropped[row];
}

}  // namespace

void Moments::choose_shift(const Block& block) {
  std::vector<std::size_t> rows;
  for (std::size_t r = 0; r < block.rows && rows.size() < lanes; ++r) {
    if (is_kept(block, r)) rows.push_back(r);
  }
  if (rows.empty()) return;
  const kernels::Series& y = block.slots[layout_->anchors()[0].slot];
  for (std::size_t k = 0; k < outputs(); ++k) {
    const double first = *cell(y, rows[0], k);  // so that a constant is its own shift, exactly
    double sum = 0;
    for (const std::size_t r : rows) sum += *cell(y, r, k) - first;
    shift_[k] = first + sum / static_cast<double>(rows.size());
  }
}

void Moments::add_outputs(const Block& block, const std::uint8_t* cells, bool whole,
                          std::size_t from, std::size_t to, double* scratch) {
  const kernels::Table& kernel = kernels::active();
  const kernels::Program program = layout_->program();
  const std::size_t step = program.slots * tile_stride;
  double* features = scratch;
  double* tile = scratch + program.feature_count * tile_stride;
  // The lanes go to as many sections, or all to one. Otherwise they are summed apart and then
  // joined.
  const std::size_t fold = replicates_ > 1 || sections_ == 1 ? counts_.size() : 0;
  const std::size_t lane_sums = layout_->sums() * lanes;
  Buffer apart(fold == 0 && counts_.size() < lanes ? tile_outputs * lane_sums : 0);
  const std::size_t skip = block.first % lanes;
  const std::size_t end = skip + block.rows;

  for (std::size_t k = from; k < to; k += tile_outputs) {
    const std::size_t width = std::min(tile_outputs, to - k);
    std::fill(apart.begin(), apart.end(), 0);
    for (std::size_t top = 0; top < end; top += tile_rows) {
      const std::size_t begin = std::max(top, skip);
      const std::size_t rows = std::min(top + tile_rows, end) - begin;
      const std::size_t groups = (begin - top + rows + lanes - 1) / lanes;
      if (rows < groups * lanes || !block.dropped.empty()) {
        // A cell that holds the shift adds nothing to any sum.
        for (std::size_t i = 0; i < width; ++i) kernel.fill(tile + i * step, step, shift_[k + i]);
      }
      for (std::size_t slot = 0; slot < program.slots && !whole; ++slot) {
        kernels::Series part = block.slots[slot];
        part.data = cell(part, begin - skip, k);
        kernel.deal(part, cells + begin, rows, width, tile + slot * tile_stride, step);
      }
      for (std::size_t i = 0; i < width; ++i) {
        double* own = whole ? tile : tile + i * step;
        if (whole) {
          kernel.shuffle_groups(block.slots.data(), program.slots, k + i, top, cells + top, groups,
                                own);
        }
        alignas(64) double shift[lanes];
        kernel.fill(shift, lanes, shift_[k + i]);
        double* sums =
            apart.empty() ? &sums_[(k + i) * stride() + block.replicate] : &apart[i * lane_sums];
        kernel.tally(program, own, groups, shift, features, sums, fold);
      }
    }
    for (std::size_t s = 0; s < width * layout_->sums() && !apart.empty(); ++s) {
      double* sections = &sums_[k * stride() + s * counts_.size()];
      for (std::size_t i = 0; i < lanes; ++i) sections[i % counts_.size()] += apart[s * lanes + i];
    }
  }
}

void Moments::add_bins(const Block& block) {
  const kernels::Series& y = block.slots[layout_->anchors()[0].slot];
  for (std::size_t j = 0; j < layout_->binned(); ++j) {
    const std::uint16_t* bin = &block.bins[j * block.rows];
    std::uint64_t* counts = &bin_counts_[j * Layout::bins];
    for (std::size_t k = 0; k < outputs(); ++k) {
      double* sums = &bin_sums_[k * bin_counts_.size() + j * Layout::bins];
      const double shift = shift_[k];
      for (std::size_t r = 0; r < block.rows; ++r) {
        if (!is_kept(block, r)) continue;
        sums[bin[r]] += *cell(y, r, k) - shift;
        if (k == 0) ++counts[bin[r]];
      }
    }
  }
}

void Moments::keep_runs(const Block& block) {
  const auto step = static_cast<std::uint64_t>(replicates_);
  const std::uint64_t limit = KeptRuns::limit(outputs());
  const Slot slot = layout_->anchors()[0].slot;
  if (slot >= layout_->runs()) return;
  const kernels::Series& y = block.slots[slot];
  std::uint64_t row = block.first * step + block.replicate;
  for (std::size_t r = 0; r < block.rows && row < limit; ++r, row += step) {
    if (is_kept(block, r)) kept_runs_.add(row, cell(y, r, 0), y.output_stride);
  }
}

void Moments::add(const Block& block, Buffer& scratch, int threads) {
  allocate(threads);
  const auto dropped = std::count(block.dropped.begin(), block.dropped.end(), true);
  if (static_cast<std::size_t>(dropped) == block.rows || !meet(block.gaps)) {
    failed_ += block.rows;
    return;
  }
  if (kept() == 0) choose_shift(block);
  const auto all_have = [&](std::ptrdiff_t kernels::Series::* stride) {
    return std::all_of(block.slots.begin(), block.slots.end(),
                       [&](auto& y) { return y.*stride == 1; });
  };
  const std::size_t skip = block.first % lanes;
  const bool whole = skip == 0 && block.rows % lanes == 0 && block.dropped.empty() &&
                     all_have(&kernels::Series::row_stride);
  const std::vector<std::uint8_t> cells = whole ? sources_of(block) : cells_of(block);

  const std::size_t sections = replicates_ > 1 ? 1 : counts_.size();
  const std::size_t work = block.rows * layout_->sums() * outputs();
  if (work < 1 << 20) threads = 1;
  const bool in_runs = block.rows >= 8 * sections && all_have(&kernels::Series::output_stride);
  if (!whole && outputs() >= lanes / 2 &&
      (block.rows < few_rows || (in_runs && outputs() >= lanes))) {
    std::vector<std::vector<std::size_t>> rows_of(sections);
    for (std::size_t r = 0; r < block.rows; ++r) {
      if (is_kept(block, r)) rows_of[cells[skip + r] % lanes % sections].push_back(r);
    }
    in_parts(outputs(), lanes, threads,
             [&](auto from, auto to) { add_across(block, rows_of, from, to); });
  } else {
    const std::size_t room =
        (layout_->program().feature_count + layout_->slots() * std::min(tile_outputs, outputs())) *
        tile_stride;
    scratch.resize(room);
    const auto add_some = [&](std::size_t from, std::size_t to) {
      Buffer own(from > 0 ? room : 0);
      add_outputs(block, cells.data(), whole, from, to, from > 0 ? own.data() : scratch.data());
    };
    in_parts(outputs(), tile_outputs, threads, std::cref(add_some));
  }
  add_bins(block);
  keep_runs(block);
  blank_gaps();
  count_rows(block, cells.data() + skip, whole);
}

void Moments::count_rows(const Block& block, const std::uint8_t* cells, bool whole) {
  const auto dropped =
      static_cast<std::size_t>(std::count(block.dropped.begin(), block.dropped.end(), true));
  failed_ += dropped;
  if (replicates_ > 1) {
    counts_[block.replicate] += block.rows - dropped;
    return;
  }
  std::array<std::uint64_t, lanes> in_lane{};
  in_lane.fill(whole ? block.rows / lanes : 0);
  for (std::size_t r = 0; r < block.rows && !whole; ++r) {
    if (is_kept(block, r)) ++in_lane[cells[r] % lanes];
  }
  for (std::size_t lane = 0, section = 0; lane < lanes; ++lane) {
    counts_[section] += in_lane[lane];
    if (++section == counts_.size()) section = 0;
  }
}

}  // namespace sobolstream::detail
