#include "copula.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "sampling/marginal.hpp"
#include "support/limits.hpp"
#include "support/message.hpp"

namespace sobolstream::detail {
namespace {

constexpr double rounding = 1e-8;
constexpr double zero_pivot = 1e-12;

void check_entries(const std::vector<double>& matrix, const std::vector<std::string>& names) {
  const std::size_t d = names.size();
  if (matrix.size() != d * d) {
    refuse("The correlation matrix has ", matrix.size(), " entries. Give ", d, " by ", d, ".");
  }
  for (std::size_t j = 0; j < d; ++j) {
    for (std::size_t k = 0; k < d; ++k) {
      const double r = matrix[j * d + k];
      const auto refuse_entry = [&](const std::string& reason) {
        refuse("The correlation of '", names[j], "' with '", names[k], "' is ", r, ". ", reason);
      };
      if (j == k && (std::isnan(r) || std::abs(r - 1) > rounding)) {
        refuse_entry("The diagonal must be 1: give correlations, not covariances.");
      }
      if (std::isnan(r) || std::abs(r) > 1 + rounding) refuse_entry("Give one between -1 and 1.");
      if (k < j && std::abs(r - matrix[k * d + j]) > rounding) {
        refuse_entry(text("The other way round it is ", matrix[k * d + j], ". Make it symmetric."));
      }
    }
  }
}

}  // namespace

Copula::Copula(const std::vector<double>& correlation, const std::vector<std::string>& names) {
  if (correlation.empty()) return;
  check_entries(correlation, names);
  const std::size_t d = names.size();
  const auto at = [&](std::size_t j, std::size_t k) {
    return j == k ? 1 : correlation[std::max(j, k) * d + std::min(j, k)];
  };
  for (std::size_t j = 0; j < d; ++j) {
    bool correlated = false;
    for (std::size_t k = 0; k < d; ++k) correlated = correlated || (k != j && at(j, k) != 0);
    if (correlated) members_.push_back(j);
  }
  if (size() > max_correlated) {
    refuse(size(), " inputs are correlated with others, and the limit is ", max_correlated,
           ". Set negligible correlations to exactly 0.");
  }
  for (const std::size_t j : members_) {
    for (const std::size_t k : members_) matrix_.push_back(at(j, k));
  }

  // The factor gives the matrix back only if that is positive semi-definite.
  Indices order(size());
  std::iota(order.begin(), order.end(), 0);
  lower_ = factor(order);
  for (std::size_t j = 0; j < size(); ++j) {
    const double* row = &lower_[j * size()];
    for (std::size_t k = 0; k <= j; ++k) {
      const double found = std::inner_product(row, row + k + 1, &lower_[k * size()], 0.0);
      if (std::abs(found - matrix_[j * size() + k]) < 1e-6) continue;
      refuse("The correlation matrix is not positive semi-definite: no inputs can have the ",
             "correlations of '", names[members_[j]], "' together with those of the inputs before ",
             "it. Weaken them, or estimate the whole matrix from one set of data.");
    }
  }
}

Indices Copula::among(const Indices& inputs) const {
  Indices found;
  for (const std::size_t j : inputs) {
    const auto at = std::lower_bound(members_.begin(), members_.end(), j);
    if (at != members_.end() && *at == j) {
      found.push_back(static_cast<std::size_t>(at - members_.begin()));
    }
  }
  return found;
}

std::vector<Indices> Copula::blocks() const {
  std::vector<Indices> all;
  std::vector<bool> placed(size());
  for (std::size_t first = 0; first < size(); ++first) {
    if (placed[first]) continue;
    Indices block{first};
    placed[first] = true;
    for (std::size_t next = 0; next < block.size(); ++next) {
      for (std::size_t k = 0; k < size(); ++k) {
        if (placed[k] || matrix_[block[next] * size() + k] == 0) continue;
        placed[k] = true;
        block.push_back(k);
      }
    }
    for (std::size_t& member : block) member = members_[member];
    all.push_back(std::move(block));
  }
  return all;
}

void Copula::correlate(double* x, std::size_t rows, Indices some) const {
  const auto column = [&](std::size_t member) { return x + members_[member] * rows; };
  for (const std::size_t j : some) to_scores(column(j), rows);
  // From the last member down, so that each is mixed from columns that are still independent.
  std::sort(some.rbegin(), some.rend());
  for (auto j = some.begin(); j != some.end(); ++j) {
    double* score = column(*j);
    const double own = lower_[*j * size() + *j];
    std::transform(score, score + rows, score, [own](double z) { return own * z; });
    for (auto k = j + 1; k != some.end(); ++k) {
      kernels::active().add_scaled(score, rows, lower_[*j * size() + *k], column(*k));
    }
  }
}

std::vector<double> Copula::factor(const Indices& order) const {
  const std::size_t m = order.size();
  std::vector<double> lower(m * m);
  for (std::size_t j = 0; j < m; ++j) {
    double* row = &lower[j * m];
    for (std::size_t k = 0; k <= j; ++k) {
      const double rest = matrix_[order[j] * size() + order[k]] -
                          std::inner_product(row, row + k, &lower[k * m], 0.0);
      if (k == j) {
        row[k] = rest > zero_pivot ? std::sqrt(rest) : 0;
      } else if (lower[k * m + k] > 0) {
        row[k] = rest / lower[k * m + k];
      }
    }
  }
  return lower;
}

std::vector<double> Copula::regression(const Indices& target, const Indices& given) const {
  Indices order = given;
  order.insert(order.end(), target.begin(), target.end());
  const std::vector<double> lower = factor(order);
  const std::size_t m = order.size();
  const std::size_t g = given.size();
  std::vector<double> weights(target.size() * g);
  for (std::size_t t = 0; t < target.size(); ++t) {  // solves R L[given, given] = L[target, given]
    for (std::size_t k = g; k-- > 0;) {
      double rest = lower[(g + t) * m + k];
      for (std::size_t i = k + 1; i < g; ++i) rest -= weights[t * g + i] * lower[i * m + k];
      if (lower[k * m + k] > 0) weights[t * g + k] = rest / lower[k * m + k];
    }
  }
  return weights;
}

void to_scores(double* values, std::size_t count) {
  static const Distribution standard = normal(0, 1);
  Marginal::of(standard).quantiles(values, count);
}

void to_unit(const double* scores, std::size_t count, double* values) {
  for (std::size_t i = 0; i < count; ++i) {
    values[i] = std::clamp(normal_cdf(scores[i]), 0x1p-53, 1 - 0x1p-53);
  }
}

}  // namespace sobolstream::detail
