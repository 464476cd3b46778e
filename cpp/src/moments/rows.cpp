#include "rows.hpp"

#include <algorithm>

namespace sobolstream::detail {

std::vector<Range>::const_iterator RowSet::from(std::uint64_t row) const {
  return std::partition_point(ranges_.begin(), ranges_.end(),
                              [&](const Range& r) { return r.stop <= row; });
}

void RowSet::insert(Range range) {
  if (range.size() == 0) return;
  const auto first = range.start == 0 ? ranges_.cbegin() : from(range.start - 1);
  auto last = first;
  for (; last != ranges_.end() && last->start <= range.stop; ++last) {
    range = {std::min(range.start, last->start), std::max(range.stop, last->stop)};
    size_ -= last->size();
  }
  size_ += range.size();
  if (first == last) {
    ranges_.insert(first, range);
  } else {
    *(ranges_.erase(first + 1, last) - 1) = range;
  }
}

void RowSet::erase(Range range) {
  if (!meets(range)) return;
  const auto first = from(range.start);
  auto last = first;
  for (; last != ranges_.end() && last->start < range.stop; ++last) size_ -= last->size();
  const Range before{std::min(first->start, range.start), range.start};
  const Range after{range.stop, std::max((last - 1)->stop, range.stop)};
  ranges_.erase(first, last);
  insert(before);
  insert(after);
}

RowSet& RowSet::operator+=(const RowSet& other) {
  for (const Range& range : other.ranges_) insert(range);
  return *this;
}

RowSet& RowSet::operator-=(const RowSet& other) {
  for (const Range& range : other.ranges_) erase(range);
  return *this;
}

RowSet RowSet::within(Range range) const {
  RowSet part;
  for (auto at = from(range.start); at != ranges_.end() && at->start < range.stop; ++at) {
    part.insert({std::max(at->start, range.start), std::min(at->stop, range.stop)});
  }
  return part;
}

bool RowSet::meets(Range range) const {
  const auto at = from(range.start);
  return range.size() > 0 && at != ranges_.end() && at->start < range.stop;
}

std::optional<std::uint64_t> RowSet::shared_with(const RowSet& other) const {
  for (const Range& range : other.ranges_) {
    if (meets(range)) return std::max(from(range.start)->start, range.start);
  }
  return std::nullopt;
}

}  // namespace sobolstream::detail
