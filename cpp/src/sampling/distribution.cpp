#include "sobolstream/distribution.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

#include "incomplete.hpp"
#include "marginal.hpp"
#include "support/message.hpp"

namespace sobolstream {
namespace {

using detail::Marginal;
using detail::refuse;
using kernels::Family;
using kernels::Quantile;

constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr double smallest_unit = 0x1p-53;

void need_finite(const char* name, double value) {
  if (!std::isfinite(value)) refuse("The ", name, " is ", value, ". Give a finite number.");
}

void need_positive(const char* name, double value) {
  need_finite(name, value);
  if (value <= 0) refuse("The ", name, " is ", value, ". Give a positive number.");
}

void need_shape(double value) {
  if (std::isnan(value) || value < 1e-3 || value > 1e6) {
    refuse("A shape is ", value, ". Give one between 0.001 and 1e6.");
  }
}

void need_ordered(double low, double high) {
  if (std::isnan(low) || std::isnan(high) || low > high) {
    refuse("The bounds are (", low, ", ", high, "). Give two numbers, the lower one first.");
  }
}

void need_range(double low, double high) {
  need_finite("lower bound", low);
  need_finite("upper bound", high);
  need_ordered(low, high);
}

/// Wraps a family, after checking it at the most extreme points that a sampler can give.
Distribution checked(const Quantile& family) {
  Marginal marginal;
  marginal.family = family;
  Distribution distribution = Marginal::wrap(std::move(marginal));
  if (!std::isfinite(family.location) || !std::isfinite(family.scale) ||
      !std::isfinite(distribution.quantile(smallest_unit)) ||
      !std::isfinite(distribution.quantile(1 - smallest_unit))) {
    refuse("The distribution reaches values past what a double can hold. Rescale or truncate it.");
  }
  return distribution;
}

Distribution make(Family family, double shape, double location, double scale, double low,
                  double high) {
  if (low == high) return constant(low);
  return checked({family, shape, location, scale, 0, 1, 0, low, high});
}

/// The probabilities below and above x before any truncation, each accurate in its own tail.
std::pair<double, double> tails(const Quantile& marginal, double x) {
  const double z = (x - marginal.location) / marginal.scale;
  const double positive = std::max(z, 0.0);
  const auto linear = [](double p) {
    p = std::clamp(p, 0.0, 1.0);
    return std::pair{p, 1 - p};
  };
  const auto gaussian = [](double t) {
    return std::pair{detail::normal_cdf(t), detail::normal_cdf(-t)};
  };
  switch (marginal.family) {
    case Family::log_uniform:
      return linear(std::log(positive) / marginal.shape + 0.5);
    case Family::triangular: {
      const double t = std::min(positive, 1.0);
      if (t < marginal.shape || t == 1) return linear(t * t / marginal.shape);
      const double above = (1 - t) * (1 - t) / (1 - marginal.shape);
      return {1 - above, above};
    }
    case Family::normal:
      return gaussian(z);
    case Family::log_normal:
      return gaussian(std::log(positive) / marginal.shape);
    case Family::exponential:
    case Family::weibull: {
      const double hazard = std::pow(positive, marginal.shape);
      return {-std::expm1(-hazard), std::exp(-hazard)};
    }
    case Family::gumbel:
      return {std::exp(-std::exp(-z)), -std::expm1(-std::exp(-z))};
    default:
      return linear(z);
  }
}

[[noreturn]] void refuse_empty(double low, double high) {
  refuse("The distribution has almost no probability between ", low, " and ", high,
         ". Widen the bounds.");
}

Distribution truncated_table(const Marginal& marginal, double low, double high) {
  std::vector<double> values;
  std::vector<double> weights;
  for (std::size_t i = 0; i < marginal.support.size(); ++i) {
    if (marginal.support[i] < low || marginal.support[i] > high) continue;
    values.push_back(marginal.support[i]);
    weights.push_back(marginal.cumulative[i] - (i > 0 ? marginal.cumulative[i - 1] : 0));
  }
  const double mass = std::accumulate(weights.begin(), weights.end(), 0.0);
  if (mass < 1e-12) refuse_empty(low, high);
  for (double& weight : weights) weight /= mass;
  return discrete(std::move(values), std::move(weights));
}

/// Evenly spaced values, which need not be whole numbers once they have been moved.
Distribution truncated_steps(const Quantile& family, double low, double high) {
  const auto value = [&](double step) { return family.location + family.scale * step; };
  const auto nearest = [&](double x) {
    return std::clamp(std::round((x - family.location) / family.scale), 0.0, family.shape - 1);
  };
  // Values are compared, and not differences, which could round across a bound.
  const double first = nearest(low) + (value(nearest(low)) < low ? 1 : 0);
  const double last = nearest(high) - (value(nearest(high)) > high ? 1 : 0);
  if (first > last) refuse_empty(low, high);
  return make(Family::integers, last - first + 1, value(first), family.scale, value(first),
              value(last));
}

}  // namespace

namespace detail {

Distribution Marginal::wrap(Marginal marginal) {
  return Distribution(std::make_shared<const Marginal>(std::move(marginal)));
}

bool Marginal::takes_zero() const {
  return !custom && (!support.empty() || family.family <= Family::triangular);
}

bool Marginal::is_uniform() const {
  return !custom && support.empty() && family.family == Family::uniform && family.mass == 1;
}

bool Marginal::is_gaussian() const {
  return !custom && support.empty() && family.below == 0 && family.above == 0 &&
         (family.family == Family::normal || family.family == Family::log_normal);
}

Distribution moved(const Distribution& distribution, double location, double scale) {
  need_finite("location", location);
  need_positive("scale", scale);
  const Marginal& marginal = Marginal::of(distribution);
  if (marginal.fixed()) return constant(location + scale * marginal.support[0]);
  Quantile family = marginal.family;
  family.scale *= scale;
  for (double* x : {&family.location, &family.low, &family.high}) *x = location + scale * *x;
  return checked(family);
}

double normal_cdf(double z) { return 0.5 * std::erfc(-z * 0.7071067811865476); }

}  // namespace detail

void detail::Marginal::quantiles(double* values, std::size_t count) const {
  if (custom) {
    custom(values, count);
  } else if (support.empty()) {
    kernels::active().quantile(family, values, count);
  } else {
    kernels::active().discrete(cumulative.data(), support.data(), support.size(), values, count);
  }
}

void Distribution::quantiles(double* values, std::size_t count) const {
  std::for_each_n(values, count, [](double p) {
    if (std::isnan(p) || p < 0 || p > 1) {
      detail::refuse("A probability is ", p, ". Give one between 0 and 1.");
    }
  });
  marginal_->quantiles(values, count);
}

Distribution constant(double value) { return discrete({value}); }

Distribution uniform(double low, double high) {
  need_range(low, high);
  return make(Family::uniform, 0, low, high - low, low, high);
}

Distribution log_uniform(double low, double high) {
  need_positive("lower bound of a log-uniform input", low);
  need_range(low, high);
  const double ratio = high / low;
  const double span = std::isfinite(ratio) ? std::log(ratio) : std::log(high) - std::log(low);
  return make(Family::log_uniform, span, 0, std::sqrt(low) * std::sqrt(high), low, high);
}

Distribution triangular(double low, double peak, double high) {
  need_range(low, high);
  if (std::isnan(peak) || peak < low || peak > high) {
    refuse("The peak is ", peak, ". Give one between the bounds ", low, " and ", high, ".");
  }
  return make(Family::triangular, (peak - low) / (high - low), low, high - low, low, high);
}

Distribution normal(double mean, double sd) {
  need_finite("mean", mean);
  need_positive("standard deviation", sd);
  return make(Family::normal, 0, mean, sd, -infinity, infinity);
}

Distribution truncated_normal(double mean, double sd, double low, double high) {
  return truncated(normal(mean, sd), low, high);
}

Distribution log_normal(double log_mean, double log_sd) {
  need_finite("mean of the logarithm", log_mean);
  need_positive("standard deviation of the logarithm", log_sd);
  return make(Family::log_normal, log_sd, 0, std::exp(log_mean), 0, infinity);
}

Distribution exponential(double scale) {
  need_positive("scale", scale);
  return make(Family::exponential, 1, 0, scale, 0, infinity);
}

Distribution weibull(double shape, double scale) {
  need_positive("shape", shape);
  need_positive("scale", scale);
  return make(Family::weibull, shape, 0, scale, 0, infinity);
}

Distribution gumbel(double location, double scale) {
  need_finite("location", location);
  need_positive("scale", scale);
  return make(Family::gumbel, 0, location, scale, -infinity, infinity);
}

Distribution beta(double a, double b, double low, double high) {
  need_shape(a);
  need_shape(b);
  need_range(low, high);
  need_finite("width", high - low);
  if (low == high) return constant(low);
  Marginal marginal;
  marginal.scipy_name = "beta";
  marginal.parameters = {{"a", a}, {"b", b}, {"loc", low}, {"scale", high - low}};
  marginal.custom = [=, standard = detail::beta_quantile(a, b)](double* p, std::size_t count) {
    std::transform(p, p + count, p,
                   [&](double u) { return std::min(low + (high - low) * standard(u), high); });
  };
  return Marginal::wrap(std::move(marginal));
}

Distribution gamma(double shape, double scale) {
  need_shape(shape);
  need_positive("scale", scale);
  Marginal marginal;
  marginal.scipy_name = "gamma";
  marginal.parameters = {{"a", shape}, {"scale", scale}};
  marginal.custom = [=, standard = detail::gamma_quantile(shape)](double* p, std::size_t count) {
    std::transform(p, p + count, p, [&](double u) { return scale * standard(u); });
  };
  return Marginal::wrap(std::move(marginal));
}

Distribution integers(std::int64_t low, std::int64_t high) {
  const auto first = static_cast<double>(low);
  const auto last = static_cast<double>(high);
  need_ordered(first, last);
  if (std::max(-first, last) >= 0x1p51) {
    refuse("The bounds ", low, " and ", high, " must lie within 2^51 of zero. Use uniform.");
  }
  return make(Family::integers, last - first + 1, first, 1, first, last);
}

Distribution discrete(std::vector<double> values, std::vector<double> probabilities) {
  if (values.empty()) refuse("There is no value to choose from. Give at least one.");
  const bool given = !probabilities.empty();
  if (!given) probabilities.assign(values.size(), 1);
  if (probabilities.size() != values.size()) {
    refuse("There are ", values.size(), " values but ", probabilities.size(),
           " probabilities. Give one for each value.");
  }
  std::vector<std::pair<double, double>> table;
  for (std::size_t i = 0; i < values.size(); ++i) {
    need_finite("value", values[i]);
    need_finite("probability", probabilities[i]);
    if (probabilities[i] < 0) refuse("A probability is ", probabilities[i], ". Give 0 or more.");
    if (probabilities[i] > 0) table.emplace_back(values[i], probabilities[i]);
  }
  std::sort(table.begin(), table.end());  // a quantile function rises, which a copula relies on
  Marginal marginal;
  double total = 0;
  for (const auto& [value, probability] : table) {
    if (marginal.support.empty() || marginal.support.back() != value) {
      marginal.support.push_back(value);
      marginal.cumulative.push_back(0);
    }
    marginal.cumulative.back() = total += probability;
  }
  if (given && std::abs(total - 1) > 1e-6) {
    refuse("The probabilities sum to ", total, ". Divide them by that, so that they sum to 1.");
  }
  for (double& edge : marginal.cumulative) edge /= total;
  return Marginal::wrap(std::move(marginal));
}

Distribution truncated(const Distribution& distribution, double low, double high) {
  need_ordered(low, high);
  const Marginal& marginal = Marginal::of(distribution);
  if (marginal.custom) {
    refuse(
        "Beta, gamma and your own distributions cannot be truncated here. Narrow the probabilities "
        "inside a "
        "quantile function.");
  }
  if (!marginal.support.empty()) return truncated_table(marginal, low, high);

  Quantile family = marginal.family;
  family.low = std::max(family.low, low);
  family.high = std::min(family.high, high);
  if (family.low > family.high) refuse_empty(low, high);
  if (family.family == Family::integers) return truncated_steps(marginal.family, low, high);
  if (family.low == family.high) return constant(family.low);
  const auto left = tails(family, family.low);
  const auto right = tails(family, family.high);
  family.below = left.first;
  family.above = right.second;
  family.mass = left.first < 0.5 ? right.first - left.first : left.second - right.second;
  // Past these, the kept probability underflows, or is lost in the rounding of what is cut off.
  if (family.mass < 1e-280 || family.mass < 1e-12 * std::min(family.below, family.above)) {
    refuse_empty(low, high);
  }
  return checked(family);
}

Distribution from_quantiles(std::function<void(double*, std::size_t)> quantiles) {
  if (!quantiles) refuse("The quantile function is empty. Give a callable.");
  Marginal marginal;
  marginal.custom = std::move(quantiles);
  return Marginal::wrap(std::move(marginal));
}

}  // namespace sobolstream
