#include "kept_runs.hpp"

#include <algorithm>
#include <limits>

#include "support/limits.hpp"

namespace sobolstream::detail {
namespace {

/// A megabyte, which takes no notable time to copy.
constexpr std::size_t most_values = 1 << 17;

}  // namespace

std::size_t KeptRuns::limit(std::size_t outputs) {
  return std::min<std::size_t>(most_rows, power_of_two_below(most_values / outputs));
}

void KeptRuns::add(std::uint64_t row, const double* y, std::ptrdiff_t stride) {
  if (row >= place_.size()) place_.resize(std::min<std::size_t>(2 * row + 1, most_rows));
  if (place_[row] != 0) return;
  rows_.push_back(row);
  place_[row] = static_cast<std::uint16_t>(rows_.size());
  for (std::size_t k = 0; k < outputs_; ++k, y += stride) values_.push_back(*y);
}

void KeptRuns::merge(const KeptRuns& other) {
  for (std::size_t i = 0; i < other.size(); ++i) add(other.rows_[i], &other.values_[i * outputs_]);
}

void KeptRuns::clear() {
  rows_.clear();
  values_.clear();
  place_.clear();
}

KeptRuns KeptRuns::select(const std::vector<std::size_t>& outputs) const {
  KeptRuns part(outputs.size());
  part.rows_ = rows_;
  part.place_ = place_;
  for (std::size_t i = 0; i < size(); ++i) {
    for (const std::size_t k : outputs) part.values_.push_back(values_.at(i * outputs_ + k));
  }
  return part;
}

KeptRuns KeptRuns::before(std::uint64_t row) const {
  KeptRuns part(outputs_);
  for (std::size_t i = 0; i < size(); ++i) {
    if (rows_[i] < row) part.add(rows_[i], &values_[i * outputs_]);
  }
  return part;
}

std::vector<std::uint64_t> KeptRuns::rows() const {
  std::vector<std::uint64_t> rising;
  rising.reserve(size());
  for (std::size_t row = 0; row < place_.size(); ++row) {
    if (place_[row] != 0) rising.push_back(row);
  }
  return rising;
}

std::vector<double> KeptRuns::column(std::size_t output) const {
  std::vector<double> values(size());
  auto next = values.begin();
  for (const std::size_t place : place_) {
    if (place != 0) *next++ = values_[(place - 1) * outputs_ + output];
  }
  return values;
}

void KeptRuns::write(Writer& writer) const {
  writer.list(rows());
  for (const std::size_t place : place_) {
    if (place != 0) writer.words(&values_[(place - 1) * outputs_], outputs_);
  }
}

KeptRuns KeptRuns::read(Reader& reader, std::size_t outputs) {
  KeptRuns kept(outputs);
  std::vector<double> y(outputs);
  for (const std::uint64_t row : reader.list()) {
    if (row >= most_rows) refuse_damaged("it keeps a run that is past the first ones");
    reader.words(y.data(), outputs);
    kept.add(row, y.data());
  }
  return kept;
}

std::array<Extreme, 2> extremes_of(const std::vector<double>& values) {
  double lowest = values[0];
  double highest = values[0];
  for (const double value : values) {
    lowest = std::min(lowest, value);
    highest = std::max(highest, value);
  }
  const auto counted = [&](double value) {
    return Extreme{value,
                   static_cast<std::size_t>(std::count(values.begin(), values.end(), value))};
  };
  return {counted(lowest), counted(highest)};
}

double usual_extreme(const std::vector<double>& values) {
  if (!values.empty()) {
    for (const Extreme& extreme : extremes_of(values)) {
      if (2 * extreme.count > values.size()) return extreme.value;
    }
  }
  return std::numeric_limits<double>::quiet_NaN();
}

}  // namespace sobolstream::detail
