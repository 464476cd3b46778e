#include "reordering.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>
#include <numeric>
#include <utility>

#include "kernels/hash.hpp"
#include "support/threads.hpp"

namespace sobolstream::detail {
namespace {

using Key = std::uint64_t;

constexpr std::size_t block_rows = 128;
constexpr std::size_t most_in_group = 16;

/// An integer that sorts as the double does.
Key key_of(double value) {
  value += 0.0;  // -0 becomes 0
  Key bits = 0;
  std::memcpy(&bits, &value, sizeof bits);
  return bits >> 63 != 0 ? ~bits : bits | Key{1} << 63;
}

double value_of(Key key) {
  const Key bits = key >> 63 != 0 ? key & ~(Key{1} << 63) : ~key;
  double value = 0;
  std::memcpy(&value, &bits, sizeof value);
  return value;
}

/// Chooses the bins of one column. The edges are order statistics. A large column takes them from
/// the rows whose value hashes low, about 32 for each bin, which spares sorting it and does not
/// depend on their order.
class EdgeChooser {
 public:
  EdgeChooser(const DataTable& table, std::size_t input)
      : x_(table.x),
        input_(input),
        rows_(table.rows),
        wanted_(static_cast<std::size_t>(std::lround(std::sqrt(static_cast<double>(rows_))))),
        limit_(rows_ <= always_sorted ? ~Key{0} : ~Key{0} / rows_ * 32 * wanted_) {}

  void look_at(std::size_t first, std::size_t end) {
    // Each key is written and only some are kept, which needs no branch.
    const Key limit = limit_;
    std::size_t kept = 0;
    for (std::size_t r = first; r < end; ++r) {
      const Key key = key_of(*cell(x_, r, input_));
      block_[kept] = key;
      kept += kernels::mix(key) <= limit ? 1U : 0U;
    }
    sample_.insert(sample_.end(), block_.data(), block_.data() + kept);
  }

  /// Once it has looked at all rows: the least value of each bin but the first.
  std::vector<double> edges() {
    std::sort(sample_.begin(), sample_.end());
    if (rows_ > always_sorted && !represents_column()) {
      sample_.resize(rows_);
      for (std::size_t r = 0; r < rows_; ++r) sample_[r] = key_of(*cell(x_, r, input_));
      std::sort(sample_.begin(), sample_.end());
    }
    const std::vector<Key> keys = edges_of_sample();
    sample_ = std::vector<Key>();
    std::vector<double> values(keys.size());
    std::transform(keys.begin(), keys.end(), values.begin(), value_of);
    return values;
  }

 private:
  static constexpr std::size_t always_sorted = 1 << 16;

  /// Whole numbers may be codes, whose neighbours have nothing in common. So each gets a bin, while
  /// that at most doubles the scatter of an index and leaves a few rows in each bin.
  [[nodiscard]] std::size_t most_values_with_own_bins() const {
    constexpr std::size_t most_times_wanted = 4;
    constexpr std::size_t least_rows_in_bin = 5;
    const bool whole = std::all_of(sample_.begin(), sample_.end(), [](Key key) {
      return value_of(key) == std::floor(value_of(key));
    });
    if (!whole) return wanted_;
    return std::clamp(rows_ / least_rows_in_bin, wanted_, most_times_wanted * wanted_);
  }

  [[nodiscard]] std::vector<Key> edges_of_sample() const {
    std::vector<Key> edges;
    const std::size_t few = most_values_with_own_bins();
    for (std::size_t i = 1; i < sample_.size() && edges.size() < few; ++i) {
      if (sample_[i] != sample_[i - 1]) edges.push_back(sample_[i]);
    }
    if (edges.size() < few) return edges;  // few values: each gets a bin
    edges.clear();
    for (std::size_t b = 1; b < wanted_; ++b) {
      const std::size_t at = b * sample_.size() / wanted_;
      edges.push_back(sample_[at]);
      // A value that fills a whole bin does not share it with the values just above.
      if (sample_[at] == sample_[(b - 1) * sample_.size() / wanted_])
        edges.push_back(sample_[at] + 1);
    }
    std::sort(edges.begin(), edges.end());
    edges.erase(std::unique(edges.begin(), edges.end()), edges.end());
    return edges;
  }

  /// False if the column has many ties, which the hash takes or leaves all together.
  [[nodiscard]] bool represents_column() const {
    std::size_t distinct = 0;
    for (std::size_t i = 1; i < sample_.size(); ++i)
      distinct += sample_[i] != sample_[i - 1] ? 1U : 0U;
    return distinct >= 29 * wanted_ && sample_.size() <= 36 * wanted_;
  }

  kernels::Series x_;
  std::size_t input_, rows_, wanted_;
  Key limit_;
  std::array<Key, block_rows> block_{};
  std::vector<Key> sample_;
};

/// Finds the number of edges that are not above a value. A table over equal cells gives a start
/// (Chen and Asau 1974), from which a search of fixed length needs no branch.
class BinFinder {
 public:
  explicit BinFinder(std::vector<double> edges)
      : edges_(std::move(edges)), starts_(cells_per_edge * edges_.size() + 1) {
    if (!edges_.empty()) {
      low_ = edges_.front();
      scale_ = static_cast<double>(starts_.size()) / (edges_.back() - low_);
    }
    std::vector<std::uint32_t> counts(starts_.size());
    for (const double edge : edges_) ++counts[cell_of(edge)];
    std::exclusive_scan(counts.begin(), counts.end(), starts_.begin(), std::uint32_t{0});
    while (2 * half_ - 1 < *std::max_element(counts.begin(), counts.end())) half_ *= 2;
    edges_.resize(edges_.size() + 2 * half_, std::numeric_limits<double>::infinity());
  }

  /// Each step is taken for all values before the next, so that their loads overlap.
  void find(const double* values, std::size_t count, std::uint32_t* bins) const {
    for (std::size_t i = 0; i < count; ++i) bins[i] = starts_[cell_of(values[i])];
    for (std::uint32_t half = half_; half > 0; half /= 2) {
      for (std::size_t i = 0; i < count; ++i)
        bins[i] += (values[i] >= edges_[bins[i] + half - 1] ? 1U : 0U) * half;
    }
  }

 private:
  static constexpr std::size_t cells_per_edge = 4;

  /// It never falls as the value rises, also if the scale is 0 or infinite.
  [[nodiscard]] std::size_t cell_of(double value) const {
    const double place = (value - low_) * scale_;
    const auto last = static_cast<double>(starts_.size() - 1);
    const double inside = value > low_ ? std::min(last, place) : 0;
    return static_cast<std::size_t>(static_cast<std::int64_t>(inside));
  }

  std::vector<double> edges_;
  std::vector<std::uint32_t> starts_;
  double low_ = 0, scale_ = 0;
  std::uint32_t half_ = 1;
};

/// The count and the sum of each output, in each bin of one column.
class BinSums {
 public:
  BinSums(const DataTable& table, std::size_t input, const std::vector<double>& edges)
      : table_(table),
        input_(input),
        finder_(edges),
        counts_(edges.size() + 1),
        sums_(counts_.size() * table.outputs) {}

  void add(std::size_t first, std::size_t end) {
    const std::size_t count = end - first;
    const std::size_t outputs = table_.outputs;
    const double* y = table_.y + first * outputs;
    for (std::size_t i = 0; i < count; ++i) values_[i] = *cell(table_.x, first + i, input_);
    finder_.find(values_.data(), count, bins_.data());
    if (outputs == 1) {
      for (std::size_t i = 0; i < count; ++i) {
        ++counts_[bins_[i]];
        sums_[bins_[i]] += y[i];
      }
      return;
    }
    for (std::size_t i = 0; i < count; ++i) {
      ++counts_[bins_[i]];
      for (std::size_t k = 0; k < outputs; ++k) sums_[bins_[i] * outputs + k] += y[i * outputs + k];
    }
  }

  /// Writes this column's indices, given each output's sum of squares.
  void write(const std::vector<double>& squares, Reordered& found) const {
    const auto empty = static_cast<std::size_t>(std::count(counts_.begin(), counts_.end(), 0));
    found.bins[input_] = counts_.size() - empty;
    const auto used = static_cast<double>(found.bins[input_]);
    const auto rows = static_cast<double>(table_.rows);
    for (std::size_t k = 0; k < table_.outputs && used > 1; ++k) {
      double between = 0;
      for (std::size_t b = 0; b < counts_.size(); ++b) {
        const double sum = sums_[b * table_.outputs + k];
        if (counts_[b] > 0) between += sum * sum / counts_[b];
      }
      const std::size_t at = k * table_.inputs + input_;
      const double raw = found.raw[at] = between / squares[k];
      found.corrected[at] = raw - (1 - raw) * (used - 1) / (rows - used);
    }
  }

 private:
  const DataTable& table_;
  std::size_t input_;
  BinFinder finder_;
  std::vector<double> counts_, sums_;
  std::array<double, block_rows> values_{};
  std::array<std::uint32_t, block_rows> bins_{};
};

/// Neighbouring columns share cache lines, so they take each block of rows in turn.
void reorder_columns(const DataTable& table, std::size_t first, std::size_t end,
                     const std::vector<double>& squares, Reordered& found) {
  std::vector<EdgeChooser> choosers;
  for (std::size_t j = first; j < end; ++j) choosers.emplace_back(table, j);
  for (std::size_t r = 0; r < table.rows; r += block_rows) {
    for (EdgeChooser& chooser : choosers) chooser.look_at(r, std::min(r + block_rows, table.rows));
  }
  std::vector<BinSums> columns;
  for (std::size_t j = first; j < end; ++j) {
    found.edges[j] = choosers[j - first].edges();
    columns.emplace_back(table, j, found.edges[j]);
  }
  for (std::size_t r = 0; r < table.rows; r += block_rows) {
    for (BinSums& column : columns) column.add(r, std::min(r + block_rows, table.rows));
  }
  for (const BinSums& column : columns) column.write(squares, found);
}

}  // namespace

Reordered reorder(const DataTable& table, int threads, const Progress& progress) {
  const std::size_t outputs = table.outputs;
  std::vector<double> squares(outputs);
  for (std::size_t r = 0; r < table.rows; ++r) {
    const double* y = table.y + r * outputs;
    for (std::size_t k = 0; k < outputs; ++k) squares[k] += y[k] * y[k];
  }
  const std::vector<double> zeros(outputs * table.inputs);
  Reordered found{zeros, zeros, std::vector<std::size_t>(table.inputs),
                  std::vector<std::vector<double>>(table.inputs)};

  const std::size_t team =
      std::min(static_cast<std::size_t>(usable_threads(threads)), table.inputs);
  const std::size_t rounds = (table.inputs + team * most_in_group - 1) / (team * most_in_group);
  const std::size_t groups = rounds * team;
  std::atomic<std::size_t> next{0};
  on_threads(static_cast<int>(team), [&](int thread, int) {
    for (std::size_t group = next++; group < groups; group = next++) {
      const std::size_t first = group * table.inputs / groups;
      try {
        reorder_columns(table, first, (group + 1) * table.inputs / groups, squares, found);
        if (thread == 0 && progress) progress(first);
      } catch (...) {
        next = groups;  // so that the other threads stop too
        throw;
      }
    }
  });
  return found;
}

}  // namespace sobolstream::detail
