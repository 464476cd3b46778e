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
  /// Whether an output's values are suspect, and what a warning then says after its name.
  std::function<bool(const Means&)> suspect = {};
  std::string suspicion = {};
};

using Formula = std::vector<Field>;

struct Estimates {
  Summary summary;
  std::vector<Estimate> fields;
  std::vector<std::size_t> unsure = {};    ///< The outputs whose variance too few runs carry.
  std::vector<std::string> codes = {};     ///< One for each of the summary's warnings.
  std::shared_ptr<Estimates> pooled = {};  ///< Under Pooling::also, for several outputs.

  /// Adds a warning, unless it is empty. Callers tell warnings apart by the code, not by the text.
  void warn(const char* code, std::string warning);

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
  double confidence;
  int threads = 1;
  Pooling pooling = Pooling::none;
  /// An output whose standard deviation is below this share of its mean is rounding noise.
  /// There is one share for all outputs, or one for each.
  std::vector<double> rounding = {double_rounding};
  /// Whether the caller ran the model, and so made the repeated runs too.
  bool told = false;
  /// The outputs' names for warnings, if they have any.
  std::vector<std::string> names = {};
};

/// Evaluates a formula, with the delete-a-section jackknife and Student's t for its intervals.
Estimates estimate(const Moments& moments, const Formula& formula, const Request& request);

void check_confidence(double confidence);

}  // namespace sobolstream::detail
