// The delete-a-section jackknife of a formula, for one output at a time.
#pragma once

#include <cstddef>
#include <vector>

#include "estimates.hpp"

namespace sobolstream::detail {

/// A formula's values for one output. Sample 0 is all rows; each later one lacks a section.
struct Samples {
  std::vector<double> values, mean, variance;
  Undefined undefined = Undefined::no;
  bool missed_effect = false;

  [[nodiscard]] bool varies() const { return undefined == Undefined::no; }
};

class Jackknife {
 public:
  Jackknife(const Moments& moments, const Formula& formula, const Request& request);

  [[nodiscard]] Samples blank() const;
  void sample(std::size_t output, Samples& samples) const;
  /// Writes the values and intervals of one output.
  void report(const Samples& samples, std::size_t output, std::vector<Estimate>& fields) const;
  /// NaN if there are no intervals.
  [[nodiscard]] double mean_half_width(const Samples& samples) const;
  /// Adds an output's samples, or a pool of them, to a variance-weighted mean of outputs.
  void pool(const Samples& samples, Samples& pooled) const;

 private:
  Means centre(double* values, std::size_t output) const;
  Undefined why_undefined(const Means& means, const double* sums) const;
  /// Infinite if all rows are in one section, or if one section holds all the variation.
  /// The value of sample i stands at value[i * stride].
  double half_width(const double* value, std::size_t stride) const;

  const Moments& moments_;
  const Layout& layout_;
  const Formula& formula_;
  const Request& request_;
  std::vector<std::size_t> sections_;
  std::size_t width_ = 0;
  double t_ = 0;
};

}  // namespace sobolstream::detail
