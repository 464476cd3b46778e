#include "search.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "assessment/advice.hpp"
#include "assessment/output_checks.hpp"
#include "support/message.hpp"

namespace sobolstream::detail {
namespace {

/// The rest of a budget measures the indices.
constexpr double search_share = 0.6;
/// The search ends when the rest is below this, which leaves its interval room under 0.01.
constexpr double small_rest = negligible_share / 2;
/// A change is followed if it is this share of the variance, and this share of its row's whole.
constexpr double least_score = 0.004;
constexpr double least_part = 0.02;
/// Noise alone exceeds so many times its variance in one change of 2,000, if that is known.
constexpr double times_noise = 12;
/// A probe's mean square of noise alone seldom exceeds so many times its estimate.
constexpr double noise_margin = 2.5;

/// A probe has about one row for so many runs of the budget, within these limits.
constexpr std::size_t runs_per_probe_row = 32;
constexpr std::size_t usual_probe_rows = 24;
constexpr std::size_t most_probe_rows = 2048;
constexpr std::size_t rows_followed = 2;
constexpr int most_fruitless_probes = 2;
/// Of the first probe's rows: those that look for noise, and those that then measure it.
constexpr std::size_t first_repeats = 4;
constexpr std::size_t all_repeats = 24;

/// Of one round. It keeps workers busy, and still follows the largest changes first.
constexpr std::size_t most_splits = 32;
/// Fewer stretches than this are cut into as many parts, and not halved.
constexpr std::size_t few_stretches = 4;
constexpr std::size_t least_measured_rows = 6;
/// Of every fourth row, to see whether the rest can be fixed at its medians.
constexpr std::size_t median_rows = 12;

/// The rest decides the advice, and a row for it alone takes only two runs. These rows get a third
/// of the runs.
std::size_t rest_rows_per_full_row(std::size_t kept) { return (kept + 5) / 4; }

}  // namespace

void Search::allow(std::uint64_t budget) {
  if (budget < least_runs || budget > most_runs) {
    refuse("A screening cannot take ", budget, " runs. Give ", least_runs, " to ", most_runs,
           ", such as 2000.");
  }
  if (!budgets_.empty() && budget == budgets_.back()) return;
  if (!budgets_.empty() && budget < budgets_.back() + least_runs) {
    refuse("This screening was given ", budgets_.back(), " runs, and cannot go on with ", budget,
           ". Give the same number, or at least ", least_runs, " more.");
  }
  budgets_.push_back(budget);
  if (phase_ == Phase::finished) begin_stage();
}

void Search::take(const double* y, std::size_t outputs) {
  runs_.take(y, outputs);
  switch (phase_) {
    case Phase::probing:
      learn_scales();
      if (repeats_.size() == first_repeats && is_noisy()) {
        phase_ = Phase::repeating;
        repeat_probes(first_repeats, std::min(all_repeats, probes_.size()));
        return;
      }
      return choose_rows();
    case Phase::repeating:
      learn_scales();
      return choose_rows();
    case Phase::splitting:
      sort_out_parts();
      return split();
    case Phase::measuring:
      phase_ = Phase::finished;
      if (++stage_ < budgets_.size()) begin_stage();
      return;
    case Phase::finished:
      return;
  }
}

void Search::begin_stage() {
  const std::size_t share = budgets_[stage_] - runs_.size();
  search_limit_ =
      runs_.size() + static_cast<std::size_t>(search_share * static_cast<double>(share));
  probe_rows_ = std::clamp(share / runs_per_probe_row, std::min(usual_probe_rows, share / 10),
                           most_probe_rows);
  found_.resize(runs_.problem().groups.size());
  found_at_.resize(found_.size());
  fruitless_probes_ = 0;
  was_cut_short_ = false;
  probe();
}

std::size_t Search::runs_left_to_search() const {
  return search_limit_ - std::min(search_limit_, runs_.size());
}

Indices Search::best_found() const {
  Indices kept;
  for (std::size_t g = 0; g < found_.size(); ++g) {
    if (found_[g] > 0) kept.push_back(g);
  }
  std::sort(kept.begin(), kept.end(),
            [&](auto a, auto b) { return std::pair(-found_[a], a) < std::pair(-found_[b], b); });
  return kept;
}

SharedGroups Search::others_than(const Indices& kept) const {
  std::vector<bool> is_out(found_.size());
  for (const std::size_t g : kept) is_out[g] = true;
  for (const std::size_t g : runs_.problem().fixed_groups()) is_out[g] = true;
  auto others = std::make_shared<Indices>();
  for (std::size_t g = 0; g < is_out.size(); ++g) {
    if (!is_out[g]) others->push_back(g);
  }
  return others;
}

/// Changes all the inputs that are not yet found, on new rows.
void Search::probe() {
  candidates_ = others_than(best_found());
  if (candidates_->empty() || fruitless_probes_ == most_fruitless_probes) return measure();
  if (runs_left_to_search() < 3 * probe_rows_) {
    was_cut_short_ = true;
    return measure();
  }
  phase_ = Phase::probing;
  probes_.clear();
  while (probes_.size() < probe_rows_) {
    const RunId base = runs_.add_base();
    if (repeats_.size() < first_repeats) repeats_.push_back({base, runs_.add_changed(base)});
    probes_.push_back({base, runs_.add_changed(base, candidates_, 0, candidates_->size())});
    probed_.insert(probed_.end(), {base, probes_.back().changed});
  }
}

void Search::repeat_probes(std::size_t from, std::size_t to) {
  for (std::size_t row = from; row < to; ++row) {
    repeats_.push_back({probes_[row].base, runs_.add_changed(probes_[row].base)});
  }
}

void Search::learn_scales() {
  std::vector<OutputFacts> facts;
  scales_.clear();
  noises_.clear();
  for (std::size_t k = 0; k < runs_.outputs(); ++k) {
    const Spread spread(runs_.column(probed_, k), double_rounding);
    facts.push_back(spread.facts);
    scales_.push_back(spread.variance);
    noises_.push_back(std::fmax(runs_.mean_half_square(repeats_, k), 0));
  }
  // An output that is only round-off depends on every input, and would take all the runs.
  const OutputEvidence evidence{{static_cast<double>(probed_.size()), 1, false},
                                facts,
                                scales_,
                                [&](std::size_t k) { return runs_.column(probed_, k); },
                                [](std::size_t) { return true; }};
  const Withdrawn withdrawn(check_outputs(evidence, {}), {}, scales_, {});
  for (std::size_t k = 0; k < runs_.outputs(); ++k) {
    if (facts[k].undefined != Undefined::no || withdrawn.ignored[k]) {
      scales_[k] = std::numeric_limits<double>::quiet_NaN();
    }
  }
}

bool Search::is_noisy() const {
  for (std::size_t k = 0; k < scales_.size(); ++k) {
    if (noises_[k] > notable_noise * scales_[k]) return true;
  }
  return false;
}

bool Search::rest_is_small() const {
  for (std::size_t k = 0; k < scales_.size(); ++k) {
    const double rest = runs_.mean_half_square(probes_, k) - noise_margin * noises_[k];
    if (rest > small_rest * scales_[k]) return false;
  }
  return true;
}

double Search::score(RunPair pair, RunPair whole) const {
  double largest = 0;
  for (std::size_t k = 0; k < scales_.size(); ++k) {
    const double change = runs_.half_square(pair, k);
    if (change > least_score * scales_[k] && change > times_noise * noises_[k] &&
        change > least_part * runs_.half_square(whole, k)) {
      largest = std::max(largest, change / scales_[k]);
    }
  }
  return largest;
}

/// Follows the rows of the probe in which an output moved most.
void Search::choose_rows() {
  if (rest_is_small()) return measure();
  ++fruitless_probes_;  // until it finds an input
  parts_.clear();
  for (const RunPair& pair : probes_) {
    parts_.push_back({0, candidates_->size(), pair, pair, score(pair, pair)});
  }
  std::sort(parts_.rbegin(), parts_.rend());
  parts_.resize(rows_followed);
  sort_out_parts();
  split();
}

void Search::sort_out_parts() {
  for (Stretch& part : std::exchange(parts_, {})) {
    part.score = score(part.ends, part.whole);
    if (part.score == 0) continue;
    if (part.to - part.from > 1) {
      waiting_.push_back(part);
      continue;
    }
    if (const std::size_t group = (*candidates_)[part.from]; part.score > found_[group]) {
      found_[group] = part.score;
      found_at_[group] = part.ends;
    }
    fruitless_probes_ = 0;
  }
}

/// Cuts the stretches with the largest changes into parts, at one run for each cut.
void Search::split() {
  if (waiting_.empty()) return probe();
  if (runs_left_to_search() == 0) {
    waiting_.clear();
    was_cut_short_ = true;
    return measure();
  }
  phase_ = Phase::splitting;
  std::sort(waiting_.begin(), waiting_.end());
  // With few runs left, it is better to reach the end of a few paths than the middle of many.
  const auto depth = static_cast<std::size_t>(std::log2(candidates_->size())) + 1;
  const std::size_t affordable = std::max<std::size_t>(runs_left_to_search() / depth, 1);
  const std::size_t count = std::min({waiting_.size(), affordable, most_splits});
  const bool can_spread = count < few_stretches && affordable > few_stretches * count;
  for (std::size_t i = 0; i < count; ++i) {
    Stretch rest = waiting_.back();
    waiting_.pop_back();
    for (std::size_t left = std::min(can_spread ? few_stretches : 2, rest.to - rest.from); left > 1;
         --left) {
      const std::size_t cut = rest.from + (rest.to - rest.from) / left;
      const RunId at_cut = runs_.add_changed(rest.whole.base, candidates_, 0, cut);
      parts_.push_back({rest.from, cut, {rest.ends.base, at_cut}, rest.whole});
      rest.from = cut;
      rest.ends.base = at_cut;
    }
    parts_.push_back(rest);
  }
}

/// Spends what is left of the budget on new rows.
void Search::measure() {
  phase_ = Phase::measuring;
  const auto left = [&] { return budgets_[stage_] - runs_.size(); };
  const bool repeats = is_noisy();
  const auto full_row = [&](std::size_t kept) { return kept + (repeats ? 3 : 2); };
  Indices kept = best_found();
  while (!kept.empty() &&
         least_measured_rows * (full_row(kept.size()) + 2 * rest_rows_per_full_row(kept.size())) >
             left()) {
    kept.pop_back();
    was_cut_short_ = true;
  }
  std::sort(kept.begin(), kept.end());
  if (kept != measurement_.kept) {
    measurement_ = {kept, {}, std::vector<std::vector<RunPair>>(kept.size())};
  }

  const SharedGroups singles = std::make_shared<const Indices>(kept);
  const SharedGroups others = others_than(kept);
  const std::size_t period = others->empty() ? 1 : 1 + rest_rows_per_full_row(kept.size());
  for (std::size_t row = 0; left() >= (others->empty() ? full_row(kept.size()) : 2); ++row) {
    const bool is_full = row % period == 0 && left() >= full_row(kept.size());
    const RunId base = runs_.add_base();
    measurement_.bases.push_back(base);
    if (is_full && repeats) repeats_.push_back({base, runs_.add_changed(base)});
    for (std::size_t i = 0; is_full && i < kept.size(); ++i) {
      measurement_.of_kept[i].push_back({base, runs_.add_changed(base, singles, i, i + 1)});
    }
    if (others->empty()) continue;
    measurement_.of_rest.push_back({base, runs_.add_changed(base, others, 0, others->size())});
    if (left() > 0 && measurement_.at_medians.size() < std::min(row / 4 + 1, median_rows)) {
      measurement_.at_medians.push_back({base, runs_.add_at_medians(base, others)});
    }
  }
}

}  // namespace sobolstream::detail
