#include "stages.hpp"

#include <algorithm>

namespace sobolstream::detail {
namespace {

/// The points [first, stop) of a block.
Block slice_of(const Block& block, std::uint64_t first, std::uint64_t stop) {
  const auto offset = static_cast<std::ptrdiff_t>(first - block.first);
  const auto rows = static_cast<std::ptrdiff_t>(stop - first);
  Block slice{first, stop - first, block.replicate, block.slots, {}, {}, block.gaps};
  for (kernels::Series& slot : slice.slots) slot.data += offset * slot.row_stride;
  if (!block.dropped.empty()) {
    slice.dropped.assign(block.dropped.begin() + offset, block.dropped.begin() + offset + rows);
  }
  for (std::size_t at = 0; at < block.bins.size(); at += block.rows) {
    const std::uint16_t* bins = &block.bins[at] + offset;
    slice.bins.insert(slice.bins.end(), bins, bins + rows);
  }
  return slice;
}

}  // namespace

Stages::Stages(Moments& total, Range rows) : total_(total), rows_(rows) {
  for (const std::uint64_t size : total.doubling_sizes(rows.stop)) {
    if (size <= rows.start) continue;
    stops_.push_back(size);
    earlier_.emplace_back(total.kind());
  }
}

void Stages::add(const Block& block, Buffer& scratch, int threads) {
  const auto replicates = static_cast<std::uint64_t>(total_.replicates());
  const std::uint64_t end = block.first + block.rows;
  std::uint64_t first = block.first;
  for (std::size_t stage = 0; stage < stops_.size(); ++stage) {
    const std::uint64_t stop = std::min(end, stops_[stage] / replicates);
    if (stop <= first) continue;
    earlier_[stage].add(slice_of(block, first, stop), scratch, threads);
    first = stop;
  }
  if (first == block.first) {
    total_.add(block, scratch, threads);
  } else if (first < end) {
    total_.add(slice_of(block, first, end), scratch, threads);
  }
}

void Stages::finish(int threads) {
  if (earlier_.empty()) return;
  Moments head(total_.kind());
  std::uint64_t start = rows_.start;
  for (std::size_t stage = 0; stage < stops_.size(); ++stage) {
    earlier_[stage].close({start, stops_[stage]}, true);
    head.take(earlier_[stage], threads);
    start = stops_[stage];
  }
  total_.close({start, rows_.stop}, true);
  total_.take(head, threads);
}

}  // namespace sobolstream::detail
