// What stands behind a Distribution.
#pragma once

#include <cstddef>
#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "kernels/kernels.hpp"
#include "sobolstream/distribution.hpp"

namespace sobolstream::detail {

/// A table if `support` is filled, the user's function if `custom` is, or else a family.
struct Marginal {
  kernels::Quantile family{};
  std::vector<double> support, cumulative;
  std::function<void(double*, std::size_t)> custom;
  /// What SciPy calls a `custom` one that is built in, and its parameters there.
  const char* scipy_name = nullptr;
  std::vector<std::pair<const char*, double>> parameters;

  static const Marginal& of(const Distribution& distribution) { return *distribution.marginal_; }
  static Distribution wrap(Marginal marginal);

  /// As Distribution::quantiles, with no check of the probabilities.
  void quantiles(double* values, std::size_t count) const;

  /// As JSON for a saved study. It is null for the user's own function.
  [[nodiscard]] std::string description() const;

  [[nodiscard]] bool fixed() const { return support.size() == 1; }
  // Whether it is a uniform distribution, or a normal or log-normal one, and is not truncated.
  [[nodiscard]] bool is_uniform() const;
  [[nodiscard]] bool is_gaussian() const;
  /// Whether probability 0, which only the first unscrambled point has, gives an ordinary value.
  [[nodiscard]] bool takes_zero() const;
};

/// The distribution of location + scale * X, for a built-in family X and a positive scale.
Distribution moved(const Distribution& distribution, double location, double scale);

/// The standard normal distribution function.
double normal_cdf(double z);

}  // namespace sobolstream::detail
