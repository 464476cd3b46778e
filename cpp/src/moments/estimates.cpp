#include "estimates.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "diagnostics.hpp"
#include "jackknife.hpp"
#include "support/message.hpp"
#include "support/threads.hpp"

namespace sobolstream::detail {
namespace {

/// Outputs are pooled in this many parts at most, whatever the threads, so that the bits repeat.
constexpr std::size_t most_parts = 64;
constexpr std::size_t least_part = 64;
constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

Summary summarize(const Moments& moments, const Request& request, std::size_t outputs) {
  if (moments.kept() < 2) {
    refuse("Indices need at least 2 base samples, and there are ", moments.kept(), " (",
           moments.failed(), " more failed). Raise n, or fix the model where it fails.");
  }
  Summary summary;
  summary.outputs = outputs;
  summary.mean.resize(outputs);
  summary.variance.resize(outputs);
  summary.n = moments.n();
  summary.failed = moments.failed();
  summary.confidence = request.confidence;
  const Layout& layout = moments.layout();
  summary.evaluations =
      moments.n() * (layout.runs() - (request.told ? 0 : layout.repeats().size()));
  summary.replicates = moments.replicates();
  if (!moments.origin().empty()) summary.seed = moments.origin()[0];
  return summary;
}

/// The estimates of some outputs, and what their warnings are made from.
class Findings {
 public:
  Findings(const Moments& moments, const Formula& formula, const Request& request,
           std::size_t outputs)
      : moments_(moments),
        formula_(formula),
        found_{summarize(moments, request, outputs), {}},
        undefined_(outputs),
        suspect_(formula.size(), std::vector<char>(outputs)),
        kurtoses_(outputs) {
    found_.warn("one_section", one_section_warning(moments));
    for (const Field& field : formula) {
      Estimate& own = found_.fields.emplace_back(Estimate{field.name, {}, {}});
      for (auto* cells : {&own.values, &own.ci.low, &own.ci.high}) {
        cells->resize(field.size * outputs);
      }
    }
  }

  void set(std::size_t output, const Jackknife& jackknife, const Samples& samples,
           double kurtosis) {
    const bool missing = samples.undefined == Undefined::missing;
    found_.summary.mean[output] = missing ? not_a_number : samples.mean;
    found_.summary.variance[output] = missing ? not_a_number : samples.variance[0];
    undefined_[output] = samples.undefined;
    for (std::size_t f = 0; f < formula_.size(); ++f) suspect_[f][output] = samples.suspect[f];
    kurtoses_[output] = kurtosis;
    jackknife.report(samples, output, found_.fields);
  }

  Estimates finish(const Names& names) {
    const Runs runs{static_cast<double>(moments_.kept()),
                    static_cast<double>(moments_.layout().anchors().size()),
                    moments_.replicates() > 1};
    const std::size_t indices = formula_.empty() ? 0 : formula_.front().size;
    const std::string small = small_sample_warning(moments_.kept(), indices, moments_.replicates());
    for (std::size_t k = 0; k < kurtoses_.size(); ++k) {
      if (!small.empty() || too_few(runs, kurtoses_[k])) found_.unsure.push_back(k);
    }
    found_.warn("dropped", dropped_warning(moments_));
    found_.warn("constant", undefined_warning(undefined_, names));
    found_.warn("small_sample", small);
    found_.warn("few_runs", few_runs_warning(runs, kurtoses_, names));
    if (found_.unsure.empty()) {
      found_.warn("few_replicates", few_replicates_warning(moments_.replicates(), most_wide()));
    }
    for (std::size_t f = 0; f < formula_.size(); ++f) {
      found_.warn("suspect", warning_for(suspect_[f], names, formula_[f].suspicion));
    }
    return std::move(found_);
  }

 private:
  /// The largest number of wide intervals that one output's shares of the variance have.
  [[nodiscard]] std::size_t most_wide() const {
    std::vector<std::size_t> counts(kurtoses_.size() + 1);
    for (std::size_t f = 0; f < formula_.size(); ++f) {
      const Estimate& field = found_.fields[f];
      for (std::size_t i = 0; i < field.values.size() && formula_[f].relative; ++i) {
        if (field.ci.high[i] - field.values[i] > wide_half_width) ++counts[i / formula_[f].size];
      }
    }
    return *std::max_element(counts.begin(), counts.end());
  }

  const Moments& moments_;
  const Formula& formula_;
  Estimates found_;
  std::vector<Undefined> undefined_;
  std::vector<std::vector<char>> suspect_;  // for each field and output
  std::vector<double> kurtoses_;
};

/// Some outputs as one. Its mean is the sum of theirs until `finish`.
struct Pool {
  Samples samples;
  double root_kurtosis = 0;  ///< The sum of the variances times the roots of the kurtoses.

  void add(const Jackknife& jackknife, const Samples& other, double other_root) {
    samples.mean += other.mean;
    root_kurtosis += other_root;
    if (other.varies()) jackknife.pool(other, samples);
    samples.suspect.resize(other.suspect.size());
    for (std::size_t f = 0; f < other.suspect.size(); ++f) {
      if (other.suspect[f] != 0) samples.suspect[f] = 1;
    }
  }

  /// Returns the kurtosis. By Minkowski's inequality, that of the summed squares is at most this.
  double finish(std::size_t outputs) {
    samples.mean /= static_cast<double>(std::max<std::size_t>(outputs, 1));
    if (samples.variance[0] != 0) return std::pow(root_kurtosis / samples.variance[0], 2);
    samples.undefined = Undefined::constant;
    samples.values.assign(samples.values.size(), not_a_number);
    return 0;
  }
};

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

void Estimates::warn(const char* code, std::string warning) {
  if (warning.empty()) return;
  codes.emplace_back(code);
  summary.warnings.push_back(std::move(warning));
}

Estimates estimate(const Moments& moments, const Formula& formula, const Request& request) {
  check_confidence(request.confidence);
  const std::size_t outputs = moments.outputs();
  const bool wants_each = request.pooling != Pooling::only;
  const bool wants_pool = !wants_each || (request.pooling == Pooling::also && outputs > 1);
  Findings each(moments, formula, request, wants_each ? outputs : 0);
  if (request.rounding.size() != 1 && request.rounding.size() != outputs) {
    refuse("There are ", outputs, " outputs, and the rounding of ", request.rounding.size(),
           ". Give one for all, or one for each.");
  }

  const Jackknife jackknife(moments, formula, request);
  const std::size_t part = std::max(least_part, (outputs + most_parts - 1) / most_parts);
  std::vector<Pool> pools(wants_pool ? (outputs + part - 1) / part : 0);
  for (Pool& pool : pools) pool.samples = jackknife.blank();
  in_parts(outputs, part, request.threads, [&](std::size_t from, std::size_t to) {
    Samples samples = jackknife.blank();
    for (std::size_t k = from; k < to; ++k) {
      jackknife.sample(k, samples);
      const double variance = samples.variance[0];
      const double tail = samples.varies() ? kurtosis(moments, k, samples.mean, variance) : 0;
      if (wants_each) each.set(k, jackknife, samples, tail);
      if (wants_pool) pools[k / part].add(jackknife, samples, variance * std::sqrt(tail));
    }
  });
  if (!wants_pool) return each.finish(request.names);

  Pool& all = pools[0];
  for (std::size_t i = 1; i < pools.size(); ++i) {
    all.add(jackknife, pools[i].samples, pools[i].root_kurtosis);
  }
  Findings pooled(moments, formula, request, 1);
  const double tail = all.finish(outputs - moments.gaps().size());
  pooled.set(0, jackknife, all.samples, tail);
  if (!wants_each) return pooled.finish({});
  Estimates found = each.finish(request.names);
  found.pooled = std::make_shared<Estimates>(pooled.finish({}));
  return found;
}

}  // namespace sobolstream::detail
