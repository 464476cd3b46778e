#include "estimates.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "events.hpp"
#include "jackknife.hpp"
#include "support/message.hpp"
#include "support/threads.hpp"

namespace sobolstream::detail {
namespace {

/// Outputs are pooled in this many parts at most, whatever the threads, so that the bits repeat.
constexpr std::size_t most_parts = 64;
constexpr std::size_t least_part = 64;
/// Fewer sections differ too much by chance to show a kurtosis.
constexpr std::size_t least_sections = 8;
constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

Summary summarize(const Moments& moments, const Request& request, std::size_t outputs) {
  if (moments.kept() < 2) {
    refuse("Indices need at least 2 base samples, and there are ", moments.kept(), " (",
           moments.failed(), " more failed). Raise n, or fix the model where it fails.");
  }
  Summary summary;
  summary.outputs = outputs;
  for (auto* cells :
       {&summary.mean, &summary.mean_ci.low, &summary.mean_ci.high, &summary.variance}) {
    cells->resize(outputs);
  }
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

/// An output's kurtosis, from how much its squares about `mean` differ between the sections.
double kurtosis(const Moments& moments, std::size_t output, double mean, double variance) {
  const std::vector<std::uint64_t>& counts = moments.counts();
  if (moments.replicates() == 1 && counts.size() < least_sections) return 1;
  const double offset = mean - moments.shift(output);
  double scatter = 0;
  double freedom = 0;
  for (const Anchor& anchor : moments.layout().anchors()) {
    const double* sums = moments.sums(output) + anchor.feature.sum * counts.size();
    const double* squares = moments.sums(output) + anchor.square * counts.size();
    for (std::size_t i = 0; i < counts.size(); ++i) {
      if (counts[i] == 0) continue;
      // Each run adds (kurtosis - 1) to the variance of this excess.
      const auto rows = static_cast<double>(counts[i]);
      const double excess = (squares[i] - offset * (2 * sums[i] - rows * offset)) / variance - rows;
      scatter += excess * excess / rows;
      ++freedom;
    }
  }
  return 1 + scatter / std::max(freedom - 1, 1.0);
}

Estimates blank_estimates(const Moments& moments, const Formula& formula, const Request& request,
                          std::size_t outputs) {
  Estimates found{summarize(moments, request, outputs), {}, std::vector<OutputFacts>(outputs)};
  for (const Field& field : formula) {
    Estimate& own = found.fields.emplace_back(Estimate{field.name, {}, {}});
    for (auto* cells : {&own.values, &own.ci.low, &own.ci.high})
      cells->resize(field.size * outputs);
  }
  return found;
}

void set_output(Estimates& found, std::size_t output, const Jackknife& jackknife,
                const Samples& samples, double kurtosis) {
  const bool missing = samples.undefined == Undefined::missing;
  const double mean = missing ? not_a_number : samples.mean[0];
  const double half_width = jackknife.mean_half_width(samples);
  found.summary.mean[output] = mean;
  found.summary.mean_ci.low[output] = mean - half_width;
  found.summary.mean_ci.high[output] = mean + half_width;
  found.summary.variance[output] = missing ? not_a_number : samples.variance[0];
  found.outputs[output] = {samples.undefined, samples.missed_effect, kurtosis};
  jackknife.report(samples, output, found.fields);
}

/// Some outputs as one. Its mean is the sum of theirs until `finish`.
struct Pool {
  Samples samples;
  double root_kurtosis = 0;  ///< The sum of the variances times the roots of the kurtoses.

  void add(const Jackknife& jackknife, const Samples& other, double other_root) {
    for (std::size_t i = 0; i < samples.mean.size(); ++i) samples.mean[i] += other.mean[i];
    root_kurtosis += other_root;
    if (other.varies()) jackknife.pool(other, samples);
    samples.missed_effect = samples.missed_effect || other.missed_effect;
  }

  /// Returns the kurtosis. By Minkowski's inequality, that of the summed squares is at most this.
  double finish(std::size_t outputs) {
    for (double& mean : samples.mean)
      mean /= static_cast<double>(std::max<std::size_t>(outputs, 1));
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
  for (Estimate& each : fields) {
    if (each.name != name) continue;
    values = std::move(each.values);
    ci = std::move(each.ci);
  }
}

const Estimate* Estimates::field(const std::string& name) const {
  for (const Estimate& each : fields) {
    if (each.name == name) return &each;
  }
  return nullptr;
}

Estimates estimate(const Moments& moments, const Formula& formula, const Request& request) {
  check_confidence(request.confidence);
  const std::size_t outputs = moments.outputs();
  const bool wants_each = request.pooling != Pooling::only;
  const bool wants_pool = !wants_each || (request.pooling == Pooling::also && outputs > 1);
  Estimates each = blank_estimates(moments, formula, request, wants_each ? outputs : 0);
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
      const double tail = samples.varies() ? kurtosis(moments, k, samples.mean[0], variance) : 0;
      if (wants_each) set_output(each, k, jackknife, samples, tail);
      if (wants_each && samples.varies()) allow_for_unseen_events(moments, formula, k, each);
      if (wants_pool) pools[k / part].add(jackknife, samples, variance * std::sqrt(tail));
    }
  });
  if (!wants_pool) return each;

  Pool& all = pools[0];
  for (std::size_t i = 1; i < pools.size(); ++i) {
    all.add(jackknife, pools[i].samples, pools[i].root_kurtosis);
  }
  Estimates pooled = blank_estimates(moments, formula, request, 1);
  const double tail = all.finish(outputs - moments.gaps().size());
  set_output(pooled, 0, jackknife, all.samples, tail);
  if (!wants_each) return pooled;
  each.pooled = std::make_shared<Estimates>(std::move(pooled));
  return each;
}

}  // namespace sobolstream::detail
