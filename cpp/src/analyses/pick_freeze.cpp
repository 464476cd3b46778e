#include "pick_freeze.hpp"

#include <cmath>
#include <utility>

#include "support/limits.hpp"
#include "support/message.hpp"

namespace sobolstream::detail {

PickFreeze::PickFreeze(SharedProblem problem, Tag tag, const char* name)
    : problem_(std::move(problem)), layout_(layout_for(tag, groups())) {
  problem_->need_independent_groups(name);
}

Slot PickFreeze::run(const Subset& changed, bool from_b) {
  std::vector<bool> in_b(groups(), from_b);
  for (const std::size_t g : changed) in_b[g] = !from_b;
  const auto [place, added] = slots_.try_emplace(in_b, static_cast<Slot>(runs_.size()));
  if (added) {
    if (runs_.size() >= max_pick_freeze_runs) {
      refuse("The request needs more than the limit of ", max_pick_freeze_runs,
             " model runs for each base sample. Split it over several calls.");
    }
    runs_.push_back({from_b ? 1U : 0U, from_b ? 0U : 1U, changed});
  }
  return place->second;
}

Feature PickFreeze::alternating(const Subset& u, bool from_b) {
  Mix mix;
  for (std::size_t bits = 0; bits < std::size_t{1} << u.size(); ++bits) {
    Subset v;
    for (std::size_t i = 0; i < u.size(); ++i) {
      if ((bits >> i & 1) != 0) v.push_back(u[i]);
    }
    mix.push_back({run(v, from_b), (u.size() - v.size()) % 2 == 0 ? 1.0 : -1.0});
  }
  return layout_->feature(mix);
}

void PickFreeze::check(const Subset& subset) const {
  std::vector<bool> seen(groups());
  for (const std::size_t g : subset) {
    if (g >= groups() || seen[g]) {
      refuse("A subset holds ", g, ". Give each position from 0 to ", groups() - 1,
             " once at most.");
    }
    seen[g] = true;
  }
}

Analysis PickFreeze::finish(Formula formula) {
  return {std::make_shared<PickFreezeDesign>(problem_, sampled(*problem_, 2), std::move(runs_)),
          layout_, std::move(formula)};
}

void check_exponential(std::size_t size, const char* request, const char* remedy) {
  if (size <= max_interaction) return;
  refuse(request, " of ", size, " inputs takes 2^", size, " = ",
         std::pow(2.0, static_cast<double>(size)),
         " model runs for each base sample, and the limit is ", max_interaction, " inputs (",
         1 << max_interaction, " runs). ", remedy);
}

Field shares(const char* name, std::vector<Sum> sums, std::vector<double> factors) {
  const std::size_t size = sums.size();
  return {name, size,
          [sums = std::move(sums), factors = std::move(factors)](const Means& s, double* values) {
            for (std::size_t i = 0; i < sums.size(); ++i) {
              values[i] = factors[i] * s[sums[i]] / s.variance;
            }
          }};
}

}  // namespace sobolstream::detail
