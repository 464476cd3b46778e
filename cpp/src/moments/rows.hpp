#pragma once

#include <cstdint>
#include <optional>
#include <vector>

namespace sobolstream::detail {

/// Base rows [start, stop). With R replicates, row g is point g / R of replicate g % R, so that
/// more rows extend every replicate.
struct Range {
  std::uint64_t start, stop;
  [[nodiscard]] std::uint64_t size() const { return stop - start; }
};

/// A set of rows, as sorted ranges that do not touch.
class RowSet {
 public:
  /// The first row that both sets hold, if there is one.
  [[nodiscard]] std::optional<std::uint64_t> shared_with(const RowSet& other) const;
  /// The range must be new to the set.
  void insert(Range range);
  [[nodiscard]] const std::vector<Range>& ranges() const { return ranges_; }

 private:
  std::vector<Range> ranges_;
};

}  // namespace sobolstream::detail
