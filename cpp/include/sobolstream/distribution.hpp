#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <utility>
#include <vector>

namespace sobolstream {

namespace detail {
struct Marginal;
}

/// The distribution of one input, as its quantile function. An immutable value that is cheap to
/// copy.
///
/// The built-in families are vectorized and accurate to about 1e-14. Their factories throw
/// std::invalid_argument for parameters that are out of range or could give an infinite value.
class Distribution {
 public:
  /// Replaces each probability in (0, 1) by its quantile. One outside [0, 1] is an error.
  void quantiles(double* values, std::size_t count) const;

  [[nodiscard]] double quantile(double probability) const {
    quantiles(&probability, 1);
    return probability;
  }

 private:
  friend struct detail::Marginal;
  explicit Distribution(std::shared_ptr<const detail::Marginal> marginal)
      : marginal_(std::move(marginal)) {}
  std::shared_ptr<const detail::Marginal> marginal_;
};

/// A fixed input. Its indices are exactly 0.
Distribution constant(double value);
Distribution uniform(double low, double high);
Distribution log_uniform(double low, double high);
Distribution triangular(double low, double peak, double high);
Distribution normal(double mean, double sd);
Distribution truncated_normal(double mean, double sd, double low, double high);
/// The parameters are those of the logarithm.
Distribution log_normal(double log_mean, double log_sd);
/// `scale` is the mean, not the rate.
Distribution exponential(double scale);
Distribution weibull(double shape, double scale);
/// The distribution of maxima, skewed to the right.
Distribution gumbel(double location, double scale);
/// The beta distribution, stretched over [low, high]. Shapes lie between 1e-3 and 1e6.
Distribution beta(double a, double b, double low, double high);
/// Its mean is shape * scale. Like `beta`, it is run as `from_quantiles` is, and not truncated.
Distribution gamma(double shape, double scale);
/// Each whole number from `low` to `high`, both included.
Distribution integers(std::int64_t low, std::int64_t high);
/// One of `values`, all equally likely unless `probabilities` are given.
Distribution discrete(std::vector<double> values, std::vector<double> probabilities = {});

/// A built-in distribution, given that it lies in [low, high]. Either end may be infinite.
Distribution truncated(const Distribution& distribution, double low, double high);

/// Any other distribution. The function replaces probabilities by quantiles, on several threads at
/// once. A long run uses a table of it, which is checked against the function to about 1e-12.
Distribution from_quantiles(std::function<void(double* values, std::size_t count)> quantiles);

}  // namespace sobolstream
