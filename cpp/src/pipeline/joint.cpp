#include "joint.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <utility>

#include "support/message.hpp"

namespace sobolstream::detail {
namespace {

constexpr double least_alpha = 1e-3;
constexpr double most_alpha = 1e6;

/// That of log(X / (1 - X)), for a beta variable X. It keeps the digits of both X and 1 - X, and
/// with small shapes either may be tiny.
Distribution log_odds_of_beta(double a, double b) {
  return from_quantiles(
      [own = beta(a, b, 0, 1), mirrored = beta(b, a, 0, 1)](double* values, std::size_t count) {
        for (double* value = values; value != values + count; ++value) {
          const double x = own.quantile(*value);
          const double nearer = x <= 0.5 ? x : mirrored.quantile(1 - *value);
          const double size = std::log1p(-nearer) - std::log(std::max(nearer, 1e-300));
          *value = x <= 0.5 ? -size : size;
        }
      });
}

}  // namespace

Joint Joint::dirichlet(Indices inputs, const std::vector<double>& alpha) {
  if (alpha.size() != inputs.size() || alpha.size() < 2) {
    refuse("A Dirichlet distribution has ", alpha.size(), " parameters for ", inputs.size(),
           " inputs. Give one for each, and at least two.");
  }
  const double smallest = *std::min_element(alpha.begin(), alpha.end());
  const double sum = std::accumulate(alpha.begin(), alpha.end(), 0.0);
  if (smallest < least_alpha || sum > most_alpha) {
    refuse("A Dirichlet distribution has an alpha of ", smallest, ", and a sum of ", sum,
           ". Give each at least ", least_alpha, ", and all together at most ", most_alpha, ".");
  }
  Joint joint;
  joint.inputs_ = std::move(inputs);
  for (auto own = alpha.begin(); own + 1 != alpha.end(); ++own) {
    joint.sources_.push_back(log_odds_of_beta(*own, std::accumulate(own + 1, alpha.end(), 0.0)));
  }
  joint.sources_.push_back(constant(0));
  return joint;
}

Joint Joint::rows(Indices inputs, std::vector<double> table) {
  if (table.empty() || inputs.empty() || table.size() % inputs.size() != 0) {
    refuse("A table of ", table.size(), " values has no whole rows of ", inputs.size(), " inputs.");
  }
  Joint joint;
  joint.sources_.assign(inputs.size(), constant(0));
  joint.sources_[0] = integers(0, static_cast<std::int64_t>(table.size() / inputs.size()) - 1);
  joint.inputs_ = std::move(inputs);
  joint.table_ = std::move(table);
  return joint;
}

void Joint::finish(double* x, std::size_t rows) const {
  for (std::size_t r = 0; r < rows; ++r) {
    if (table_.empty()) {
      double left = 1;
      for (const std::size_t j : inputs_) {
        double& value = x[j * rows + r];
        const double odds = std::exp(value);
        value = j == inputs_.back() ? left : left * (odds / (1 + odds));
        left /= 1 + odds;
      }
    } else {
      const double* row =
          &table_[static_cast<std::size_t>(x[inputs_[0] * rows + r]) * inputs_.size()];
      for (const std::size_t j : inputs_) x[j * rows + r] = *row++;
    }
  }
}

}  // namespace sobolstream::detail
