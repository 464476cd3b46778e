// Both distributions have a log-concave density in t, the logarithm or the logit of x. So the
// logarithm of either tail is concave in t, and Newton's method on it converges from any start.
#include "incomplete.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace sobolstream::detail {
namespace {

/// At some t, the logarithms of the density and of whichever tail is cheap there.
struct Tail {
  double density, mass;
  bool upper;
};

/// b0 + a1 / (b1 + a2 / (b2 + ...)) by the modified Lentz method (Thompson and Barnett 1986).
template <class Term>
double continued_fraction(double b0, Term term) {
  const auto nonzero = [](double x) { return x == 0 ? 1e-300 : x; };
  double value = nonzero(b0);
  double c = value;
  double d = 0;
  for (int k = 1; k < 100000; ++k) {
    const auto [a, b] = term(k);
    d = 1 / nonzero(b + a * d);
    c = nonzero(b + a / c);
    value *= c * d;
    if (std::abs(c * d - 1) < 5e-16) break;
  }
  return value;
}

template <class At>
double invert(double p, double t, At tail_at) {
  if (p <= 0 || p >= 1) return p <= 0 ? -HUGE_VAL : HUGE_VAL;
  const bool upper = p > 0.5;
  const double wanted = std::log(upper ? 1 - p : p);
  for (int step = 0; step < 200; ++step) {
    const Tail tail = tail_at(t);
    const double mass = tail.upper == upper ? tail.mass : std::log(-std::expm1(tail.mass));
    const double reach = 2 + std::abs(t) / 2;  // the first step can overshoot by far
    const double move = std::clamp((wanted - mass) * std::exp(mass - tail.density), -reach, reach);
    t += upper ? -move : move;
    if (std::abs(wanted - mass) < 1e-8) break;  // that step squared the error
  }
  return t;
}

double log_logistic(double t) { return std::min(t, 0.0) - std::log1p(std::exp(-std::abs(t))); }

/// I_x(a, b) divided by x^a (1 - x)^b / B(a, b): DLMF 8.17.22.
double beta_ratio(double a, double b, double x) {
  return 1 / a / continued_fraction(1, [&](int k) {
           const double m = std::floor(k / 2.0);
           const double top = k % 2 == 0 ? m * (b - m) : -(a + m) * (a + b + m);
           return std::pair{top * x / ((a + k - 1) * (a + k)), 1.0};
         });
}

}  // namespace

std::function<double(double)> gamma_quantile(double a) {
  const auto tail_at = [a, norm = std::lgamma(a)](double t) -> Tail {
    const double x = std::exp(t);
    const double density = a * t - x - norm;
    if (x > a + 1) {  // the even part of DLMF 8.9.2
      const auto term = [&](int k) { return std::pair{k * (a - k), x - a + 2 * k + 1}; };
      return {density, density - std::log(continued_fraction(x - a + 1, term)), true};
    }
    double sum = 0;  // DLMF 8.7.1
    double term = 1 / a;
    for (int k = 1; term > 1e-17 * sum; ++k) {
      sum += term;
      term *= x / (a + k);
    }
    return {density, density + std::log(sum), false};
  };
  return [=](double p) { return std::exp(invert(p, std::log(a), tail_at)); };
}

std::function<double(double)> beta_quantile(double a, double b) {
  const double norm = std::lgamma(a) + std::lgamma(b) - std::lgamma(a + b);
  const auto tail_at = [=](double t) -> Tail {
    const double log_x = log_logistic(t);
    const double log_rest = log_logistic(-t);
    const double density = a * log_x + b * log_rest - norm;
    const bool upper = t > std::log((a + 1) / (b + 1));
    const double ratio =
        upper ? beta_ratio(b, a, std::exp(log_rest)) : beta_ratio(a, b, std::exp(log_x));
    return {density, density + std::log(ratio), upper};
  };
  return [=](double p) { return std::exp(log_logistic(invert(p, std::log(a / b), tail_at))); };
}

}  // namespace sobolstream::detail
