// Finds the indices that correlated Sobol' columns may have spoiled. docs/warnings.md has the
// rules.
//
// Such an error is the same in every section of a sample, so the jackknife cannot see it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "plan.hpp"

namespace sobolstream::detail {

/// It keeps nothing of the user's, so it may outlive its plan.
class ColumnCheck {
 public:
  explicit ColumnCheck(const Plan& plan);

  /// It is a `Check`. The summary must have its names.
  void operator()(const Moments& moments, const Estimates& found, const Request& request,
                  Findings& findings) const;

 private:
  /// Whether some input of a group has correlated columns of its own.
  [[nodiscard]] bool has_defect(std::size_t group, std::uint64_t points) const;
  /// The sum of the squared correlations of the defective pairs between two groups' columns.
  [[nodiscard]] double between(std::size_t group, std::size_t other, std::uint64_t points) const;
  /// Marks the groups whose first-order index may hold a part of another group's effect.
  void mark_leaks(const Estimates& found, std::uint64_t points, std::vector<bool>& marked) const;
  /// The same for EASI and DLR, whose cosines or bins of one input can follow the main effect of
  /// another.
  void mark_aliases(const Estimates& found, std::uint64_t points, std::vector<bool>& marked) const;

  /// For each group and each of its inputs that varies, the dimension in each matrix. It is empty
  /// if there is nothing to check.
  std::vector<std::vector<Indices>> groups_;
  bool cosines_, binned_;
  bool in_intervals_;  // whether replicates show the error
};

}  // namespace sobolstream::detail
