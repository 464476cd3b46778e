#include "problem.hpp"

#include <algorithm>
#include <limits>
#include <numeric>
#include <set>
#include <utility>

#include "sampling/marginal.hpp"
#include "support/limits.hpp"
#include "support/message.hpp"

namespace sobolstream::detail {
namespace {

/// It reads those inputs, or all for none.
Constraint constraint_of(const RunOptions& options, Indices inputs, std::size_t d) {
  if (!options.constraint) return {};
  if (inputs.empty()) {
    inputs.resize(d);
    std::iota(inputs.begin(), inputs.end(), 0);
  }
  for (const std::size_t j : inputs) {
    if (j >= d) refuse("constrained holds input ", j, ". Count from 0 to ", d - 1, ".");
  }
  return {inputs, [inputs, d, holds = options.constraint](const double* x, std::size_t rows,
                                                          std::uint8_t* feasible) {
            std::vector<double> point(d, std::numeric_limits<double>::quiet_NaN());
            for (std::size_t r = 0; r < rows; ++r) {
              for (const std::size_t j : inputs) point[j] = x[j * rows + r];
              feasible[r] = holds(point.data()) ? 1 : 0;
            }
          }};
}

}  // namespace

std::vector<std::string> names_for(std::size_t count, std::vector<std::string> names) {
  check_input_count(count);
  if (names.empty()) {
    for (std::size_t j = 1; j <= count; ++j) names.push_back("x" + std::to_string(j));
  }
  if (names.size() != count) {
    refuse("There are ", count, " inputs but ", names.size(), " names. Give one for each.");
  }
  return names;
}

void check_input_count(std::size_t count) {
  if (count < 1 || count > max_inputs) {
    refuse("There are ", count, " inputs. Give 1 to ", max_inputs, ".");
  }
}

Problem::Problem(std::vector<Distribution> distributions, const RunOptions& options,
                 std::vector<Joint> together, Constraint own)
    : inputs(std::move(distributions)),
      names(names_for(size(), options.names)),
      groups(options.groups),
      copula(options.correlation, names),
      joints(std::move(together)),
      constraint(own ? std::move(own) : constraint_of(options, options.constrained, size())) {
  for (const std::size_t j : copula.members()) {
    if (Marginal::of(inputs[j]).fixed()) {
      refuse("Input '", names[j], "' is constant, so it has no correlation. Set those to 0.");
    }
  }
  complete_groups();
  settle_ties();
  if (options.constraint && !options.constrained.empty() &&
      !answer_alike(*this, constraint, constraint_of(options, {}, size()))) {
    refuse("The constraint is random, or reads an input that constrained does not list. List all ",
           "that it reads, or leave constrained empty.");
  }
  if (constraint.test) try_out(*this, constraint);
}

void Problem::complete_groups() {
  std::vector<bool> grouped(size());
  for (const Indices& group : groups) {
    if (group.empty()) refuse("A group is empty. Give it an input, or leave it out.");
    for (const std::size_t j : group) {
      if (j >= size()) refuse("A group holds input ", j, ". Count from 0 to ", size() - 1, ".");
      if (grouped[j]) refuse("Input '", names[j], "' is in groups twice. List it once.");
      grouped[j] = true;
    }
  }
  for (std::size_t j = 0; j < size(); ++j) {
    if (!grouped[j]) groups.push_back({j});
  }
}

void Problem::settle_ties() {
  Indices group_of(size());
  for (std::size_t g = 0; g < groups.size(); ++g) {
    for (const std::size_t j : groups[g]) group_of[j] = g;
  }
  const auto spans_groups = [&](Indices block) {
    const auto is_fixed = [&](std::size_t j) { return Marginal::of(inputs[j]).fixed(); };
    block.erase(std::remove_if(block.begin(), block.end(), is_fixed), block.end());
    const auto is_apart = [&](std::size_t j) { return group_of[j] != group_of[block[0]]; };
    return std::any_of(block.begin(), block.end(), is_apart);
  };

  std::vector<Indices> blocks = copula.blocks();
  copula_spans_groups = std::any_of(blocks.begin(), blocks.end(), spans_groups);
  for (const Joint& joint : joints) {
    if (!copula.among(joint.inputs()).empty() || spans_groups(joint.inputs())) {
      refuse("Input '", names[joint.inputs()[0]], "' is drawn together with others. Keep them in ",
             "one group, and give them no further correlation.");
    }
    blocks.push_back(joint.inputs());
    for (std::size_t i = 0; i < joint.inputs().size(); ++i) {
      inputs.at(joint.inputs()[i]) = joint.sources()[i];
    }
  }

  std::set<std::size_t> tied(constraint.inputs.begin(), constraint.inputs.end());
  for (const Indices& block : blocks) {
    const auto is_tied = [&](std::size_t j) { return tied.count(j) > 0; };
    if (std::any_of(block.begin(), block.end(), is_tied)) tied.insert(block.begin(), block.end());
  }
  constraint.inputs.assign(tied.begin(), tied.end());
  constraint_spans_groups = spans_groups(constraint.inputs);
  if (copula_spans_groups &&
      (constraint_spans_groups || !copula.among(constraint.inputs).empty())) {
    refuse("A constraint cannot be combined with correlation between inputs that have indices of ",
           "their own. Put the correlated inputs into one group.");
  }
}

void Problem::to_values(std::size_t input, double* values, std::size_t count) const {
  Marginal::of(inputs[input]).quantiles(values, count);
  if (Marginal::of(inputs[input]).custom && !kernels::active().all_finite(values, count)) {
    refuse("The quantile function of input '", names[input], "' gave NaN or infinity for a ",
           "probability between 0 and 1. Fix it, or truncate the distribution.");
  }
}

void Problem::need_independence(const std::string& analysis) const {
  if (copula.size() > 0 || !joints.empty() || constraint) refuse_ties(analysis);
}

void Problem::need_independent_groups(const std::string& analysis) const {
  if (has_dependent_groups()) refuse_ties(analysis);
}

void Problem::need_probabilities(const std::string& analysis) const {
  if (!joints.empty() || constraint) refuse_ties(analysis);
}

void Problem::refuse_ties(const std::string& analysis) const {
  std::string tie = "there is a constraint";
  if (!constraint_spans_groups && copula.size() > 0) {
    tie = text('\'', names[copula.members()[0]], "' is correlated with others");
  } else if (!constraint) {
    tie = text('\'', names[joints.at(0).inputs()[0]], "' is drawn together with others");
  }
  refuse(analysis, " assumes independent inputs, and ", tie,
         ". Use shapley, or analyze with its default options.");
}

std::vector<std::string> Problem::group_names() const {
  std::vector<std::string> found;
  for (const Indices& group : groups) {
    found.push_back(names[group[0]]);
    for (std::size_t i = 1; i < group.size(); ++i) found.back() += "+" + names[group[i]];
  }
  return found;
}

Indices Problem::fixed_groups() const {
  const auto fixed = [&](std::size_t j) { return Marginal::of(inputs[j]).fixed(); };
  Indices found;
  for (std::size_t g = 0; g < groups.size(); ++g) {
    if (std::all_of(groups[g].begin(), groups[g].end(), fixed)) found.push_back(g);
  }
  return found;
}

std::string Problem::describe(const double* x, std::size_t stride) const {
  std::vector<std::string> parts = names;
  for (std::size_t j = 0; j < size(); ++j) parts[j] += "=" + exact(x[j * stride]);
  return joined(parts, 200);
}

}  // namespace sobolstream::detail
