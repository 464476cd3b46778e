// The elementary effects of Morris (1991), with the mean size and the groups of Campolongo,
// Cariboni and Saltelli (2007).
#include "morris.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

#include "pipeline/failures.hpp"
#include "sampling/marginal.hpp"
#include "scheme.hpp"
#include "support/message.hpp"

namespace sobolstream::detail {
namespace {

constexpr int most_levels = 1000;
/// A quantile that moves less than this share of the spread in the far tail has met a bound.
constexpr double at_bound = 1e-3;
constexpr double far_tail = 0x1p-40;
constexpr double farthest_tail = 0x1p-50;

/// The values of one input at its levels, and the probability of a step over half of them.
struct Grid {
  std::vector<double> values;
  double step;
};

bool is_discrete(const Distribution& input) {
  return !Marginal::of(input).support.empty() || input.quantile(0.4142) == input.quantile(0.4143);
}

bool is_bounded(const Distribution& input) {
  const double slack = at_bound * (input.quantile(0.75) - input.quantile(0.25));
  return input.quantile(far_tail) - input.quantile(farthest_tail) < slack &&
         input.quantile(1 - farthest_tail) - input.quantile(1 - far_tail) < slack;
}

/// The levels reach from bound to bound, or else are the middles of equally likely cells. A
/// discrete input has none, since they would skip some of its values: it starts at any probability.
Grid grid_of(const Distribution& input, int levels) {
  if (is_discrete(input)) return {{}, 0.5};
  const bool to_bounds = is_bounded(input);
  const double spacing = 1.0 / (to_bounds ? levels - 1 : levels);
  const double margin = Marginal::of(input).takes_zero() ? 0 : farthest_tail;
  Grid grid{{}, spacing * levels / 2};
  for (int level = 0; level < levels; ++level) {
    const double probability = spacing * (level + (to_bounds ? 0 : 0.5));
    grid.values.push_back(std::clamp(probability, margin, 1 - margin));
  }
  input.quantiles(grid.values.data(), grid.values.size());
  return grid;
}

/// Where a row's outputs are: its runs, a slot of zeros, and each group's effect and its size.
struct Slots {
  std::size_t runs;

  [[nodiscard]] Slot last_run() const { return static_cast<Slot>(runs - 1); }
  [[nodiscard]] Slot zeros() const { return static_cast<Slot>(runs); }
  [[nodiscard]] Slot effect(std::size_t group) const {
    return static_cast<Slot>(runs + 1 + 2 * group);
  }
  [[nodiscard]] Slot size(std::size_t group) const { return effect(group) + 1; }
};

/// The inputs of each group that are no constants.
std::vector<Indices> moving_inputs(const Problem& problem) {
  std::vector<Indices> moving;
  for (const Indices& group : problem.groups) {
    const auto varies = [&](std::size_t j) { return !Marginal::of(problem.inputs[j]).fixed(); };
    std::copy_if(group.begin(), group.end(), std::back_inserter(moving.emplace_back()), varies);
  }
  return moving;
}

/// Its sampled columns are each input's first level, and a sorting key for each group. The first
/// and the last points follow them.
class Trajectory final : public Design {
 public:
  Trajectory(const SharedProblem& problem, int levels)
      : Design(problem, columns_for(*problem)),
        levels_(static_cast<std::size_t>(levels)),
        members_(moving_inputs(*problem)) {
    for (const Distribution& input : problem->inputs) grids_.push_back(grid_of(input, levels));
    for (std::uint32_t g = 0; g < members_.size(); ++g) {
      if (!members_[g].empty()) moving_.push_back(g);
    }
  }

  [[nodiscard]] Slots slots() const { return {moving_.size() + 1}; }

  void transform(Sheet& sheet) const override {
    sheet.order.clear();
    for (std::size_t r = 0; r < sheet.rows; ++r) {
      const auto key = [&](std::uint32_t g) {
        return std::pair(sheet.column(problem().size() + g)[r], g);
      };
      const auto first = sheet.order.insert(sheet.order.end(), moving_.begin(), moving_.end());
      std::sort(first, sheet.order.end(), [&](auto a, auto b) { return key(a) < key(b); });
    }
  }

  const double* compose(Sheet& sheet, std::size_t run) const override {
    double* x = sheet.column(columns().sampled);
    double* last = sheet.column(columns().sampled + grids_.size());
    if (run == 0) {
      for (std::size_t j = 0; j < grids_.size(); ++j) {
        write_ends(sheet, j, x + j * sheet.rows, last + j * sheet.rows);
      }
      return x;
    }
    for (std::size_t r = 0; r < sheet.rows; ++r) {
      for (const std::size_t j : members_[sheet.order[r * moving_.size() + run - 1]]) {
        x[j * sheet.rows + r] = last[j * sheet.rows + r];
      }
    }
    return x;
  }

  void arrange(const Sheet& sheet, const OutputView& y) const override {
    const Slots at = slots();
    for (std::size_t r = 0; r < sheet.rows; ++r) {
      for (std::size_t k = 0; k < y.outputs; ++k) {
        for (Slot slot = at.zeros(); slot < at.effect(members_.size()); ++slot)
          y.at(slot, r, k) = 0;
      }
      for (std::size_t run = 1; run < at.runs; ++run) {
        const std::size_t g = sheet.order[r * moving_.size() + run - 1];
        const std::size_t j = members_[g].front();
        const bool rises = first_level(sheet, j, r) < levels_ / 2;
        const double step = rises ? grids_[j].step : -grids_[j].step;
        for (std::size_t k = 0; k < y.outputs; ++k) {
          const double effect = (y.at(run, r, k) - y.at(run - 1, r, k)) / step;
          y.at(at.effect(g), r, k) = effect;
          y.at(at.size(g), r, k) = std::abs(effect);
        }
      }
    }
  }

 private:
  static Columns columns_for(const Problem& problem) {
    const std::size_t sampled = problem.size() + problem.groups.size();
    return {sampled, 0, sampled + 2 * problem.size()};
  }

  /// Writes an input's values before its step and after it.
  void write_ends(const Sheet& sheet, std::size_t j, double* first, double* last) const {
    const std::vector<double>& values = grids_[j].values;
    for (std::size_t r = 0; r < sheet.rows; ++r) {
      const std::size_t level = first_level(sheet, j, r);
      const double unit = std::clamp(sheet.column(j)[r], farthest_tail, 1 - farthest_tail);
      const double moved = std::max(unit < 0.5 ? unit + 0.5 : unit - 0.5, farthest_tail);
      first[r] = values.empty() ? unit : values[level];
      last[r] = values.empty() ? moved : values[(level + levels_ / 2) % levels_];
    }
    if (!values.empty()) return;
    problem().to_values(j, first, sheet.rows);
    problem().to_values(j, last, sheet.rows);
  }

  [[nodiscard]] std::size_t first_level(const Sheet& sheet, std::size_t j, std::size_t r) const {
    return static_cast<std::size_t>(sheet.column(j)[r] * static_cast<double>(levels_));
  }

  std::size_t levels_;
  std::vector<Indices> members_;
  std::vector<Grid> grids_;
  std::vector<std::uint32_t> moving_;  // the groups that take a step
};

/// A variance that is within rounding of the mean square is 0, as for a linear model.
double deviation(double mean, double mean_square, double count) {
  const double variance = mean_square - mean * mean;
  if (variance < 4 * double_rounding * mean_square) return 0;
  return std::sqrt(variance * count / (count - 1));
}

Formula effects_formula(const Problem& problem, const Slots& at, Layout& layout) {
  struct EffectSums {
    Feature effect, size;
    Sum square;
    bool has_sign;
  };
  std::vector<EffectSums> sums;
  for (const Indices& members : moving_inputs(problem)) {
    // As its difference from the zeros, an effect is not moved by the outputs' shift.
    const Feature effect = layout.difference(at.effect(sums.size()), at.zeros());
    const Feature size = layout.difference(at.size(sums.size()), at.zeros());
    sums.push_back({effect, size, layout.pair(effect, effect), members.size() < 2});
  }
  const auto field = [&](const char* name, bool needs_sign, auto value) {
    Field made{name, sums.size(), [=](const Means& s, double* values) {
                 for (const EffectSums& own : sums) {
                   const bool is_defined = own.has_sign || !needs_sign;
                   *values++ =
                       is_defined ? value(s, own) : std::numeric_limits<double>::quiet_NaN();
                 }
               }};
    made.relative = false;
    made.ranks_only = true;
    return made;
  };
  return {
      field("mu", true, [](const Means& s, const EffectSums& own) { return s[own.effect]; }),
      field("sigma", true,
            [](const Means& s, const EffectSums& own) {
              return deviation(s[own.effect], s[own.square],
                               static_cast<double>(s.moments->kept()));
            }),
      field("mu_star", false, [](const Means& s, const EffectSums& own) { return s[own.size]; })};
}

}  // namespace

Analysis morris_analysis(const SharedProblem& problem, int levels) {
  problem->need_independence("morris");
  if (levels < 2 || levels > most_levels || levels % 2 != 0) {
    refuse("levels=", levels, " is out of range. Give an even number from 2 to ", most_levels,
           ", so that a step spans half of them.");
  }
  const auto design = std::make_shared<const Trajectory>(problem, levels);
  const Slots at = design->slots();
  if (at.runs == 1) refuse("Every input is constant. Give some of them a distribution.");
  const auto layout = layout_for(Tag::morris, problem->groups.size(), at.runs);
  layout->anchor(0);
  layout->anchor(at.last_run());
  Formula formula = effects_formula(*problem, at, *layout);
  return {design, layout, std::move(formula)};
}

Moments trajectory_sums(const Analysis& analysis, const Trajectories& given) {
  Moments sums({analysis.layout, given.shape});
  const Slots at{analysis.layout->runs()};
  const std::size_t groups = analysis.design->problem().groups.size();
  const std::size_t outputs = sums.outputs();
  const auto series = [&](const double* data, std::size_t place, std::size_t places) {
    return kernels::Series{data + place * outputs, static_cast<std::ptrdiff_t>(places * outputs),
                           1};
  };
  const std::vector<double> zeros(given.count * outputs);
  std::vector<double> sizes(given.count * groups * outputs);
  std::transform(given.effects, given.effects + sizes.size(), sizes.begin(),
                 [](double effect) { return std::abs(effect); });

  Block block;
  block.rows = given.count;
  block.slots.assign(analysis.layout->slots(), series(given.ends, 0, 2));
  block.slots[at.last_run()] = series(given.ends, 1, 2);
  for (std::size_t g = 0; g < groups; ++g) {
    block.slots[at.effect(g)] = series(given.effects, g, groups);
    block.slots[at.size(g)] = series(sizes.data(), g, groups);
  }
  find_failures(block, block.slots.size(), outputs, OnFailure::drop, {});
  block.slots[at.zeros()] = series(zeros.data(), 0, 1);
  Buffer scratch;
  sums.add(block, scratch, 1);
  sums.close({0, given.count}, true);
  return sums;
}

}  // namespace sobolstream::detail

namespace sobolstream {

ElementaryEffects morris(const Model& model, const std::vector<Distribution>& inputs,
                         const RunOptions& options, int levels) {
  auto found = detail::run_whole(detail::morris_analysis, model, inputs, options, levels);
  auto result = found.as<ElementaryEffects>();
  found.take("mu", result.mu, result.mu_ci);
  found.take("sigma", result.sigma, result.sigma_ci);
  found.take("mu_star", result.mu_star, result.mu_star_ci);
  result.levels = levels;
  return result;
}

}  // namespace sobolstream
