// What follows from estimates and findings: which inputs can be fixed, and whether `tol` is met.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "finding.hpp"
#include "moments/estimates.hpp"

namespace sobolstream::detail {

/// Fewer outputs are not taken as a field, since they may well be different quantities.
constexpr std::size_t least_cells = 32;

/// How far an index must break a bound, beyond its interval, since skewed outputs make intervals
/// too narrow.
constexpr double sure_excess = 0.05;

/// The advice that some findings withdraw, taken together.
struct Withdrawn {
  Withdrawn(const Findings& findings, const Names& input_names, const std::vector<double>& variance,
            const std::vector<Series>& series);

  bool everything = false;
  std::vector<bool> inputs;
  // For each output:
  std::vector<bool> unsure;   ///< whether its own advice is withdrawn
  std::vector<bool> ignored;  ///< whether a finding takes away its say
  std::vector<bool> minor;  ///< whether it is a cell with too little of a field's variance for one

  /// Applies this to bounds on the total indices, an output after another. Those of an output with
  /// no say become NaN, and those of a withdrawn input infinite. Nothing is left if there can be
  /// no advice.
  [[nodiscard]] std::optional<std::vector<double>> applied_to(std::vector<double> bounds) const;
};

/// Inputs that can be fixed together, and the most variance that any output loses by it.
struct Fixable {
  std::vector<std::size_t> inputs;
  double bound = 0;
};

/// Fixing independent inputs leaves out at most the sum of their total indices (Sobol' et al.
/// 2007), so this takes the smallest while that sum is negligible. NaN bounds have no say.
Fixable choose_fixable(const std::vector<double>& bounds, std::size_t inputs);

/// Whether the widest interval's half-width is below `tol`, and can be trusted. NaN means none.
bool meets_tol(double widest, double tol, const Findings& findings);

/// `option` is what the user calls the sample's `size`.
Finding tol_missed(double tol, const std::string& option, std::uint64_t size);

}  // namespace sobolstream::detail
