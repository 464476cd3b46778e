#include "jackknife.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "student.hpp"

namespace sobolstream::detail {
namespace {

constexpr double nan = std::numeric_limits<double>::quiet_NaN();
constexpr double infinity = std::numeric_limits<double>::infinity();

}  // namespace

Jackknife::Jackknife(const Moments& moments, const Formula& formula, const Request& request)
    : moments_(moments), layout_(moments.layout()), formula_(formula), request_(request) {
  for (const Field& field : formula) width_ += field.size;
  for (std::size_t i = 0; i < moments.counts().size(); ++i) {
    if (moments.counts()[i] > 0) sections_.push_back(i);
  }
  if (sections_.size() < 2) sections_.clear();
  if (!sections_.empty()) t_ = student_quantile(request.confidence, sections_.size() - 1);
}

Samples Jackknife::blank() const {
  const std::size_t count = sections_.size() + 1;
  return {std::vector<double>(count * width_), std::vector<double>(count),
          std::vector<double>(count)};
}

void Jackknife::sample(std::size_t output, Samples& samples) const {
  const std::size_t count = moments_.counts().size();
  const double* sums = moments_.sums(output);
  std::vector<double> totals(layout_.sums());
  for (std::size_t s = 0; s < totals.size(); ++s) {
    totals[s] = std::accumulate(sums + s * count, sums + (s + 1) * count, 0.0);
  }
  if (!kernels::active().all_finite(totals.data(), totals.size())) refuse_scale("large");

  const std::uint64_t kept = moments_.kept();
  std::vector<double> values(totals.size());
  for (std::size_t i = 0; i <= sections_.size(); ++i) {
    const std::size_t out = i > 0 ? sections_[i - 1] : 0;
    const double share = 1 / static_cast<double>(kept - (i > 0 ? moments_.counts()[out] : 0));
    for (std::size_t s = 0; s < values.size(); ++s) {
      values[s] = (totals[s] - (i > 0 ? sums[s * count + out] : 0)) * share;
    }
    const Means means = centre(values.data(), output);
    samples.mean[i] = means.mean;
    samples.variance[i] = means.variance;
    if (i == 0) {
      samples.undefined = why_undefined(means, sums);
      const auto misses = [&](const Field& f) { return f.misses_effect && f.misses_effect(means); };
      samples.missed_effect =
          samples.varies() && std::any_of(formula_.begin(), formula_.end(), misses);
    }
    double* to = &samples.values[i * width_];
    for (const Field& field : formula_) {
      if (!samples.varies() && (field.relative || samples.undefined != Undefined::constant)) {
        std::fill_n(to, field.size, nan);
      } else if (field.evaluate && (i == 0 || field.interval)) {
        field.evaluate(means, to);
      }
      to += field.size;
    }
  }
}

void Jackknife::report(const Samples& samples, std::size_t output,
                       std::vector<Estimate>& fields) const {
  const double* value = samples.values.data();
  for (std::size_t f = 0; f < formula_.size(); ++f) {
    const std::size_t size = formula_[f].size;
    for (std::size_t at = output * size; at < (output + 1) * size; ++at, ++value) {
      const bool wanted = formula_[f].interval && moments_.counts().size() > 1;
      const double half = wanted ? half_width(value, width_) : nan;
      fields[f].values[at] = *value;
      fields[f].ci.low[at] = *value - half;
      fields[f].ci.high[at] = *value + half;
    }
    if (formula_[f].conclude) formula_[f].conclude(fields, output, fields[f]);
  }
}

double Jackknife::mean_half_width(const Samples& samples) const {
  return moments_.counts().size() > 1 ? half_width(samples.mean.data(), 1) : nan;
}

void Jackknife::pool(const Samples& samples, Samples& pooled) const {
  for (std::size_t i = 0; i < pooled.variance.size(); ++i) {
    if (samples.variance[i] <= 0) continue;
    const double weight = samples.variance[i] / (pooled.variance[i] += samples.variance[i]);
    for (std::size_t at = i * width_; at < (i + 1) * width_; ++at) {
      pooled.values[at] += weight * (samples.values[at] - pooled.values[at]);
    }
  }
}

Means Jackknife::centre(double* values, std::size_t output) const {
  const std::vector<Anchor>& anchors = layout_.anchors();
  const auto count = static_cast<double>(anchors.size());
  double offset = 0;
  for (const Anchor& anchor : anchors) offset += values[anchor.feature.sum] / count;
  const double one = 1;
  layout_.recentre(values, &one, 1, offset);
  double variance = 0;
  for (const Anchor& anchor : anchors) variance += values[anchor.square] / count;
  return {values, moments_.shift(output) + offset, std::max(variance, 0.0), output, &moments_};
}

Undefined Jackknife::why_undefined(const Means& means, const double* sums) const {
  const Gaps& gaps = moments_.gaps();
  if (std::binary_search(gaps.begin(), gaps.end(), means.output)) return Undefined::missing;
  // Squares may have underflowed to 0, but then the plain sums still show the variation.
  double spread = std::sqrt(means.variance);
  const std::size_t count = moments_.counts().size();
  for (const Anchor& anchor : layout_.anchors()) {
    for (std::size_t i = 0; i < count && spread < 1e-150; ++i) {
      const double rows = std::max(1.0, static_cast<double>(moments_.counts()[i]));
      spread = std::max(spread, std::abs(sums[anchor.feature.sum * count + i]) / rows);
    }
  }
  if (spread <= request_.rounding_of(means.output) * std::abs(means.mean))
    return Undefined::constant;
  if (spread >= std::pow(1e-290, 1.0 / layout_.degree())) return Undefined::no;
  if (moments_.outputs() == 1) refuse_scale("small");
  return Undefined::too_small;
}

double Jackknife::half_width(const double* value, std::size_t stride) const {
  const std::size_t count = sections_.size();
  if (count == 0) return infinity;
  value += stride;
  const auto sections = static_cast<double>(count);
  double mean = 0;
  double largest = 0;
  for (std::size_t i = 0; i < count; ++i) {
    const double gap = value[i * stride] - value[0];
    mean += gap;
    largest = std::max(largest, std::abs(gap));
  }
  if (!std::isfinite(mean)) return infinity;
  if (largest < std::numeric_limits<double>::min()) return 0;
  mean /= sections;
  const double scale = 1 / largest;  // keeps the squares in range
  double squares = 0;
  for (std::size_t i = 0; i < count; ++i) {
    const double gap = (value[i * stride] - value[0] - mean) * scale;
    squares += gap * gap;
  }
  return t_ * largest * std::sqrt(squares * (sections - 1) / sections);
}

}  // namespace sobolstream::detail
