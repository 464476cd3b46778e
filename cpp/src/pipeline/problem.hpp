#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "constraint.hpp"
#include "copula.hpp"
#include "joint.hpp"
#include "sobolstream/distribution.hpp"
#include "sobolstream/options.hpp"

namespace sobolstream::detail {

/// The inputs of an analysis and their structure, checked.
///
/// A copula, a joint distribution or a constraint ties some inputs together. While each such block
/// lies within one group, the groups are independent, and a pick-freeze design just swaps them.
/// Otherwise it must draw a group given the others.
struct Problem {
  /// The constraint is that of the options, unless `own` is one.
  Problem(std::vector<Distribution> distributions, const RunOptions& options,
          std::vector<Joint> together = {}, Constraint own = {});

  /// Of each column, before the joint distributions and the constraint are applied.
  std::vector<Distribution> inputs;
  std::vector<std::string> names;
  /// Every input is in exactly one. An analysis gives one index for each.
  std::vector<Indices> groups;
  Copula copula;
  std::vector<Joint> joints;
  Constraint constraint;
  /// Whether groups are drawn given the others, for either reason.
  bool copula_spans_groups = false;
  bool constraint_spans_groups = false;

  [[nodiscard]] std::size_t size() const { return inputs.size(); }
  [[nodiscard]] bool has_dependent_groups() const {
    return copula_spans_groups || constraint_spans_groups;
  }
  /// Takes any copula to span the groups, as a study of release 0.3.0 did and goes on doing.
  void condition_on_copula() { copula_spans_groups = copula.size() > 0; }
  [[nodiscard]] bool has_copula_within_groups() const {
    return copula.size() > 0 && !copula_spans_groups;
  }
  /// Turns unit values into values of one input.
  void to_values(std::size_t input, double* values, std::size_t count) const;
  /// These refuse any ties, or those between groups, and name the analyses that take them.
  void need_independence(const std::string& analysis) const;
  void need_independent_groups(const std::string& analysis) const;
  /// The same for a method that needs each input's probability, which only a copula leaves it.
  void need_probabilities(const std::string& analysis) const;
  /// Such as "a" and "b+c".
  [[nodiscard]] std::vector<std::string> group_names() const;
  /// The groups that hold constants only.
  [[nodiscard]] Indices fixed_groups() const;
  /// "a=1, b=2" for a point whose input j stands at x[j * stride].
  [[nodiscard]] std::string describe(const double* x, std::size_t stride) const;

 private:
  void complete_groups();
  void settle_ties();
  [[noreturn]] void refuse_ties(const std::string& analysis) const;
};

void check_input_count(std::size_t count);

/// The names that were given, or x1, x2, ... for none.
std::vector<std::string> names_for(std::size_t count, std::vector<std::string> names);

}  // namespace sobolstream::detail
