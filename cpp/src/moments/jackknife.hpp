// From sums to estimates with intervals. Every analysis ends here.
#pragma once

#include <cstddef>
#include <functional>
#include <string>
#include <vector>

#include "moments.hpp"
#include "sobolstream/result.hpp"

namespace sobolstream::detail {

/// The means of a layout's sums for one output, centred on that output's estimated mean.
struct Means {
  const double* values;
  double mean, variance;
  std::size_t output;
  const Moments* moments;

  double operator[](Sum sum) const { return values[sum]; }
  double operator[](Feature feature) const { return values[feature.sum]; }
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
};

using Formula = std::vector<Field>;

struct Estimate {
  std::string name;
  std::vector<double> values;
  Interval ci;
};

struct Estimates {
  Summary summary;
  std::vector<Estimate> fields;

  /// Moves one field out, if it is there.
  void take(const std::string& name, std::vector<double>& values, Interval& ci);
};

/// Evaluates a formula, with the delete-a-section jackknife and Student's t for its intervals.
/// If `aggregate`, the outputs become one, each weighted by its variance (Lamboni et al. 2011).
Estimates estimate(const Moments& moments, const Formula& formula, double confidence,
                   bool aggregate = false, int threads = 1);

void check_confidence(double confidence);

}  // namespace sobolstream::detail
