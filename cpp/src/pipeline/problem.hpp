#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "sobolstream/distribution.hpp"
#include "sobolstream/options.hpp"

namespace sobolstream::detail {

using Indices = std::vector<std::size_t>;

/// The inputs of an analysis and their structure, checked.
struct Problem {
  Problem(std::vector<Distribution> distributions, const RunOptions& options);

  std::vector<Distribution> inputs;
  std::vector<std::string> names;
  /// Every input is in exactly one. An analysis gives one index for each.
  std::vector<Indices> groups;

  [[nodiscard]] std::size_t size() const { return inputs.size(); }
  /// Turns unit values into values of one input.
  void to_values(std::size_t input, double* values, std::size_t count) const;
  /// The groups that hold constants only.
  [[nodiscard]] Indices fixed_groups() const;
  /// "a=1, b=2" for a point whose input j stands at x[j * stride].
  [[nodiscard]] std::string describe(const double* x, std::size_t stride) const;
};

void check_input_count(std::size_t count);

}  // namespace sobolstream::detail
