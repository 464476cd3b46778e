#include "jackknife.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

#include "doubts.hpp"
#include "support/message.hpp"
#include "support/threads.hpp"

namespace sobolstream::detail {
namespace {

constexpr double nan = std::numeric_limits<double>::quiet_NaN();
constexpr double infinity = std::numeric_limits<double>::infinity();

/// The t for which P(|T| < t) is `confidence`, by bisection on the finite series of Abramowitz
/// and Stegun 26.7.3 and 26.7.4 in the angle atan(t / sqrt(freedom)).
double student(double confidence, std::size_t freedom) {
  const double right_angle = std::acos(0.0);
  const bool odd = freedom % 2 == 1;
  double low = 0;
  double high = right_angle;
  for (int step = 0; step < 56; ++step) {
    const double angle = (low + high) / 2;
    const double cosine = std::cos(angle);
    double term = odd ? cosine : 1;
    double sum = 0;
    for (std::size_t k = odd ? 3 : 2; k <= freedom; k += 2) {
      sum += term;
      term *= cosine * cosine * static_cast<double>(k - 1) / static_cast<double>(k);
    }
    sum *= std::sin(angle);
    ((odd ? (angle + sum) / right_angle : sum) < confidence ? low : high) = angle;
  }
  return std::sqrt(static_cast<double>(freedom)) * std::tan(low);
}

/// A formula's values for one output. Sample 0 is all rows; each later one lacks a section.
struct Samples {
  std::vector<double> values, variance;
  double mean = 0;
  bool constant = false;
  std::vector<char> suspect = {};  ///< for each field
};

class Jackknife {
 public:
  Jackknife(const Moments& moments, const Formula& formula, const Request& request)
      : moments_(moments),
        layout_(moments.layout()),
        formula_(formula),
        rounding_(request.rounding) {
    for (const Field& field : formula) width_ += field.size;
    for (std::size_t i = 0; i < moments.counts().size(); ++i) {
      if (moments.counts()[i] > 0) sections_.push_back(i);
    }
    const auto wants_interval = [](const Field& field) { return field.interval; };
    if (sections_.size() < 2 || std::none_of(formula.begin(), formula.end(), wants_interval)) {
      sections_.clear();
    }
    if (!sections_.empty()) t_ = student(request.confidence, sections_.size() - 1);
  }

  [[nodiscard]] Samples blank() const {
    return {std::vector<double>((sections_.size() + 1) * width_),
            std::vector<double>(sections_.size() + 1)};
  }

  void sample(std::size_t output, Samples& samples) const {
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
      samples.variance[i] = means.variance;
      if (i == 0) {
        samples.mean = means.mean;
        samples.constant = is_constant(means, sums);
        samples.suspect.clear();
        for (const Field& field : formula_) {
          samples.suspect.push_back(!samples.constant && field.suspect && field.suspect(means) ? 1
                                                                                               : 0);
        }
      }
      double* to = &samples.values[i * width_];
      for (const Field& field : formula_) {
        if (samples.constant && field.relative) {
          std::fill_n(to, field.size, nan);
        } else if (field.evaluate && (i == 0 || field.interval)) {
          field.evaluate(means, to);
        }
        to += field.size;
      }
    }
  }

  /// Writes the values and intervals of one output.
  void report(const Samples& samples, std::size_t output, std::vector<Estimate>& fields) const {
    const double* value = samples.values.data();
    for (std::size_t f = 0; f < formula_.size(); ++f) {
      const std::size_t size = formula_[f].size;
      for (std::size_t at = output * size; at < (output + 1) * size; ++at, ++value) {
        const double half = formula_[f].interval ? half_width(value) : nan;
        fields[f].values[at] = *value;
        fields[f].ci.low[at] = *value - half;
        fields[f].ci.high[at] = *value + half;
      }
      if (formula_[f].conclude) formula_[f].conclude(fields, output, fields[f]);
    }
  }

  /// Adds an output's samples to a variance-weighted mean of outputs.
  void pool(const Samples& samples, Samples& pooled) const {
    for (std::size_t i = 0; i < pooled.variance.size(); ++i) {
      if (samples.variance[i] <= 0) continue;
      const double weight = samples.variance[i] / (pooled.variance[i] += samples.variance[i]);
      for (std::size_t at = i * width_; at < (i + 1) * width_; ++at) {
        pooled.values[at] += weight * (samples.values[at] - pooled.values[at]);
      }
    }
  }

 private:
  Means centre(double* values, std::size_t output) const {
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

  bool is_constant(const Means& means, const double* sums) const {
    // Squares may have underflowed to 0, but then the plain sums still show the variation.
    double spread = std::sqrt(means.variance);
    const std::size_t count = moments_.counts().size();
    for (const Anchor& anchor : layout_.anchors()) {
      for (std::size_t i = 0; i < count && spread < 1e-150; ++i) {
        const double rows = std::max(1.0, static_cast<double>(moments_.counts()[i]));
        spread = std::max(spread, std::abs(sums[anchor.feature.sum * count + i]) / rows);
      }
    }
    const double rounding = rounding_[rounding_.size() == 1 ? 0 : means.output];
    if (spread <= rounding * std::abs(means.mean)) return true;
    if (spread < std::pow(1e-290, 1.0 / layout_.degree())) refuse_scale("small");
    return false;
  }

  /// Infinite if there is one section only, or if one section holds all the variation.
  double half_width(const double* value) const {
    const std::size_t count = sections_.size();
    if (count == 0) return infinity;
    value += width_;
    const auto sections = static_cast<double>(count);
    double mean = 0;
    double largest = 0;
    for (std::size_t i = 0; i < count; ++i) {
      const double gap = value[i * width_] - value[0];
      mean += gap;
      largest = std::max(largest, std::abs(gap));
    }
    if (!std::isfinite(mean)) return infinity;
    if (largest < std::numeric_limits<double>::min()) return 0;
    mean /= sections;
    const double scale = 1 / largest;  // keeps the squares in range
    double squares = 0;
    for (std::size_t i = 0; i < count; ++i) {
      const double gap = (value[i * width_] - value[0] - mean) * scale;
      squares += gap * gap;
    }
    return t_ * largest * std::sqrt(squares * (sections - 1) / sections);
  }

  const Moments& moments_;
  const Layout& layout_;
  const Formula& formula_;
  std::vector<double> rounding_;
  std::vector<std::size_t> sections_;
  std::size_t width_ = 0;
  double t_ = 0;
};

Summary summarize(const Moments& moments, double confidence, std::size_t outputs) {
  if (moments.kept() < 2) {
    refuse("Indices need at least 2 base rows, and there are ", moments.kept(), " (",
           moments.failed(), " more failed). Add rows, or mend the model where it fails.");
  }
  Summary summary;
  summary.outputs = outputs;
  summary.mean.resize(outputs);
  summary.variance.resize(outputs);
  summary.n = moments.n();
  summary.failed = moments.failed();
  summary.confidence = confidence;
  summary.replicates = moments.replicates();
  if (!moments.origin().empty()) summary.seed = moments.origin()[0];
  if (*std::max_element(moments.counts().begin(), moments.counts().end()) == moments.kept()) {
    summary.warnings.emplace_back(
        "All the rows fell into one section, so there are no intervals. When parts are single "
        "rows, give each its row's number as `start`.");
  }
  return summary;
}

}  // namespace

void check_confidence(double confidence) {
  if (std::isnan(confidence) || confidence <= 0 || confidence >= 1) {
    refuse("confidence=", confidence, " must lie strictly between 0 and 1, such as 0.95.");
  }
}

void Estimates::take(const std::string& name, std::vector<double>& values, Interval& ci) {
  for (Estimate& field : fields) {
    if (field.name != name) continue;
    values = std::move(field.values);
    ci = std::move(field.ci);
  }
}

void Estimates::warn(std::string warning) {
  if (!warning.empty()) summary.warnings.push_back(std::move(warning));
}

Estimates estimate(const Moments& moments, const Formula& formula, const Request& request) {
  const double confidence = request.confidence;
  const bool aggregate = request.aggregate;
  check_confidence(confidence);
  const std::size_t outputs = moments.outputs();
  Estimates result{summarize(moments, confidence, aggregate ? 1 : outputs), {}};
  Summary& summary = result.summary;
  if (request.rounding.size() != 1 && request.rounding.size() != outputs) {
    refuse("There are ", outputs, " outputs, and the rounding of ", request.rounding.size(),
           ". Give one for all, or one for each.");
  }
  const Layout& layout = moments.layout();
  summary.evaluations =
      moments.n() * (layout.runs() - (request.told ? 0 : layout.repeats().size()));
  for (const Field& field : formula) {
    const std::vector<double> cells(field.size * summary.outputs);
    result.fields.push_back({field.name, cells, {cells, cells}});
  }

  const Jackknife jackknife(moments, formula, request);
  Samples pooled = jackknife.blank();
  std::vector<char> constant(outputs);
  std::vector<std::vector<char>> suspect(formula.size(), constant);
  std::vector<double> kurtoses(summary.outputs);
  double pooled_root = 0;
  in_parts(outputs, 64, aggregate ? 1 : request.threads, [&](std::size_t from, std::size_t to) {
    Samples samples = jackknife.blank();
    for (std::size_t k = from; k < to; ++k) {
      jackknife.sample(k, samples);
      constant[k] = samples.constant ? 1 : 0;
      for (std::size_t f = 0; f < formula.size(); ++f) suspect[f][k] = samples.suspect[f];
      const double variance = samples.variance[0];
      const double tail = samples.constant ? 0 : kurtosis(moments, k, samples.mean, variance);
      if (aggregate) {
        pooled_root += variance * std::sqrt(tail);
        summary.mean[0] += samples.mean / static_cast<double>(outputs);
        if (!samples.constant) jackknife.pool(samples, pooled);
      } else {
        summary.mean[k] = samples.mean;
        summary.variance[k] = variance;
        kurtoses[k] = tail;
        jackknife.report(samples, k, result.fields);
      }
    }
  });
  if (aggregate) {
    summary.variance[0] = pooled.variance[0];
    constant.assign(1, pooled.variance[0] == 0 ? 1 : 0);
    if (constant[0] != 0) std::fill(pooled.values.begin(), pooled.values.end(), nan);
    // By Minkowski's inequality, that of the summed squares is at most this.
    if (constant[0] == 0) kurtoses[0] = std::pow(pooled_root / pooled.variance[0], 2);
    jackknife.report(pooled, 0, result.fields);
  }
  const Runs runs{static_cast<double>(moments.kept()),
                  static_cast<double>(moments.layout().anchors().size()), moments.replicates() > 1};
  const std::size_t indices = formula.empty() ? 0 : formula.front().size;
  const std::string small = small_sample_warning(moments.kept(), indices);
  for (std::size_t k = 0; k < kurtoses.size(); ++k) {
    if (!small.empty() || too_few(runs, kurtoses[k])) result.unsure.push_back(k);
  }
  result.warn(dropped_warning(moments));
  result.warn(constant_warning(constant, request.names));
  result.warn(small);
  result.warn(few_runs_warning(runs, kurtoses, request.names));
  for (std::size_t f = 0; f < formula.size(); ++f) {
    result.warn(warning_for(suspect[f], aggregate ? Names{} : request.names, formula[f].suspicion));
  }
  return result;
}

}  // namespace sobolstream::detail
