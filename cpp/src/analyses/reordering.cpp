#include "reordering.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <numeric>

#include "kernels/hash.hpp"
#include "support/threads.hpp"

namespace sobolstream::detail {
namespace {

using Key = std::uint64_t;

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

/// The number of `edges` that are not above each of eight keys. There are 2^depth - 1 edges, and
/// the searches go in step and without branches, so that their loads overlap.
void search(const Key* edges, std::size_t half, const Key* keys, std::uint32_t* bins) {
  std::size_t at[8] = {};
  for (; half > 0; half /= 2) {
    for (std::size_t i = 0; i < 8; ++i)
      at[i] += (keys[i] >= edges[at[i] + half - 1] ? 1U : 0U) * half;
  }
  for (std::size_t i = 0; i < 8; ++i) bins[i] = static_cast<std::uint32_t>(at[i]);
}

/// One thread's buffers for binning a column.
class Binner {
 public:
  explicit Binner(std::size_t rows)
      : rows_(rows),
        wanted_(static_cast<std::size_t>(std::lround(std::sqrt(static_cast<double>(rows))))),
        keys_((rows + 7) / 8 * 8),
        bins_(keys_.size()) {}

  /// Returns each row's bin. They are numbered below count(), and some may be empty.
  const std::vector<std::uint32_t>& bin(const kernels::Series& x, std::size_t input) {
    for (std::size_t r = 0; r < rows_; ++r) keys_[r] = key_of(*cell(x, r, input));
    choose_edges();
    std::size_t half = 1;
    while (2 * half - 1 < edges_.size()) half *= 2;
    count_ = edges_.size() + 1;
    edges_.resize(2 * half - 1, ~Key{0});
    for (std::size_t r = 0; r < rows_; r += 8) search(edges_.data(), half, &keys_[r], &bins_[r]);
    return bins_;
  }

  [[nodiscard]] std::size_t count() const { return count_; }

  /// The least value of each bin but the first.
  [[nodiscard]] std::vector<double> edges() const {
    std::vector<double> values(count_ - 1);
    for (std::size_t b = 0; b < values.size(); ++b) values[b] = value_of(edges_[b]);
    return values;
  }

 private:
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

  /// The edges are order statistics. A large column takes them from the rows whose value hashes
  /// low, about 32 for each bin, which spares sorting it and does not depend on their order.
  void choose_edges() {
    constexpr std::size_t always_sorted = 1 << 16;
    const Key limit = rows_ <= always_sorted ? ~Key{0} : ~Key{0} / rows_ * 32 * wanted_;
    sample_.clear();
    for (std::size_t r = 0; r < rows_; ++r) {
      if (kernels::mix(keys_[r]) <= limit) sample_.push_back(keys_[r]);
    }
    std::sort(sample_.begin(), sample_.end());
    if (rows_ > always_sorted && !represents_column()) {
      sample_.assign(keys_.begin(), keys_.begin() + static_cast<std::ptrdiff_t>(rows_));
      std::sort(sample_.begin(), sample_.end());
    }
    edges_.clear();
    const std::size_t few = most_values_with_own_bins();
    for (std::size_t i = 1; i < sample_.size() && edges_.size() < few; ++i) {
      if (sample_[i] != sample_[i - 1]) edges_.push_back(sample_[i]);
    }
    if (edges_.size() < few) return;  // few values: each gets a bin
    edges_.clear();
    for (std::size_t b = 1; b < wanted_; ++b) {
      const std::size_t at = b * sample_.size() / wanted_;
      edges_.push_back(sample_[at]);
      // A value that fills a whole bin does not share it with the values just above.
      if (sample_[at] == sample_[(b - 1) * sample_.size() / wanted_])
        edges_.push_back(sample_[at] + 1);
    }
    std::sort(edges_.begin(), edges_.end());
    edges_.erase(std::unique(edges_.begin(), edges_.end()), edges_.end());
  }

  /// False if the column has many ties, which the hash takes or leaves all together.
  [[nodiscard]] bool represents_column() const {
    std::size_t distinct = 0;
    for (std::size_t i = 1; i < sample_.size(); ++i)
      distinct += sample_[i] != sample_[i - 1] ? 1U : 0U;
    return distinct >= 29 * wanted_ && sample_.size() <= 36 * wanted_;
  }

  std::size_t rows_, wanted_, count_ = 0;
  std::vector<Key> keys_, sample_, edges_;
  std::vector<std::uint32_t> bins_;
};

}  // namespace

Reordered reorder(const DataTable& table, int threads, const Progress& progress) {
  const std::size_t outputs = table.outputs;
  const auto rows = static_cast<double>(table.rows);
  std::vector<double> squares(outputs);
  for (std::size_t r = 0; r < table.rows; ++r) {
    const double* y = table.y + r * outputs;
    for (std::size_t k = 0; k < outputs; ++k) squares[k] += y[k] * y[k];
  }
  const std::vector<double> zeros(outputs * table.inputs);
  Reordered found{zeros, zeros, std::vector<std::size_t>(table.inputs),
                  std::vector<std::vector<double>>(table.inputs)};

  std::atomic<std::size_t> next{0};
  on_threads(
      std::min(usable_threads(threads), static_cast<int>(table.inputs)), [&](int thread, int) {
        Binner binner(table.rows);
        for (std::size_t j = next++; j < table.inputs; j = next++) {
          const std::vector<std::uint32_t>& bins = binner.bin(table.x, j);
          found.edges[j] = binner.edges();
          std::vector<double> counts(binner.count());
          std::vector<double> sums(binner.count() * outputs);
          for (std::size_t r = 0; r < table.rows; ++r) {
            ++counts[bins[r]];
            for (std::size_t k = 0; k < outputs; ++k) {
              sums[bins[r] * outputs + k] += table.y[r * outputs + k];
            }
          }
          found.bins[j] =
              counts.size() - static_cast<std::size_t>(std::count(counts.begin(), counts.end(), 0));
          const auto used = static_cast<double>(found.bins[j]);
          for (std::size_t k = 0; k < outputs && used > 1; ++k) {
            double between = 0;
            for (std::size_t b = 0; b < counts.size(); ++b) {
              if (counts[b] > 0)
                between += sums[b * outputs + k] * sums[b * outputs + k] / counts[b];
            }
            const double raw = found.raw[k * table.inputs + j] = between / squares[k];
            found.corrected[k * table.inputs + j] = raw - (1 - raw) * (used - 1) / (rows - used);
          }
          try {
            if (thread == 0 && progress) progress(j);
          } catch (...) {
            next = table.inputs;  // so that the other threads stop too
            throw;
          }
        }
      });
  return found;
}

}  // namespace sobolstream::detail
