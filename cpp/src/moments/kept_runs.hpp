// The outputs of a plain sample of the inputs, for the checks that must see values and for users.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "support/bytes.hpp"

namespace sobolstream::detail {

/// One run of each of the first base samples. Which are kept depends only on their numbers, so any
/// split of the work gives the same ones.
class KeptRuns {
 public:
  static constexpr std::size_t most_rows = 4096;

  /// The rows below this number are kept.
  static std::size_t limit(std::size_t outputs);

  explicit KeptRuns(std::size_t outputs = 0) : outputs_(outputs) {}

  /// Keeps a run whose output k stands at y[k * stride], unless that row is kept already.
  void add(std::uint64_t row, const double* y, std::ptrdiff_t stride = 1);
  void merge(const KeptRuns& other);
  void clear();
  [[nodiscard]] KeptRuns select(const std::vector<std::size_t>& outputs) const;
  [[nodiscard]] KeptRuns before(std::uint64_t row) const;

  [[nodiscard]] std::size_t size() const { return rows_.size(); }
  /// Their numbers, rising.
  [[nodiscard]] std::vector<std::uint64_t> rows() const;
  /// One output of each, in the order of `rows`.
  [[nodiscard]] std::vector<double> column(std::size_t output) const;

  void write(Writer& writer) const;
  static KeptRuns read(Reader& reader, std::size_t outputs);

 private:
  std::size_t outputs_;
  std::vector<std::uint64_t> rows_;   // in the order of their arrival
  std::vector<double> values_;        // likewise
  std::vector<std::uint16_t> place_;  // for each row, 1 + its place in `rows_`, or 0
};

/// The lowest or the highest of some values, and how many of them equal it.
struct Extreme {
  double value;
  std::size_t count;
};

/// Both of them. There must be a value.
std::array<Extreme, 2> extremes_of(const std::vector<double>& values);

/// The extreme that most of the values equal, as they do for a rare event. Otherwise NaN.
double usual_extreme(const std::vector<double>& values);

}  // namespace sobolstream::detail
