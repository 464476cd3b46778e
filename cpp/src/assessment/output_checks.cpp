#include "output_checks.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <set>

#include "advice.hpp"
#include "support/message.hpp"

namespace sobolstream::detail {
namespace {

using Outputs = std::vector<std::size_t>;

/// Below this kurtosis a short sample is only short, which its wide intervals show.
constexpr double ordinary_kurtosis = 12;
/// With this many carriers, what the sample misses is a negligible share of the variance.
constexpr double enough_carriers = 1000;
/// A total index is a plain mean of squares, whose interval widens with the tail.
constexpr double carriers_for_totals = 5;
/// Fewer distinct values are levels, such as counts, and show no scale of their own.
constexpr std::size_t least_levels = 10;
/// Rounding errors add up to at most this many steps of the last digit.
constexpr double rounding_steps = 1000;
/// Smaller values that have few digits are the remains of a cancellation.
constexpr double tiny_size = 0x1p-20;

bool is_varying(const OutputEvidence& evidence, std::size_t k) {
  return evidence.facts[k].undefined == Undefined::no;
}

/// A constant cell of a curve or field that varies elsewhere, as at time 0, is no cause for alarm.
std::vector<bool> expected_constants(const OutputEvidence& evidence, const OutputLabels& labels) {
  std::vector<bool> expected(evidence.facts.size());
  for (const Series& series : labels.series) {
    const Outputs& cells = series.outputs;
    const bool varies =
        std::any_of(cells.begin(), cells.end(), [&](auto k) { return is_varying(evidence, k); });
    for (const std::size_t k : cells) {
      expected[k] = varies && evidence.facts[k].undefined == Undefined::constant;
    }
  }
  return expected;
}

void find_undefined(const OutputEvidence& evidence, const OutputLabels& labels, Findings& found) {
  const std::vector<bool> expected = expected_constants(evidence, labels);
  Outputs outputs;
  bool is_news = false;
  for (std::size_t k = 0; k < expected.size(); ++k) {
    if (is_varying(evidence, k)) continue;
    outputs.push_back(k);
    is_news = is_news || !expected[k];
  }
  if (!is_news) return;
  const auto count = [&](Undefined why) {
    const auto has_it = [&](std::size_t k) { return evidence.facts[k].undefined == why; };
    return static_cast<std::size_t>(std::count_if(outputs.begin(), outputs.end(), has_it));
  };
  const std::string which = output_subject(outputs, expected.size(), labels.names);
  std::string message =
      which +
      " does not vary beyond rounding, so its indices are NaN. If it should vary, check the "
      "inputs' ranges, remove a large offset from the output, or raise n.";
  if (count(Undefined::constant) < outputs.size()) {
    Names causes;
    const auto note = [&](Undefined why, const char* words) {
      if (count(why) > 0) causes.push_back(text(count(why), words));
    };
    note(Undefined::missing, " always missing");
    note(Undefined::too_small, " too small to square (rescale to analyze)");
    note(Undefined::constant, " constant");
    // The names of a field's cells would fill lines, and bury the count.
    const std::string subject =
        outputs.size() > 3 ? text(outputs.size(), " outputs have") : which + " has";
    message = text(subject, " NaN indices: ", joined(causes), ". Other outputs are not affected.");
  }
  found.push_back({"constant", message, Withdraws::nothing, {}, outputs});
}

/// Whether the values differ only in their last digits, or in those of the numbers that they are
/// a difference of. Most of them are then multiples of one step.
bool is_rounding_error(const OutputEvidence& evidence, std::size_t output,
                       const std::vector<double>& values) {
  if (values.size() < least_levels) return false;
  const double deviation = std::sqrt(evidence.variance[output]);
  const double step = std::exp2(std::ceil(std::log2(deviation / rounding_steps)));
  if (deviation >= tiny_size) {  // which may be a real effect beside a huge offset
    return step <= std::abs(values[0]) * std::numeric_limits<double>::epsilon() &&
           evidence.may_be_noise(output);
  }
  std::size_t fine = 0;
  std::size_t finer = 0;
  for (const double y : values) {
    if (std::fmod(y, step) != 0) {
      ++finer;
    } else if (std::fmod(y, tiny_size) != 0) {
      ++fine;
    }
  }
  return fine > finer;
}

/// Whether a shared extreme is farther from the other values than their standard deviation, and
/// than the span of their nearest levels. Few levels are taken as if there were more, as far apart.
bool stands_apart(const std::vector<double>& values, const Extreme& extreme) {
  if (extreme.count < 2 || values.size() < extreme.count + least_levels) return false;
  const auto others = static_cast<double>(values.size() - extreme.count);
  double gap = std::numeric_limits<double>::infinity();
  double mean = 0;
  for (const double value : values) {
    if (value == extreme.value) continue;
    gap = std::min(gap, std::abs(value - extreme.value));
    mean += value / others;
  }
  double squares = 0;
  for (const double value : values) {
    if (value != extreme.value) squares += std::pow((value - mean) / gap, 2);
  }
  if (squares >= others) return false;
  std::set<double> near;
  for (const double value : values) {
    if (value == extreme.value || std::abs(value - extreme.value) >= 2 * gap) continue;
    near.insert(value);
    if (near.size() >= least_levels) return true;
  }
  if (near.size() < 2) return false;
  const double spacing = (*near.rbegin() - *near.begin()) / static_cast<double>(near.size() - 1);
  return gap > spacing * least_levels;
}

/// Whether an extreme is twice as far from the other values as those span.
bool is_remote(const std::vector<double>& values, const Extreme& extreme) {
  std::vector<double> others;
  std::remove_copy(values.begin(), values.end(), std::back_inserter(others), extreme.value);
  const auto [low, high] = std::minmax_element(others.begin(), others.end());
  return std::max(*low - extreme.value, extreme.value - *high) > 2 * (*high - *low);
}

std::optional<Extreme> failure_code_in(const std::vector<double>& values, bool on_grid) {
  if (values.empty()) return std::nullopt;
  for (const Extreme& extreme : extremes_of(values)) {
    if (stands_apart(values, extreme) && (!on_grid || is_remote(values, extreme))) return extreme;
  }
  return std::nullopt;
}

/// A front jumps from the value at which other cells of its curve or field rest, in a few cells.
void forget_fronts(const OutputEvidence& evidence, const OutputLabels& labels,
                   std::vector<std::optional<Extreme>>& codes) {
  for (const Series& series : labels.series) {
    std::size_t varying = 0;
    std::size_t marked = 0;
    for (const std::size_t k : series.outputs) {
      varying += is_varying(evidence, k) ? 1 : 0;
      marked += codes[k] ? 1 : 0;
    }
    if (marked == 0 || 2 * marked > varying) continue;
    std::set<double> at_rest;
    for (const std::size_t k : series.outputs) {
      const double usual = usual_extreme(evidence.values(k));
      if (!codes[k] && !std::isnan(usual)) at_rest.insert(usual);
    }
    for (const std::size_t k : series.outputs) {
      std::optional<Extreme>& code = codes[k];
      if (code && at_rest.count(code->value) > 0) code.reset();
    }
  }
}

bool too_few(const Runs& runs, double kurtosis) {
  // Of N runs, about k = N / kurtosis carry the variance. A first-order index rests on the rows in
  // which two runs are both among them, and for a weak input those number about k^2 / N.
  const double count = runs.rows * runs.per_row;
  if (runs.only_totals) return kurtosis > std::max(ordinary_kurtosis, count / carriers_for_totals);
  // Sobol' replicates are so even that they show under half of a rare event's kurtosis.
  const double limit = (runs.replicates ? 0.8 : 2) * std::sqrt(count);
  return kurtosis > std::max({limit, ordinary_kurtosis, count / enough_carriers});
}

Finding few_runs(const OutputEvidence& evidence, const OutputLabels& labels,
                 const Outputs& outputs) {
  Finding finding{"few_runs", "", Withdraws::outputs, {}, outputs, true};
  const Withdrawn withdrawn({finding}, {}, evidence.variance, labels.series);
  if (std::all_of(outputs.begin(), outputs.end(), [&](auto k) { return withdrawn.minor[k]; })) {
    finding.message =
        text("A handful of runs dominate the variance of ", with_commas(outputs.size()),
             " cells, so their indices are unreliable. They hold under 1% of their "
             "field's variance, and summaries and plots leave them out.");
    return finding;
  }
  const std::size_t output = *std::max_element(outputs.begin(), outputs.end(), [&](auto a, auto b) {
    return evidence.facts[a].kurtosis < evidence.facts[b].kurtosis;
  });
  const Runs& runs = evidence.runs;
  const double count = runs.rows * runs.per_row;
  const double worst = evidence.facts[output].kurtosis;
  const double wanted = std::max(worst * std::min(worst, enough_carriers), 4 * count);
  const double rows = std::exp2(std::ceil(std::log2(wanted / runs.per_row)));
  const bool is_event = !std::isnan(usual_extreme(evidence.values(output)));
  finding.message =
      text(output_subject(outputs, evidence.facts.size(), labels.names),
           " has a variance that is dominated by a handful of runs (about ",
           std::max(std::round(count / worst), 1.0), " of ", count,
           "), as with a rare event, a heavy tail or an outlier. Its indices may be far off, "
           "also beyond their intervals. Reliable indices need at least ",
           rows, " ", runs.unit, ". Or analyze a less extreme output, such as ",
           is_event ? "the safety margin behind the event." : "its logarithm.");
  return finding;
}

}  // namespace

std::string output_subject(const Outputs& outputs, std::size_t all, const Names& names) {
  Names which;
  for (const std::size_t k : outputs) {
    which.push_back(names.empty() ? text(k) : "'" + names.at(k) + "'");
  }
  if (!names.empty()) return "Output " + joined(which, 8);
  return all == 1 ? "The output" : "Output " + joined(which, 8) + " (from 0)";
}

Findings check_outputs(const OutputEvidence& evidence, const OutputLabels& labels) {
  const std::size_t count = evidence.facts.size();
  Findings found;
  find_undefined(evidence, labels, found);

  std::vector<bool> is_rounding(count);
  std::vector<std::optional<Extreme>> codes(count);
  std::size_t rows = 0;
  for (std::size_t k = 0; k < count; ++k) {
    if (!is_varying(evidence, k)) continue;
    const std::vector<double> values = evidence.values(k);
    rows = values.size();
    is_rounding[k] = is_rounding_error(evidence, k, values);
    if (!is_rounding[k]) codes[k] = failure_code_in(values, evidence.runs.on_grid);
  }
  forget_fronts(evidence, labels, codes);

  // Each output has one story.
  Outputs rounded;
  Outputs coded;
  Outputs unsure;
  for (std::size_t k = 0; k < count; ++k) {
    if (is_rounding[k]) {
      rounded.push_back(k);
    } else if (codes[k]) {
      coded.push_back(k);
    } else if (too_few(evidence.runs, evidence.facts[k].kurtosis)) {
      unsure.push_back(k);
    }
  }
  if (!rounded.empty()) {
    found.push_back({"rounding",
                     output_subject(rounded, count, labels.names) +
                         " varies only in its last digits, as rounding errors do. Its indices "
                         "mean little, and it has no say in which inputs can be fixed. If it "
                         "should vary, compute it without a large offset.",
                     Withdraws::say,
                     {},
                     rounded});
  }
  if (!coded.empty()) {
    const Extreme code = codes[coded[0]].value_or(Extreme{});
    found.push_back(
        {"failure_code",
         text(output_subject(coded, count, labels.names), " is exactly ", code.value, " in ",
              with_commas(code.count), " of ", with_commas(rows),
              " runs examined, far from its other values. If that marks a missing value or a "
              "failed run, the indices show only what causes those: give NaN instead, and use "
              "on_failure=OnFailure::drop. If it is a real value, the indices stand."),
         Withdraws::outputs,
         {},
         coded});
  }
  if (!unsure.empty()) found.push_back(few_runs(evidence, labels, unsure));
  return found;
}

}  // namespace sobolstream::detail
