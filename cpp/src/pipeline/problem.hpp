#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "copula.hpp"
#include "sobolstream/distribution.hpp"
#include "sobolstream/options.hpp"

namespace sobolstream::detail {

/// The inputs of an analysis and their structure, checked.
struct Problem {
  Problem(std::vector<Distribution> distributions, const RunOptions& options);

  std::vector<Distribution> inputs;
  std::vector<std::string> names;
  /// Every input is in exactly one. An analysis gives one index for each.
  std::vector<Indices> groups;
  Copula copula;

  [[nodiscard]] std::size_t size() const { return inputs.size(); }
  /// Turns unit values into values of one input.
  void to_values(std::size_t input, double* values, std::size_t count) const;
  /// Refuses correlated inputs, and names the analyses that take them.
  void need_independence(const std::string& analysis) const;
  /// Such as "a" and "b+c".
  [[nodiscard]] std::vector<std::string> group_names() const;
  /// The groups that hold constants only.
  [[nodiscard]] Indices fixed_groups() const;
  /// "a=1, b=2" for a point whose input j stands at x[j * stride].
  [[nodiscard]] std::string describe(const double* x, std::size_t stride) const;
};

void check_input_count(std::size_t count);

/// The names that were given, or x1, x2, ... for none.
std::vector<std::string> names_for(std::size_t count, std::vector<std::string> names);

}  // namespace sobolstream::detail
