#include "advice.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <unordered_set>
#include <utility>

#include "support/message.hpp"

namespace sobolstream::detail {
namespace {

/// The share of a map's variance that its smallest cells may hold together.
constexpr double smallest_share = 0.001;

/// A curve keeps its small values, such as those of early times, if they are sure.
void mark_minor(const Series& series, const std::vector<double>& variance,
                const std::vector<bool>& unsure, std::vector<bool>& minor) {
  const auto of = [&](std::size_t k) { return std::isnan(variance.at(k)) ? 0 : variance[k]; };
  std::vector<std::size_t> rising = series.outputs;
  double whole = 0;
  for (const std::size_t k : rising) whole += of(k);
  const bool any_unsure =
      std::any_of(rising.begin(), rising.end(), [&](auto k) { return unsure[k]; });
  if (rising.size() < least_cells || whole == 0 || (series.axes < 2 && !any_unsure)) return;
  std::sort(rising.begin(), rising.end(),
            [&](auto a, auto b) { return std::pair(of(a), a) < std::pair(of(b), b); });
  double in_all = 0;
  double in_unsure = 0;
  for (const std::size_t k : rising) {
    in_all += of(k);
    in_unsure += unsure[k] ? of(k) : 0;
    minor[k] = (unsure[k] && in_unsure <= negligible_share * whole) ||
               (series.axes > 1 && in_all <= smallest_share * whole);
  }
}

}  // namespace

Withdrawn::Withdrawn(const Findings& findings, const Names& input_names,
                     const std::vector<double>& variance, const std::vector<Series>& series)
    : inputs(input_names.size()),
      unsure(variance.size()),
      ignored(variance.size()),
      minor(variance.size()) {
  std::unordered_set<std::string> named;
  for (const Finding& finding : findings) {
    const Withdraws what = finding.withdraws;
    if (what == Withdraws::everything) everything = true;
    if (what == Withdraws::inputs) named.insert(finding.inputs.begin(), finding.inputs.end());
    for (const std::size_t k : finding.outputs) {
      if (what == Withdraws::outputs) unsure.at(k) = true;
      if (what == Withdraws::say) ignored.at(k) = true;
    }
  }
  for (std::size_t j = 0; j < inputs.size() && !named.empty(); ++j) {
    inputs[j] = named.count(input_names[j]) > 0;
  }
  for (const Series& each : series) mark_minor(each, variance, unsure, minor);
}

std::optional<std::vector<double>> Withdrawn::applied_to(std::vector<double> bounds) const {
  const std::size_t d = inputs.size();
  if (bounds.size() != d * unsure.size()) throw std::logic_error("bounds of another shape");
  if (everything) return std::nullopt;
  for (std::size_t k = 0; k < unsure.size(); ++k) {
    const bool has_say = !minor[k] && !ignored[k];
    if (has_say && unsure[k]) return std::nullopt;
    for (std::size_t j = 0; j < d; ++j) {
      double& bound = bounds[k * d + j];
      if (!has_say) bound = std::numeric_limits<double>::quiet_NaN();
      if (inputs[j] && !std::isnan(bound)) bound = std::numeric_limits<double>::infinity();
    }
  }
  return bounds;
}

Fixable choose_fixable(const std::vector<double>& bounds, std::size_t inputs) {
  std::vector<const double*> rows;
  for (std::size_t at = 0; at < bounds.size(); at += inputs) {
    const double* row = &bounds[at];
    if (!std::all_of(row, row + inputs, [](double b) { return std::isnan(b); }))
      rows.push_back(row);
  }
  if (rows.empty()) return {};
  const auto cost = [&](std::size_t k, std::size_t j) {
    return std::isnan(rows[k][j]) ? std::numeric_limits<double>::infinity()
                                  : std::max(rows[k][j], 0.0);
  };
  std::vector<double> largest(inputs);
  for (std::size_t k = 0; k < rows.size(); ++k) {
    for (std::size_t j = 0; j < inputs; ++j) largest[j] = std::max(largest[j], cost(k, j));
  }
  std::vector<std::size_t> order(inputs);
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(),
            [&](auto a, auto b) { return std::pair(largest[a], a) < std::pair(largest[b], b); });

  Fixable fixable;
  std::vector<double> spent(rows.size());
  for (const std::size_t j : order) {
    if (largest[j] >= negligible_share) break;
    double most = 0;
    for (std::size_t k = 0; k < rows.size(); ++k) most = std::max(most, spent[k] + cost(k, j));
    if (most >= negligible_share) continue;
    for (std::size_t k = 0; k < rows.size(); ++k) spent[k] += cost(k, j);
    fixable.inputs.push_back(j);
    fixable.bound = most;
  }
  std::sort(fixable.inputs.begin(), fixable.inputs.end());
  return fixable;
}

bool meets_tol(double widest, double tol, const Findings& findings) {
  const auto delays = [](const Finding& finding) { return finding.delays_tol; };
  return widest < tol && std::none_of(findings.begin(), findings.end(), delays);
}

Finding tol_missed(double tol, const std::string& option, std::uint64_t size) {
  return {"tol_missed", text("The tolerance tol=", tol, " was not reached with ", option, "=",
                             with_commas(size), ". Raise ", option, " or the tolerance.")};
}

}  // namespace sobolstream::detail
