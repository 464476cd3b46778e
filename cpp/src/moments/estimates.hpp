// From sums to estimates with intervals. Every analysis ends here.
#pragma once

#include <cstddef>
#include <functional>
#include <limits>
#include <memory>
#include <string>
#include <vector>

#include "moments.hpp"
#include "sobolstream/result.hpp"

namespace sobolstream::detail {

constexpr double double_rounding = 16 * std::numeric_limits<double>::epsilon();
constexpr double float_rounding = 4 * double{std::numeric_limits<float>::epsilon()};

/// A share of the variance that is too small to matter.
constexpr double negligible_share = 0.01;

/// The means of a layout's sums for one output, centred on that output's estimated mean.
struct Means {
  const double* values;
  double mean, variance;
  std::size_t output;
  const Moments* moments;

  double operator[](Sum sum) const { return values[sum]; }
  double operator[](Feature feature) const { return values[feature.sum]; }
};

struct Estimate {
  std::string name;
  std::vector<double> values;
  Interval ci;
};

/// One named array of a result, with `size` values for each output.
struct Field {
  std::string name;
  std::size_t size;
  std::function<void(const Means&, double* values)> evaluate;
  /// Whether the values are relative to the variance, and so undefined for a constant output.
  bool relative = true;
  /// False for a biased estimate, whose interval would mislead. Its ends are then NaN.
  bool interval = true;
  /// In place of `evaluate`: sets an output's values and interval from the fields before.
  std::function<void(const std::vector<Estimate>&, std::size_t output, Estimate&)> conclude = {};
  /// Whether an output has an effect that the estimator cannot follow.
  std::function<bool(const Means&)> misses_effect = {};
  /// Whether the upper ends bound the total indices of independent inputs, which may then be fixed.
  bool bounds_totals = false;
  /// Whether the values rest on products of the outputs of two runs.
  bool from_pairs = false;
  /// The positions whose values are exactly 0, since their inputs are constants.
  std::vector<std::size_t> constants = {};
  /// Whether the values only rank the inputs, from a grid. A small sample of any size will do.
  bool ranks_only = false;
};

using Formula = std::vector<Field>;

inline bool only_ranks(const Formula& formula) { return !formula.empty() && formula[0].ranks_only; }

/// Why an output has no indices.
enum class Undefined : std::uint8_t { no, constant, missing, too_small };

/// What the checks need to know of an output, whichever method analyzed it.
struct OutputFacts {
  Undefined undefined = Undefined::no;
  bool missed_effect = false;
  double kurtosis = 0;  ///< 0 if it is undefined, or does no harm
};

struct Estimates {
  Summary summary;
  std::vector<Estimate> fields;
  std::vector<OutputFacts> outputs = {};
  std::shared_ptr<Estimates> pooled = {};  ///< Under Pooling::also, for several outputs.

  /// The field of that name, or null.
  [[nodiscard]] const Estimate* field(const std::string& name) const;

  /// A public result that holds the summary so far.
  template <class Result>
  [[nodiscard]] Result as() const {
    Result result;
    static_cast<Summary&>(result) = summary;
    return result;
  }
  /// Moves one field out, if it is there.
  void take(const std::string& name, std::vector<double>& values, Interval& ci);
};

/// Whether to make the outputs one, each weighted by its variance (Lamboni et al. 2011).
enum class Pooling : std::uint8_t { none, only, also };

struct Request {
  double confidence = 0;
  int threads = 1;
  Pooling pooling = Pooling::none;
  /// An output whose standard deviation is below this share of its mean is rounding noise.
  /// There is one share for all outputs, or one for each.
  std::vector<double> rounding = {double_rounding};
  /// Whether the caller ran the model, and so made the repeated runs too.
  bool told = false;

  [[nodiscard]] double rounding_of(std::size_t output) const {
    return rounding[rounding.size() == 1 ? 0 : output];
  }
};

/// Evaluates a formula, with the delete-a-section jackknife and Student's t for its intervals.
/// `assess` also judges the result.
Estimates estimate(const Moments& moments, const Formula& formula, const Request& request);

void check_confidence(double confidence);

}  // namespace sobolstream::detail
