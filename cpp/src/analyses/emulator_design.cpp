#include "emulator_design.hpp"

#include <algorithm>
#include <memory>
#include <utility>

#include "catalogue.hpp"
#include "sampling/marginal.hpp"
#include "support/message.hpp"

namespace sobolstream::detail {
namespace {

/// By which a repeat differs, so that a cache or a seed taken from the inputs shows too.
constexpr double repeat_nudge = 1e-7;

/// Some rows of a sequence of uniform points.
class UnitRows {
 public:
  UnitRows(std::size_t columns, std::uint64_t seed, Sampler sampler, Range rows)
      : rows_(rows), values_(columns * rows.size()) {
    RunOptions options;
    options.n = std::max<std::uint64_t>(rows.stop, 2);
    options.seed = seed;
    options.sampler = sampler;
    const std::vector<Distribution> cube(columns, uniform(0, 1));
    const Plan plan(sample_analysis(std::make_shared<const Problem>(cube, options)), options);
    plan.points(rows, values_.data(), rows.size());
  }

  [[nodiscard]] double at(std::uint64_t row, std::size_t column) const {
    return values_[column * rows_.size() + (row - rows_.start)];
  }

 private:
  Range rows_;
  std::vector<double> values_;
};

/// The groups that hold any of some inputs, each as positions among those.
std::vector<Indices> groups_among(const Problem& problem, const Indices& inputs) {
  std::vector<Indices> groups;
  for (const Indices& group : problem.groups) {
    Indices members;
    for (const std::size_t j : group) {
      const auto at = std::lower_bound(inputs.begin(), inputs.end(), j);
      if (at != inputs.end() && *at == j)
        members.push_back(static_cast<std::size_t>(at - inputs.begin()));
    }
    if (!members.empty()) groups.push_back(std::move(members));
  }
  return groups;
}

}  // namespace

Indices emulated_inputs(const Problem& problem) {
  Indices inputs;
  for (std::size_t j = 0; j < problem.size(); ++j) {
    const bool is_constant = Marginal::of(problem.inputs[j]).fixed();
    if (problem.size() <= most_emulator_inputs || !is_constant) inputs.push_back(j);
  }
  if (inputs.size() > most_emulator_inputs) {
    refuse("The emulator takes up to ", most_emulator_inputs, " inputs that vary, and there are ",
           with_commas(inputs.size()), ". Find those that matter with screen, and then give its ",
           "reduced inputs.");
  }
  if (inputs.empty()) refuse("Every input is constant. Give some of them a distribution.");
  return inputs;
}

std::vector<double> emulator_units(const Problem& problem, std::uint64_t seed, Sampler sampler,
                                   bool stochastic, Range runs) {
  const Indices inputs = emulated_inputs(problem);
  const std::size_t d = inputs.size();
  std::vector<double> units(problem.size() * runs.size(), 0.5);
  const auto unit = [&](std::uint64_t id, std::size_t j) -> double& {
    return units[inputs[j] * runs.size() + (id - runs.start)];
  };

  const std::uint64_t every = repeat_interval(stochastic);
  const auto row_of = [&](std::uint64_t id) { return id - (id + 1) / every; };
  if (const Range ids{runs.start, std::min(runs.stop, most_fitted_runs)}; ids.start < ids.stop) {
    const UnitRows points(d, seed, sampler, {row_of(ids.start), row_of(ids.stop - 1) + 1});
    for (std::uint64_t id = ids.start; id < ids.stop; ++id) {
      const double factor = (id + 1) % every == 0 ? 1 - repeat_nudge : 1;
      for (std::size_t j = 0; j < d; ++j) unit(id, j) = factor * points.at(row_of(id), j);
    }
  }

  const std::vector<Indices> members = groups_among(problem, inputs);
  const std::size_t groups = members.size();
  const auto sample_of = [&](std::uint64_t id) { return (id - most_fitted_runs) / (groups + 3); };
  if (const Range ids{std::max(runs.start, most_fitted_runs), runs.stop}; ids.start < ids.stop) {
    const UnitRows pairs(2 * d, seed + 1, sampler,
                         {sample_of(ids.start), sample_of(ids.stop - 1) + 1});
    for (std::uint64_t id = ids.start; id < ids.stop; ++id) {
      const std::uint64_t sample = sample_of(id);
      const std::size_t place = (id - most_fitted_runs) % (groups + 3);
      const double factor = place == groups + 2 ? 1 - repeat_nudge : 1;
      const std::size_t first_column = place > groups ? d : 0;
      for (std::size_t j = 0; j < d; ++j) unit(id, j) = factor * pairs.at(sample, first_column + j);
      if (place == 0 || place > groups) continue;
      for (const std::size_t j : members[place - 1]) unit(id, j) = pairs.at(sample, d + j);
    }
  }
  return units;
}

Plan emulator_plan(const std::vector<Distribution>& inputs, const Options& options) {
  if (options.tol || options.replicates != 1) {
    refuse(
        "An emulator's study has no tol or replicates. Give n, the number of runs, and raise it "
        "later if the intervals are too wide.");
  }
  if (options.sampler == Sampler::lhs || options.sampler == Sampler::sobol_plain) {
    refuse("The emulator's runs need Sampler::sobol, Sampler::sobol_owen or Sampler::random.");
  }
  const auto problem = std::make_shared<const Problem>(inputs, options);
  problem->need_independence("The emulator");
  emulated_inputs(*problem);  // which refuses too many
  return {sample_analysis(problem), options};
}

}  // namespace sobolstream::detail
