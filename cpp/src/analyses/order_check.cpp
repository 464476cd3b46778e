// For any model, stochastic or not, f(A) and f(B) are independent, and f(AB_i) correlates with them
// by 1 - T_i and S_i (Saltelli 2002). Outputs in another order break that pattern.
#include "order_check.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include "assessment/advice.hpp"
#include "scheme.hpp"

namespace sobolstream::detail {
namespace {

/// With fewer base samples, chance hides the pattern.
constexpr std::uint64_t least_rows = 32;
/// The level of the intervals. A result has three bounds for each input, and none may fail by
/// chance.
constexpr double confidence = 0.9999;
/// Runs count as unrelated up to this many standard errors of their correlation,
constexpr double standard_errors = 2.5;
/// but always below the first limit, which lagged Sobol' points reach, and never above the second.
constexpr double least_related = 0.1;
constexpr double surely_related = 0.4;
/// A wrong order affects all outputs alike, so a few of them are enough to examine.
constexpr std::size_t most_outputs = 64;

/// The mean over the inputs of the correlations of f(AB_i) with f(A) and f(B). It is 1 for an
/// additive model, and 0 for unrelated runs.
double resemblance(const IndexLayout& layout, const Means& s) {
  double sum = 0;
  for (const IndexLayout::Step& step : layout.steps) {
    sum += s[layout.a.square] + s[step.with_a] + s[layout.ab] + s[step.with_b];
  }
  return sum / (static_cast<double>(layout.steps.size()) * s.variance);
}

/// Quantities that are at most 0 for every model.
void excesses(const IndexLayout& layout, const Means& s, double* values) {
  *values++ = s[layout.ab] / s.variance;
  *values++ = -s[layout.ab] / s.variance;
  if (layout.scheme.dependent) return;  // whose indices obey none of the bounds below
  double all_first = 0;
  for (const IndexLayout::Step& step : layout.steps) all_first += s[step.with_b] / s.variance;
  for (const IndexLayout::Step& step : layout.steps) {
    const double first = s[step.with_b] / s.variance;
    const double total = s[step.square] / (2 * s.variance);
    *values++ = -first;
    *values++ = first - total;
    *values++ = total + (all_first - first) - 1;  // the others' main effects lie outside T_i
  }
}

/// Up to `most_outputs` of those that vary and are not in doubt, evenly spread.
std::vector<std::size_t> outputs_to_examine(const Estimates& found, const Findings& findings,
                                            std::size_t outputs) {
  const std::vector<double>& variances = found.summary.variance;
  const Withdrawn doubts(findings, {}, variances, {});
  std::vector<std::size_t> all;
  for (std::size_t k = 0; k < outputs; ++k) {
    const std::size_t own = variances.size() == outputs ? k : 0;  // if they are pooled
    if (!doubts.unsure[own] && !doubts.ignored[own] && variances[own] > 0) all.push_back(k);
  }
  std::vector<std::size_t> some(std::min(all.size(), most_outputs));
  for (std::size_t i = 0; i < some.size(); ++i) some[i] = all[i * all.size() / some.size()];
  return some;
}

/// The mean of a field's values over some outputs.
std::vector<double> mean_over(const std::vector<std::size_t>& outputs,
                              const std::vector<double>& values, std::size_t size) {
  std::vector<double> means(size);
  for (const std::size_t k : outputs) {
    for (std::size_t i = 0; i < size; ++i) {
      means[i] += values[k * size + i] / static_cast<double>(outputs.size());
    }
  }
  return means;
}

/// What shows a wrong order, or nothing.
std::string symptom_of(const Moments& moments, const Estimates& found, const Request& request,
                       const Findings& findings, bool related) {
  const auto layout = IndexLayout::of(moments);
  if (!layout->scheme.paired || moments.kept() < least_rows) return "";

  const std::size_t steps = layout->steps.size();
  const std::size_t bounds = 2 + (layout->scheme.dependent ? 0 : 3 * steps);
  const Formula formula{
      {"resemblance", 1, [&](const Means& s, double* value) { *value = resemblance(*layout, s); }},
      {"excesses", bounds, [&](const Means& s, double* values) { excesses(*layout, s, values); }}};
  const std::vector<std::size_t> examined = outputs_to_examine(found, findings, moments.outputs());
  if (examined.empty()) return "";
  Request own{confidence};
  own.rounding.clear();
  for (const std::size_t k : examined) own.rounding.push_back(request.rounding_of(k));
  const Estimates pattern = estimate(moments.select(examined, {examined.size()}), formula, own);

  std::vector<std::size_t> telling;  // which leaves out those that are constant to rounding
  for (std::size_t k = 0; k < examined.size(); ++k) {
    if (!std::isnan(pattern.fields[0].values[k])) telling.push_back(k);
  }
  if (telling.empty()) return "";

  const auto rows = static_cast<double>(moments.kept());
  const double chance = standard_errors * std::sqrt(2 / (static_cast<double>(steps) * rows));
  const double least = std::clamp(chance, least_related, surely_related);
  if (!related && mean_over(telling, pattern.fields[0].values, 1)[0] < least) {
    return "runs that share inputs do not resemble each other, unless the model is all noise or "
           "all "
           "interaction";
  }

  // Failures that depend on the inputs tie A to B, and have a warning of their own.
  const double dropped = static_cast<double>(moments.failed()) / rows;
  const std::vector<double> lows = mean_over(telling, pattern.fields[1].ci.low, bounds);
  if (std::any_of(lows.begin(), lows.end(),
                  [&](double low) { return low > sure_excess + dropped; })) {
    return "their correlations are impossible if the samples A and B are independent";
  }
  return "";
}

}  // namespace

Check order_check(bool related) {
  return [related](const Moments& moments, const Estimates& found, const Request& request,
                   Findings& findings) {
    // Correlated columns and small samples break the bounds too.
    for (const Finding& finding : findings) {
      if (finding.code == "out_of_order" || finding.code == "correlated_columns") return;
      if (finding.code == "small_sample" && finding.delays_tol) return;
    }
    const std::string symptom = symptom_of(moments, found, request, findings, related);
    if (!symptom.empty()) findings.push_back(out_of_order(symptom));
  };
}

Finding out_of_order(const std::string& symptom) {
  Finding finding{
      "out_of_order",
      "The outputs look shuffled or out of order: " + symptom +
          ". If they do not belong to their rows, every index is wrong. Give one output "
          "for each row of the sample, in its order.",
      Withdraws::everything};
  finding.lasting = true;
  return finding;
}

}  // namespace sobolstream::detail
