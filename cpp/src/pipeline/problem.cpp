#include "problem.hpp"

#include <algorithm>
#include <utility>

#include "sampling/marginal.hpp"
#include "support/limits.hpp"
#include "support/message.hpp"

namespace sobolstream::detail {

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

Problem::Problem(std::vector<Distribution> distributions, const RunOptions& options)
    : inputs(std::move(distributions)),
      names(names_for(size(), options.names)),
      groups(options.groups),
      copula(options.correlation, names) {
  for (const std::size_t j : copula.members()) {
    if (Marginal::of(inputs[j]).fixed()) {
      refuse("Input '", names[j], "' is constant, so it has no correlation. Set those to 0.");
    }
  }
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

void Problem::to_values(std::size_t input, double* values, std::size_t count) const {
  Marginal::of(inputs[input]).quantiles(values, count);
  if (Marginal::of(inputs[input]).custom && !kernels::active().all_finite(values, count)) {
    refuse("The quantile function of input '", names[input], "' gave NaN or infinity for a ",
           "probability between 0 and 1. Fix it, or truncate the distribution.");
  }
}

void Problem::need_independence(const std::string& analysis) const {
  if (copula.size() == 0) return;
  refuse(analysis, " assumes independent inputs, and '", names[copula.members()[0]],
         "' is correlated with others. Use shapley, or analyze with its default options.");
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
