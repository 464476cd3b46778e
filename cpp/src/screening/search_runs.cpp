#include "search_runs.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

#include "analyses/scheme.hpp"
#include "kernels/hash.hpp"
#include "support/message.hpp"

namespace sobolstream::detail {
namespace {

constexpr double missing = std::numeric_limits<double>::quiet_NaN();
/// Of the rows that are drawn in one call.
constexpr std::uint64_t most_drawn_values = 1 << 20;

/// The points are random. The intervals need independent rows, and a few dozen Sobol' points in
/// thousands of dimensions are no more even.
Plan plan_of_pairs(const SharedProblem& problem, std::uint64_t seed) {
  problem->need_independent_groups("screen");
  const auto layout = layout_for(Tag::screening, problem->groups.size(), 2);
  layout->anchor(0);
  const auto design = std::make_shared<PickFreezeDesign>(problem, sampled(*problem, 2),
                                                         std::vector<PickFreezeRun>{{0}, {1}});
  RunOptions options;
  options.seed = seed;
  options.sampler = Sampler::random;
  return {{design, layout, {}}, options};
}

}  // namespace

SearchRuns::SearchRuns(const SharedProblem& problem, std::uint64_t seed)
    : plan_(plan_of_pairs(problem, seed)) {}

RunId SearchRuns::add(Run run) {
  run.digest = kernels::hash(digest(size()), run.row);
  if (run.from < run.to) {
    for (const std::size_t word : {run.to, (*run.groups)[run.from], (*run.groups)[run.to - 1]}) {
      run.digest = kernels::hash(run.digest, word);
    }
  }
  runs_.push_back(std::move(run));
  return size() - 1;
}

RunId SearchRuns::add_base() { return add({rows_++, nullptr, 0, 0}); }

RunId SearchRuns::add_changed(RunId base, SharedGroups groups, std::size_t from, std::size_t to) {
  return add({runs_[base].row, std::move(groups), from, to});
}

RunId SearchRuns::add_at_medians(RunId base, SharedGroups groups) {
  if (medians_.empty()) medians_ = centre(true);
  const std::size_t count = groups->size();
  return add({runs_[base].row, std::move(groups), 0, count, true});
}

std::vector<double> SearchRuns::centre(bool medians) const {
  std::vector<double> point(problem().size());
  plan_.points({0, 1}, {1, 2}, point.data(), 1);
  std::vector<bool> is_tied(point.size());
  for (const std::size_t j : problem().constraint.inputs) is_tied[j] = true;
  for (const Joint& joint : problem().joints) {
    for (const std::size_t j : joint.inputs()) is_tied[j] = true;
  }
  for (std::size_t j = 0; medians && j < point.size(); ++j) {
    if (!is_tied[j]) point[j] = problem().inputs[j].quantile(0.5);
  }
  return point;
}

std::uint64_t SearchRuns::digest(std::size_t count) const {
  return count == 0 ? 0 : runs_.at(count - 1).digest;
}

void SearchRuns::points(Range ids, double* x) const {
  if (ids.stop > size()) {
    refuse("Run ", ids.stop - 1, " of the screening depends on the outputs of earlier runs, and ",
           "is not known yet. Make the runs with `sobolstream run`.");
  }
  const std::size_t d = problem().size();
  Range drawn{0, 0};
  std::vector<double> pairs;  // as Plan::points writes them
  for (RunId id = ids.start; id < ids.stop; ++id, x += d) {
    const Run& run = runs_[id];
    if (run.row < drawn.start || run.row >= drawn.stop) {
      const std::uint64_t last = std::max(run.row, runs_[ids.stop - 1].row);
      drawn = {run.row, 1 + std::min(last, run.row + most_drawn_values / (2 * d))};
      pairs.resize(2 * drawn.size() * d);
      plan_.points(drawn, pairs.data(), 2 * drawn.size());
    }
    const double* a = &pairs[2 * (run.row - drawn.start)];
    for (std::size_t j = 0; j < d; ++j) x[j] = a[j * 2 * drawn.size()];
    for (std::size_t i = run.from; i < run.to; ++i) {
      for (const std::size_t j : problem().groups[(*run.groups)[i]]) {
        x[j] = run.at_medians ? medians_[j] : a[j * 2 * drawn.size() + 1];
      }
    }
  }
}

void SearchRuns::take(const double* y, std::size_t outputs) {
  if (outputs_ != 0 && outputs != outputs_) {
    refuse("The runs had ", outputs_, " outputs, and now have ", outputs,
           ". Give the same outputs for every run.");
  }
  const std::size_t count = (size() - done()) * outputs;
  outputs_ = outputs;
  std::transform(y, y + count, std::back_inserter(y_),
                 [](double value) { return std::isfinite(value) ? value : missing; });
}

std::vector<double> SearchRuns::column(const std::vector<RunId>& ids, std::size_t k) const {
  std::vector<double> values;
  for (const RunId id : ids) {
    if (!std::isnan(output(id, k))) values.push_back(output(id, k));
  }
  return values;
}

double SearchRuns::half_square(RunPair pair, std::size_t k) const {
  return std::pow(output(pair.changed, k) - output(pair.base, k), 2) / 2;
}

double SearchRuns::mean_half_square(const std::vector<RunPair>& pairs, std::size_t k) const {
  double sum = 0;
  double count = 0;
  for (const RunPair& pair : pairs) {
    if (std::isnan(half_square(pair, k))) continue;
    sum += half_square(pair, k);
    ++count;
  }
  return count > 0 ? sum / count : missing;
}

std::size_t SearchRuns::failed() const {
  std::vector<RunId> all(done());
  std::iota(all.begin(), all.end(), 0);
  std::vector<bool> lacks(done());
  bool any_output = false;
  for (std::size_t k = 0; k < outputs_; ++k) {
    if (column(all, k).empty()) continue;
    any_output = true;
    for (const RunId id : all) lacks[id] = lacks[id] || std::isnan(output(id, k));
  }
  return any_output ? static_cast<std::size_t>(std::count(lacks.begin(), lacks.end(), true))
                    : done();
}

Spread::Spread(const std::vector<double>& values, double rounding)
    : mean(missing), variance(missing) {
  if (values.size() < 2) {
    facts.undefined = Undefined::missing;
    return;
  }
  const auto count = static_cast<double>(values.size());
  double offset = 0;
  for (const double value : values) offset += (value - values[0]) / count;
  mean = values[0] + offset;
  variance = 0;
  for (const double value : values) variance += std::pow(value - mean, 2) / (count - 1);
  if (!std::isfinite(variance)) refuse_scale("large");
  if (std::sqrt(variance) <= rounding * std::abs(mean)) {
    facts.undefined = Undefined::constant;
    return;
  }
  for (const double value : values) {
    facts.kurtosis += std::pow(std::pow(value - mean, 2) / variance, 2) / count;
  }
}

}  // namespace sobolstream::detail
