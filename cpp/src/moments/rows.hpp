#pragma once

#include <cstdint>
#include <optional>
#include <vector>

namespace sobolstream::detail {

/// Base samples [start, stop). With R replicates, row g is point g / R of replicate g % R, so that
/// more rows extend every replicate.
struct Range {
  std::uint64_t start, stop;
  [[nodiscard]] std::uint64_t size() const { return stop - start; }
};

/// A set of rows, as sorted ranges that do not touch.
class RowSet {
 public:
  RowSet() = default;
  explicit RowSet(Range range) { insert(range); }

  void insert(Range range);
  void erase(Range range);
  RowSet& operator+=(const RowSet& other);
  RowSet& operator-=(const RowSet& other);

  /// The part of the set that lies in a range.
  [[nodiscard]] RowSet within(Range range) const;
  [[nodiscard]] bool meets(Range range) const;
  [[nodiscard]] bool holds(std::uint64_t row) const { return meets({row, row + 1}); }
  /// The first row that both sets hold, if there is one.
  [[nodiscard]] std::optional<std::uint64_t> shared_with(const RowSet& other) const;

  [[nodiscard]] const std::vector<Range>& ranges() const { return ranges_; }
  [[nodiscard]] std::uint64_t size() const { return size_; }
  [[nodiscard]] bool empty() const { return size_ == 0; }
  /// The first row after all of these.
  [[nodiscard]] std::uint64_t stop() const { return empty() ? 0 : ranges_.back().stop; }

 private:
  /// The first range that ends after this row.
  [[nodiscard]] std::vector<Range>::const_iterator from(std::uint64_t row) const;

  std::vector<Range> ranges_;
  std::uint64_t size_ = 0;
};

inline RowSet operator+(RowSet left, const RowSet& right) { return left += right; }
inline RowSet operator-(RowSet left, const RowSet& right) { return left -= right; }

}  // namespace sobolstream::detail
