#include "assess.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <limits>
#include <numeric>
#include <utility>

#include "advice.hpp"
#include "moments/student.hpp"
#include "output_checks.hpp"
#include "support/limits.hpp"
#include "support/message.hpp"

namespace sobolstream::detail {
namespace {

/// Below this n, a mean of squares is so skewed that, of many intervals, some miss grossly.
constexpr std::uint64_t least_sample = 64;
constexpr std::size_t many_indices = 8;
constexpr std::uint64_t samples_per_index = 2;
/// The expected number of gross misses in one result that is worth a warning.
constexpr double notable_misses = 0.12;
/// Noise puts the total index of every input that it depends on near 1.
constexpr double noisy_totals = 1.5;

/// Judges one set of estimates: those of each output, or those of all as one.
class Assessor {
 public:
  Assessor(const Moments& moments, const Formula& formula, const Context& context, Estimates& found)
      : moments_(moments),
        formula_(formula),
        context_(context),
        found_(found),
        summary_(found.summary),
        labels_(context.labels.value_or(plain_labels(moments.outputs()))),
        findings_(context.earlier) {
    if (is_pooled()) labels_ = {};
  }

  Findings run() {
    summary_.names = context_.names;
    check_sections();
    check_dropped();
    check_sample_size();
    check_values();
    check_replicates();
    check_missed_effects();
    for (const Check& check : context_.checks) check(moments_, found_, context_.request, findings_);
    check_range();
    judge_tol();
    advise();
    list_warnings(findings_, summary_);
    return std::move(findings_);
  }

 private:
  [[nodiscard]] bool is_pooled() const { return summary_.outputs != moments_.outputs(); }

  [[nodiscard]] Withdrawn withdrawn() const {
    return {findings_, summary_.names, summary_.variance, labels_.series};
  }

  void check_sections() {
    const std::vector<std::uint64_t>& counts = moments_.counts();
    if (counts.size() == 1 || *std::max_element(counts.begin(), counts.end()) < moments_.kept()) {
      return;
    }
    findings_.push_back({"small_sample",
                         "All the rows fell into one section, so there are no intervals. When "
                         "parts are single rows, give each its row's number as `start`."});
  }

  void check_dropped() {
    if (moments_.failed() == 0 || has_code(findings_, "dropped")) return;
    Finding finding{
        "dropped",
        text(moments_.failed(), " of ", moments_.n(), " base samples failed and were dropped. ",
             only_ranks(formula_) ? "This can bias the result, and hide an input that decides "
                                    "whether a run fails."
             : moments_.layout().runs() == 1
                 ? "The indices are those of the inputs for which the model works."
                 : "This can bias the result. The indices are only valid if the failures are "
                   "unrelated to the inputs, or if runs fail only where a single input passes a "
                   "fixed limit. If you know where the model works, say so with constraint=. "
                   "Or for first-order indices over that region, use first=First::dlr with "
                   "total=Total::none.")};
    if (!context_.exception.empty()) {
      finding.message += text(" The first exception was ", context_.exception, ".");
    }
    finding.lasting = true;
    findings_.push_back(std::move(finding));
  }

  void check_sample_size() {
    if (only_ranks(formula_)) return;
    const std::uint64_t n = moments_.kept();
    const std::size_t indices = formula_.empty() ? 0 : formula_.front().size;
    // Calibrated intervals have no slack to cover that skew, however few they are.
    const bool divided = moments_.replicates() > 1;
    const bool crowded = indices >= many_indices && n < samples_per_index * indices;
    const bool mostly_failed = moments_.failed() > n;
    if (n >= least_sample || !(divided || crowded || mostly_failed)) return;
    std::string purpose = crowded ? text("for ", indices, " indices") : "to rely on";
    if (divided) purpose = "to divide into replicates";
    const std::string message =
        text("n=", n, mostly_failed ? " remaining" : "", " base samples are too few ", purpose,
             ": an index may be far outside its interval. Use n=", least_sample, " or more.");
    findings_.push_back({"small_sample", message, Withdraws::everything, {}, {}, true});
  }

  [[nodiscard]] bool may_be_noise(std::size_t output) const {
    const Estimate* total = found_.field("total_order");
    if (total == nullptr) return true;
    const std::size_t d = total->values.size() / summary_.outputs;
    const double* values = &total->values[output * d];
    return std::accumulate(values, values + d, 0.0) > noisy_totals;
  }

  void check_values() {
    const Runs runs{static_cast<double>(moments_.kept()),
                    static_cast<double>(moments_.layout().anchors().size()),
                    moments_.replicates() > 1, "base samples", only_ranks(formula_)};
    const auto values = [&](std::size_t k) {
      return is_pooled() ? std::vector<double>() : moments_.kept_runs().column(k);
    };
    const auto noise = [&](std::size_t k) { return may_be_noise(k); };
    Findings found =
        check_outputs({runs, found_.outputs, summary_.variance, values, noise}, labels_);
    std::move(found.begin(), found.end(), std::back_inserter(findings_));
    if (is_pooled()) check_parts_of_pool(runs);
  }

  /// A failure code in any output spoils their average.
  void check_parts_of_pool(const Runs& runs) {
    const std::vector<OutputFacts> facts(moments_.outputs());
    const std::vector<double> variance(moments_.outputs(), 1);
    const OutputEvidence each{runs, facts, variance,
                              [&](std::size_t k) { return moments_.kept_runs().column(k); },
                              [](std::size_t) { return false; }};
    const OutputLabels labels = context_.labels.value_or(plain_labels(moments_.outputs()));
    for (Finding& finding : check_outputs(each, labels)) {
      finding.outputs = {0};
      findings_.push_back(std::move(finding));
    }
  }

  /// Of many wide intervals from a few replicates, one may well be too narrow by half.
  void check_replicates() {
    // Fewer give intervals that are always rough, which a report says without a warning.
    const int replicates = moments_.replicates();
    if (replicates < replicates_for_tol || replicates >= int{kernels::lanes}) return;
    if (has_code(findings_, "small_sample") || has_code(findings_, "few_runs")) return;
    std::vector<std::size_t> counts(summary_.outputs + 1);
    for (std::size_t f = 0; f < formula_.size(); ++f) {
      const Estimate& field = found_.fields[f];
      for (std::size_t i = 0; i < field.values.size() && formula_[f].relative; ++i) {
        if (field.ci.high[i] - field.values[i] > negligible_share) ++counts[i / formula_[f].size];
      }
    }
    const std::size_t wide = *std::max_element(counts.begin(), counts.end());
    const auto freedom = static_cast<std::size_t>(replicates - 1);
    const double gross = 1 - student_within(2 * student_quantile(0.95, freedom), freedom);
    if (gross * static_cast<double>(wide) < notable_misses) return;
    findings_.push_back(
        {"small_sample",
         text(replicates, " replicates are too few for ", wide,
              " wide intervals: by chance, one of them may well be far too narrow. Raise n, or ",
              "use replicates=", kernels::lanes, ".")});
  }

  void check_missed_effects() {
    std::vector<std::size_t> outputs;
    for (std::size_t k = 0; k < summary_.outputs; ++k) {
      if (found_.outputs[k].missed_effect) outputs.push_back(k);
    }
    if (outputs.empty()) return;
    findings_.push_back(
        {"missed_effect",
         output_subject(outputs, summary_.outputs, labels_.names) +
             " has an effect too rough for EASI and RBD, so a first-order index may "
             "be too low, beyond its interval. Use first=First::dlr.",
         Withdraws::nothing,
         {},
         outputs});
  }

  /// Looks for an index that lies further outside 0 to 1 than sampling error can explain.
  void check_range() {
    const Withdrawn doubts = withdrawn();
    if (doubts.everything) return;
    bool impossible = first_orders_exceed_one(doubts);
    for (const char* name : {"first_order", "total_order"}) {
      const Estimate* field = found_.field(name);
      for (std::size_t i = 0; field != nullptr && i < field->values.size(); ++i) {
        const std::size_t k = i / (field->values.size() / summary_.outputs);
        const double excess = std::abs(field->values[i] - 0.5) - 0.5;
        const double width = field->ci.high[i] - field->ci.low[i];
        if (excess > 2 * width && excess > sure_excess && !doubts.unsure[k] && !doubts.ignored[k]) {
          impossible = true;
        }
      }
    }
    if (!impossible) return;
    // Another finding is more likely to name the cause.
    const bool is_explained = std::any_of(findings_.begin(), findings_.end(), [](const Finding& f) {
      return f.withdraws != Withdraws::nothing || f.code == "dropped";
    });
    findings_.push_back(
        {"impossible_indices",
         is_explained
             ? ""
             : "Some indices lie far outside 0 to 1, or add up to far more, so the result cannot "
               "be "
               "trusted. Each output must belong to its run, which must depend only on its own "
               "inputs and draw its own random numbers. If so, raise n.",
         Withdraws::everything});
  }

  /// Those of independent inputs add up to 1 at most. Each is given twice its interval's reach.
  [[nodiscard]] bool first_orders_exceed_one(const Withdrawn& doubts) const {
    const Estimate* first = found_.field("first_order");
    const bool independent = std::any_of(formula_.begin(), formula_.end(),
                                         [](const Field& field) { return field.bounds_totals; });
    if (first == nullptr || !independent) return false;
    const std::size_t d = first->values.size() / summary_.outputs;
    for (std::size_t k = 0; k < summary_.outputs; ++k) {
      double least = 0;
      for (std::size_t i = k * d; i < (k + 1) * d; ++i) {
        least += first->values[i] - (first->ci.high[i] - first->ci.low[i]);
      }
      if (least > 1 + sure_excess && !doubts.unsure[k] && !doubts.ignored[k]) return true;
    }
    return false;
  }

  void judge_tol() {
    if (!context_.tol) return;
    const std::vector<bool> ignored = withdrawn().ignored;
    // If no other output has a say, more runs would never end.
    const bool all_count = std::find(ignored.begin(), ignored.end(), false) == ignored.end();
    double widest = std::numeric_limits<double>::quiet_NaN();
    for (std::size_t f = 0; f < formula_.size(); ++f) {
      const Interval& ci = found_.fields[f].ci;
      for (std::size_t i = 0; i < ci.low.size(); ++i) {
        if (all_count || !ignored[i / formula_[f].size]) {
          widest = std::fmax(widest, (ci.high[i] - ci.low[i]) / 2);
        }
      }
    }
    const bool met = meets_tol(widest, *context_.tol, findings_);
    summary_.converged = met;
    if (!met && summary_.n == context_.last_size) {
      findings_.push_back(tol_missed(*context_.tol, "n", summary_.n));
    }
  }

  void advise() {
    for (std::size_t f = 0; f < formula_.size(); ++f) {
      if (!formula_[f].bounds_totals) continue;
      if (const auto left = withdrawn().applied_to(found_.fields[f].ci.high)) {
        const Fixable chosen = choose_fixable(*left, formula_[f].size);
        summary_.fixable = chosen.inputs;
        summary_.fixable_total = chosen.bound;
      }
    }
  }

  const Moments& moments_;
  const Formula& formula_;
  const Context& context_;
  Estimates& found_;
  Summary& summary_;
  OutputLabels labels_;
  Findings findings_;
};

}  // namespace

Assessment assess(const Moments& moments, const Formula& formula, const Context& context) {
  Estimates found = estimate(moments, formula, context.request);
  if (found.pooled) Assessor(moments, formula, context, *found.pooled).run();
  Findings findings = Assessor(moments, formula, context, found).run();
  return {std::move(found), std::move(findings)};
}

OutputLabels plain_labels(std::size_t outputs) {
  if (outputs <= few_outputs) return {};
  Series all{std::vector<std::size_t>(outputs)};
  std::iota(all.outputs.begin(), all.outputs.end(), 0);
  return {{}, {all}};
}

void list_warnings(const Findings& findings, Summary& summary) {
  for (const Finding& finding : findings) {
    if (finding.message.empty()) continue;
    summary.warnings.push_back(finding.message);
    summary.diagnostics.push_back({finding.code, finding.message, finding.inputs});
  }
}

Finding pending_rows(std::uint64_t count) {
  Finding finding{"pending",
                  text(with_commas(count),
                       " base samples are still pending, and are not in this result. That can bias "
                       "it if they are the slow or failing ones, or follow a pattern such as every "
                       "tenth id.")};
  finding.lasting = true;
  return finding;
}

}  // namespace sobolstream::detail
