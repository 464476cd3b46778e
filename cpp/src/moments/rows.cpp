#include "rows.hpp"

#include <algorithm>

namespace sobolstream::detail {

std::optional<std::uint64_t> RowSet::shared_with(const RowSet& other) const {
  for (const Range& range : other.ranges_) {
    const auto at = std::partition_point(ranges_.begin(), ranges_.end(),
                                         [&](const Range& r) { return r.stop <= range.start; });
    if (at != ranges_.end() && at->start < range.stop) return std::max(at->start, range.start);
  }
  return std::nullopt;
}

void RowSet::insert(Range range) {
  if (range.size() == 0) return;
  const auto first = std::partition_point(ranges_.begin(), ranges_.end(),
                                          [&](const Range& r) { return r.stop < range.start; });
  auto last = first;
  for (; last != ranges_.end() && last->start <= range.stop; ++last) {
    range = {std::min(range.start, last->start), std::max(range.stop, last->stop)};
  }
  ranges_.insert(ranges_.erase(first, last), range);
}

}  // namespace sobolstream::detail
