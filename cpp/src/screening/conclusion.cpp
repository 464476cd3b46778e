#include "conclusion.hpp"

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <limits>
#include <numeric>
#include <utility>

#include "assessment/advice.hpp"
#include "assessment/output_checks.hpp"
#include "moments/student.hpp"
#include "support/message.hpp"

namespace sobolstream::detail {
namespace {

constexpr double undefined = std::numeric_limits<double>::quiet_NaN();
/// With fewer rows, a mean of squares is too skewed for its upper limit to be trusted.
constexpr std::size_t least_rest_rows = 24;
/// A few rows that lack the large changes also seem to vary little. So their squares are taken to
/// vary at least as those of a normal variable do.
constexpr double least_spread = 2;

struct Share {
  double value = undefined, low = undefined, high = undefined;
};

/// The total indices of one output.
class OutputTotals {
 public:
  OutputTotals(const Search& search, std::size_t output, const Request& request)
      : runs_(search.runs()),
        output_(output),
        confidence_(request.confidence),
        values_(runs_.column(search.measurement().bases, output)),
        spread_(values_, request.rounding_of(output)) {}

  [[nodiscard]] const Spread& spread() const { return spread_; }
  [[nodiscard]] double half_square(RunPair pair) const { return runs_.half_square(pair, output_); }

  [[nodiscard]] double mean_half_width() const {
    if (values_.size() < 2) return undefined;
    return student_quantile(confidence_, values_.size() - 1) *
           std::sqrt(spread_.variance / static_cast<double>(values_.size()));
  }

  /// Jansen's (1999) estimate. Its interval is by the delta method, on the log scale, because a
  /// mean of squares is skewed. Chance can hide a few rows with a change as large as a known one.
  [[nodiscard]] Share total(const std::vector<RunPair>& pairs, double known_change = 0) const {
    if (spread_.facts.undefined != Undefined::no) return {};
    if (pairs.empty()) return {0, 0, 0};
    std::vector<RunPair> known;
    std::copy_if(pairs.begin(), pairs.end(), std::back_inserter(known),
                 [&](RunPair pair) { return !std::isnan(runs_.half_square(pair, output_)); });
    if (known.size() < 2) return {undefined, 0, std::numeric_limits<double>::infinity()};

    const double mean_square = runs_.mean_half_square(known, output_);
    const double value = mean_square / spread_.variance;
    const auto rows = static_cast<double>(known.size());
    const double hidden = std::fmax(change_of_event(), known_change / spread_.variance);
    const double unseen = -std::log(1 - confidence_) * std::fmax(hidden, 0) / rows;
    if (mean_square == 0) return {0, 0, std::min(unseen, 1.0)};
    const double factor =
        std::exp(student_quantile(confidence_, known.size() - 1) *
                 std::sqrt(std::max(variance_of_log(known, mean_square), least_spread / rows)));
    const double high = std::max(value * factor, value + unseen);
    return {value, value / factor, std::min(high, std::max(value, 1.0))};
  }

 private:
  /// Every base run counts in the variance, and only those of `pairs` in the mean square.
  [[nodiscard]] double variance_of_log(const std::vector<RunPair>& pairs,
                                       double mean_square) const {
    const auto of_variance = [&](double y) {
      return (std::pow(y - spread_.mean, 2) / spread_.variance - 1) /
             static_cast<double>(values_.size() - 1);
    };
    double sum = 0;
    for (const double y : values_) sum += std::pow(of_variance(y), 2);
    for (const RunPair& pair : pairs) {
      const double own = (runs_.half_square(pair, output_) / mean_square - 1) /
                         static_cast<double>(pairs.size() - 1);
      sum += own * (own - 2 * of_variance(runs_.output(pair.base, output_)));
    }
    return std::max(sum, 0.0);
  }

  /// What a change of an event adds to a sum of shares, as in moments/events.cpp, or else NaN.
  [[nodiscard]] double change_of_event() const {
    const double offset =
        std::abs(spread_.mean - usual_extreme(values_)) / std::sqrt(spread_.variance);
    return std::pow(offset + 1 / offset, 2) / 2;
  }

  const SearchRuns& runs_;
  std::size_t output_;
  double confidence_;
  std::vector<double> values_;
  Spread spread_;
};

void append(const Share& share, std::vector<double>& values, Interval& ci) {
  values.push_back(share.value);
  ci.low.push_back(share.low);
  ci.high.push_back(share.high);
}

void add_indices(const Search& search, const std::vector<OutputTotals>& outputs,
                 Screening& result) {
  const Measurement& measured = search.measurement();
  std::vector<std::vector<Share>> shares(measured.kept.size());
  std::vector<double> largest(shares.size());
  for (std::size_t i = 0; i < shares.size(); ++i) {
    const RunPair change = search.largest_change(measured.kept[i]);
    for (const OutputTotals& output : outputs) {
      shares[i].push_back(output.total(measured.of_kept[i], output.half_square(change)));
      largest[i] = std::fmax(largest[i], shares[i].back().value);
    }
  }
  Indices order(shares.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(),
            [&](auto a, auto b) { return std::pair(-largest[a], a) < std::pair(-largest[b], b); });
  for (const std::size_t i : order) result.important.push_back(measured.kept[i]);
  for (std::size_t k = 0; k < outputs.size(); ++k) {
    for (const std::size_t i : order)
      append(shares[i][k], result.total_order, result.total_order_ci);
    append(outputs[k].total(measured.of_rest), result.rest, result.rest_ci);
    const double mean = outputs[k].spread().mean;
    const double half_width = outputs[k].mean_half_width();
    append({mean, mean - half_width, mean + half_width}, result.mean, result.mean_ci);
    result.variance.push_back(outputs[k].spread().variance);
  }
}

void check_runs(const Search& search, const Context& context, const Screening& result,
                Findings& findings) {
  if (result.failed > 0) {
    findings.push_back(
        {"dropped",
         text(with_commas(result.failed), " of ", with_commas(result.evaluations),
              " runs failed and were dropped. This can bias the result, and can hide an input "
              "that only decides whether a run fails.",
              context.exception.empty() ? ""
                                        : " The first exception was " + context.exception + ".")});
  }
  const std::vector<RunPair>& of_rest = search.measurement().of_rest;
  std::size_t rows = 0;
  for (std::size_t k = 0; k < result.outputs; ++k) {
    const auto is_known = [&](RunPair pair) {
      return !std::isnan(search.runs().half_square(pair, k));
    };
    const auto known = std::count_if(of_rest.begin(), of_rest.end(), is_known);
    rows = std::max(rows, static_cast<std::size_t>(known));
  }
  if (!of_rest.empty() && rows < least_rest_rows) {
    findings.push_back({"small_sample",
                        text("Only ", rows, " base samples were left to measure the other inputs, ",
                             "which is too few to rely on. Give more runs."),
                        Withdraws::everything});
  }
}

/// The upper limits hold all the same, since noise only adds to a total.
void check_noise(const Search& search, const Screening& result, const Withdrawn& withdrawn,
                 const OutputLabels& labels, Findings& findings) {
  Indices noisy;
  double largest = 0;
  for (std::size_t k = 0; k < result.outputs; ++k) {
    const double share = search.runs().mean_half_square(search.repeats(), k) / result.variance[k];
    if (withdrawn.ignored[k] || std::isnan(result.rest[k]) || std::isnan(share)) continue;
    if (share > notable_noise) noisy.push_back(k);
    largest = std::max(largest, share);
  }
  if (noisy.empty()) return;
  findings.push_back(
      {"undeclared_noise",
       text(output_subject(noisy, result.outputs, labels.names),
            " differs between runs with the same inputs, by about ", std::setprecision(2),
            std::min(largest, 1.0),
            " of its variance. That noise is in every total index and in the rest, and hides "
            "inputs. Give the model one fixed seed, or average several runs."),
       Withdraws::nothing,
       {},
       noisy});
}

std::string what_would_help(const Search& search, double rest, double most) {
  if (rest < negligible_share) {
    return text("The rest is small, but may reach ", std::setprecision(2), most,
                ". More runs would show whether it can be fixed.");
  }
  if (search.was_cut_short()) {
    return "The rest is not small, and the search ran out of runs. More runs would find more "
           "inputs. With a checkpoint, they add to these.";
  }
  return "The rest is not small, but no further input stands out: many small effects add up, or an "
         "effect is rare. Fixing them would lose that share of the variance. Put related inputs "
         "into groups, or give more runs.";
}

void advise(const Search& search, const Withdrawn& withdrawn, Screening& result) {
  // The rest stands for a single input without a name.
  const auto bounds = withdrawn.applied_to(result.rest_ci.high);
  if (!bounds) return;
  double most = undefined;
  double rest = undefined;
  for (std::size_t k = 0; k < result.outputs; ++k) {
    if (std::isnan((*bounds)[k])) continue;
    most = std::fmax(most, (*bounds)[k]);
    rest = std::fmax(rest, result.rest[k]);
  }
  if (std::isnan(most)) return;
  if (most >= negligible_share) {
    result.advice = what_would_help(search, rest, most);
    return;
  }
  const Indices& kept = search.measurement().kept;
  for (std::size_t g = 0; g < result.names.size(); ++g) {
    if (!std::binary_search(kept.begin(), kept.end(), g)) result.fixable.push_back(g);
  }
  result.fixable_total = most;
}

/// The rest's index is what is lost at a typical point, and a thousand inputs that are all at their
/// medians are none. A random point costs twice that index, on average.
bool medians_will_do(const Search& search, const Withdrawn& withdrawn, const Screening& result) {
  const std::vector<RunPair>& pairs = search.measurement().at_medians;
  for (std::size_t k = 0; k < result.outputs && !pairs.empty(); ++k) {
    if (withdrawn.ignored[k] || withdrawn.minor[k] || std::isnan(result.rest[k])) continue;
    const double loss = search.runs().mean_half_square(pairs, k) / result.variance[k];
    if (std::isnan(loss) || loss > negligible_share) return false;
  }
  return true;
}

}  // namespace

Conclusion conclude(const Search& search, const Context& context) {
  check_confidence(context.request.confidence);
  const SearchRuns& runs = search.runs();
  const Measurement& measured = search.measurement();
  if (runs.done() < runs.size()) {
    refuse("The screening is not finished. Make its runs with `sobolstream run`.");
  }
  Screening result;
  result.outputs = runs.outputs();
  result.names = context.names;
  result.n = measured.bases.size();
  result.evaluations = runs.size();
  result.failed = runs.failed();
  result.confidence = context.request.confidence;
  result.sampler = Sampler::random;

  std::vector<OutputTotals> outputs;
  std::vector<OutputFacts> facts;
  outputs.reserve(runs.outputs());
  facts.reserve(runs.outputs());
  for (std::size_t k = 0; k < runs.outputs(); ++k) {
    facts.push_back(outputs.emplace_back(search, k, context.request).spread().facts);
  }
  add_indices(search, outputs, result);

  const OutputLabels labels = context.labels.value_or(plain_labels(runs.outputs()));
  Findings findings = context.earlier;
  check_runs(search, context, result, findings);
  Runs behind{static_cast<double>(result.n), 1, false};
  behind.only_totals = true;
  const OutputEvidence evidence{behind, facts, result.variance,
                                [&](std::size_t k) { return runs.column(measured.bases, k); },
                                [](std::size_t) { return true; }};
  for (Finding& finding : check_outputs(evidence, labels)) findings.push_back(std::move(finding));
  const Withdrawn withdrawn(findings, {""}, result.variance, labels.series);
  check_noise(search, result, withdrawn, labels, findings);
  advise(search, withdrawn, result);
  if (has_code(findings, "undeclared_noise")) result.advice.clear();  // the warning has the remedy
  const bool at_medians = medians_will_do(search, withdrawn, result);
  if (!at_medians && !result.fixable.empty()) {
    result.advice =
        "Do not fix them all at their medians, where the model is not as it usually is. The "
        "reduced "
        "inputs have them at a random point instead.";
  }
  list_warnings(findings, result);
  return {std::move(result), std::move(findings), runs.centre(at_medians)};
}

}  // namespace sobolstream::detail
