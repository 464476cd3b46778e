#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "sobolstream/options.hpp"

namespace sobolstream {

/// The ends of confidence intervals, in the order of the values that they belong to.
struct Interval {
  std::vector<double> low, high;
};

/// A warning as data. docs/warnings.md lists the codes.
struct Diagnostic {
  std::string code;                 ///< which stays the same from release to release
  std::string message;              ///< which may not
  std::vector<std::string> inputs;  ///< those that it concerns, if it names any
};

/// What every analysis reports.
struct Summary {
  std::size_t outputs = 0;
  std::vector<double> mean, variance;  ///< of each output
  std::uint64_t n = 0;                 ///< base samples, the failed ones included
  std::uint64_t evaluations = 0;       ///< model runs
  std::uint64_t failed = 0;            ///< base samples left out
  std::optional<std::uint64_t> seed;   ///< absent if the caller made the sample
  double confidence = 0;
  /// Above 1, the intervals compare replicates. At 1 they compare sections of the rows, which is
  /// calibrated for random points and usually too wide for Sobol' points.
  int replicates = 1;
  /// Whatever makes the numbers doubtful, in plain words. Show these to your user.
  std::vector<std::string> warnings;
  /// What the indices belong to, in order: inputs, groups as "a+b", or subsets as "{a, b}".
  std::vector<std::string> names = {};
  std::optional<bool> converged = {};  ///< whether `tol` was met, if there was one
  Interval mean_ci = {};
  std::vector<Diagnostic> diagnostics = {};  ///< one for each of the warnings
  /// The positions in `names` that can be fixed together. For each output, the upper confidence
  /// limit of their joint total index is below 0.01.
  std::vector<std::size_t> fixable = {};
  double fixable_total = 0;                    ///< that limit, for the output where it is largest
  std::vector<std::string> output_names = {};  ///< empty if none were given
  std::optional<Sampler> sampler = {};         ///< absent if the caller made the sample
  std::optional<double> tol = {};
};

/// Sobol' indices, never clipped to [0, 1]. The index of input (or group) i for output k stands at
/// k * d + i, and that of a pair at (k * d + i) * d + j. A kind that was not asked for is empty.
struct Result : Summary {
  std::vector<double> first_order, total_order, second_order;
  Interval first_order_ci, total_order_ci, second_order_ci;
  /// Under Options::stochastic, the share of each output's variance that no input explains.
  std::vector<double> noise = {};
  Interval noise_ci = {};

  /// The indices of all outputs as one, each weighted by its variance (Lamboni et al. 2011). Its
  /// variance is the sum of theirs, and its mean is the mean of theirs.
  [[nodiscard]] Result aggregated() const { return aggregate_ ? *aggregate_ : *this; }

  std::shared_ptr<const Result> aggregate_ = {};  // private, but a Result stays an aggregate type

  First first = First::none;  ///< The estimators.
  Total total = Total::none;
  /// Whether inputs or groups depended on each other, so that a first order may exceed its total.
  bool correlated = false;
};

}  // namespace sobolstream
