#include "column_check.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <tuple>
#include <utility>

#include "assessment/advice.hpp"
#include "sampling/marginal.hpp"
#include "support/limits.hpp"
#include "support/message.hpp"

namespace sobolstream::detail {
namespace {

/// With fewer points, random columns are as correlated as the worst of Sobol' ones.
constexpr std::uint64_t fewest_points = 16;
/// Linear effects correlate by up to this times z / sqrt(n): by 3/4 if the leading digit is shared.
constexpr double linear_factor = 1.5;
/// Digit b holds this times 4^-b of a linear effect, where the score counts 4^-b.
constexpr double linear_share = 3;
/// A leak is reported from this many half-widths, which is a little short of a gross miss at 2.
constexpr double leak_half_widths = 1.5;
/// Of a larger group, the inputs that are compared with other groups.
constexpr std::size_t most_compared = 16;
/// EASI's 20 cosines tell apart about as much of an input as this many binary digits do.
constexpr int cosine_digits = 4;

/// A shared leading digit, with z^2 > n / 4, is a defect even where n is too small for z = 2.5.
double highest_z_squared(std::uint64_t points) {
  return std::min(static_cast<double>(defective_score) / static_cast<double>(random_score),
                  static_cast<double>(points) / 4);
}

/// The least error that is worth a warning.
double leak_margin(double half_width) {
  return std::max(leak_half_widths * half_width, half_width + negligible_share);
}

double z_squared(std::size_t dimension, std::size_t other, std::uint64_t points) {
  return ColumnPair(generator_of(dimension), generator_of(other)).z_squared(points);
}

std::string columns_warning(const Names& names, std::uint64_t n, bool binned) {
  return text("The indices of ", quoted_names(names, 40), " may be far ",
              binned ? "off" : "outside their intervals",
              ", because they rest on Sobol' columns that are correlated at n=", n,
              ". Double n until this warning disappears, or start again with ",
              binned ? "sampler=Sampler::random"
                     : text("the default sampler and replicates=", replicates_for_tol),
              ".");
}

}  // namespace

ColumnCheck::ColumnCheck(const Plan& plan)
    : cosines_(plan.analysis().design->columns().cosines),
      binned_(plan.analysis().layout->binned() > 0),
      // Each replicate gives a correlation a sign of its own, so this many show it.
      in_intervals_(plan.options().replicates >= replicates_for_tol) {
  const Problem& problem = plan.analysis().design->problem();
  const std::size_t matrices = sampled_matrices(*plan.analysis().design);
  const RunOptions& options = plan.options();
  if (!is_sobol(options.sampler) || (in_intervals_ && !binned_)) return;
  if (matrices < 2 && !cosines_ && !binned_) return;
  for (const Indices& group : problem.groups) {
    std::vector<Indices>& inputs = groups_.emplace_back();
    for (const std::size_t j : group) {
      if (Marginal::of(problem.inputs[j]).fixed()) continue;
      Indices& dimensions = inputs.emplace_back();
      for (std::size_t m = 0; m < matrices; ++m) {
        dimensions.push_back(plan.dimensions()[m * problem.size() + j]);
      }
    }
  }
}

bool ColumnCheck::has_defect(std::size_t group, std::uint64_t points) const {
  for (const Indices& dimensions : groups_[group]) {
    // In a product of many outputs, one pair of matrices is a small part of the error.
    const auto matrices = static_cast<double>(dimensions.size());
    const double highest = highest_z_squared(points) * std::max(1.0, matrices * (matrices - 1) / 6);
    for (std::size_t m = 1; m < dimensions.size(); ++m) {
      for (std::size_t earlier = 0; earlier < m; ++earlier) {
        if (z_squared(dimensions[earlier], dimensions[m], points) > highest) return true;
      }
    }
  }
  return false;
}

double ColumnCheck::between(std::size_t group, std::size_t other, std::uint64_t points) const {
  const auto columns = [&](std::size_t g) {
    std::vector<Generator> generators;
    for (std::size_t i = 0; i < std::min(groups_[g].size(), most_compared); ++i) {
      for (const std::size_t dimension : groups_[g][i])
        generators.push_back(generator_of(dimension));
    }
    return generators;
  };
  const std::vector<Generator> theirs = columns(other);
  double sum = 0;
  for (const Generator& first : columns(group)) {
    for (const Generator& second : theirs) {
      const double square = ColumnPair(first, second).z_squared(points);
      if (square > highest_z_squared(points)) sum += square / static_cast<double>(points);
    }
  }
  // A group's variance is taken to be spread evenly over its inputs.
  const std::size_t pairs = std::min(groups_[group].size(), most_compared) *
                            std::min(groups_[other].size(), most_compared);
  return pairs == 0 ? 0 : sum / static_cast<double>(pairs);
}

// A correlation r between columns of inputs i and j moves the estimate of S_i by about
// r sqrt(S_i S_j), and hardly that of T_i. Among many columns some are always correlated, so a
// leak counts only if the design allows it and the two estimates are that far apart.
void ColumnCheck::mark_leaks(const Estimates& found, std::uint64_t points,
                             std::vector<bool>& marked) const {
  const Estimate* first = found.field("first_order");
  const Estimate* total = found.field("total_order");
  if (first == nullptr || total == nullptr) return;
  const std::size_t d = groups_.size();
  std::map<std::pair<std::size_t, std::size_t>, double> known;  // the same for every output
  for (std::size_t at = 0; at < first->values.size(); at += d) {
    // A model's own noise lifts every total alike, and leaks nowhere.
    double noise = 1;
    for (std::size_t g = 0; g < d; ++g) {
      if (!groups_[g].empty()) noise = std::min(noise, std::max(total->values[at + g], 0.0));
    }
    const auto effect = [&](std::size_t g) { return total->values[at + g] - noise; };
    const auto main_effect = [&](std::size_t g) {
      return std::min(first->ci.high[at + g], effect(g));
    };
    Indices strong;
    for (std::size_t g = 0; g < d; ++g) {
      if (main_effect(g) > negligible_share) strong.push_back(g);
    }
    for (std::size_t g = 0; g < d; ++g) {
      const double half_width = first->ci.high[at + g] - first->values[at + g];
      const double margin = leak_margin(half_width);
      const bool apart = std::abs(first->values[at + g] - effect(g)) > margin;
      if (marked[g] || !apart) continue;
      double leaked = 0;
      for (const std::size_t other : strong) {
        if (other == g) continue;
        const auto [place, added] = known.try_emplace({g, other});
        if (added) place->second = between(g, other, points);
        leaked += place->second * main_effect(other);
      }
      marked[g] = linear_factor * std::sqrt(leaked * effect(g)) > margin;
    }
  }
}

// If a share r^2 of input j's effect lies in the cosines or bins of input i, the root of S_i moves
// by about r sqrt(S_j). The estimates cannot tell which of the two inputs has the effect.
void ColumnCheck::mark_aliases(const Estimates& found, std::uint64_t points,
                               std::vector<bool>& marked) const {
  const Estimate* first = found.field("first_order");
  if (first == nullptr) return;
  const std::size_t d = groups_.size();
  const auto rows = static_cast<double>(found.summary.n - found.summary.failed);
  const int digits =
      binned_ ? static_cast<int>(std::log2(Layout::joined_bins(rows))) : cosine_digits;
  std::map<std::tuple<std::size_t, std::size_t, int>, double> known;  // the same for every output
  const auto aliased = [&](std::size_t g, std::size_t other, int resolved) {
    const auto [place, added] = known.try_emplace({g, other, resolved});
    if (added) {
      const ColumnPair pair(generator_of(groups_[g][0][0]), generator_of(groups_[other][0][0]));
      place->second = pair.z_squared(points, resolved) / static_cast<double>(found.summary.n);
    }
    return place->second;
  };
  // DLR has no interval. On random points, it is good to about this.
  const auto half_width = [&](std::size_t i) {
    return binned_ ? negligible_share + 2 / std::sqrt(rows) : first->ci.high[i] - first->values[i];
  };
  for (std::size_t at = 0; at < first->values.size(); at += d) {
    Indices strong;
    for (std::size_t g = 0; g < d; ++g) {
      const double low = first->values[at + g] - half_width(at + g);
      if (!groups_[g].empty() && low > negligible_share) strong.push_back(g);
    }
    for (const std::size_t g : strong) {
      const auto leaked = [&](int resolved) {
        double sum = 0;
        for (const std::size_t other : strong) {
          if (other != g) sum += aliased(g, other, resolved) * first->values[at + other];
        }
        return sum;
      };
      // What the fine digits of DLR's bins pick up is unlike the input's own effect, and only adds.
      const double index = first->values[at + g];
      const double alike = leaked(binned_ ? 1 : digits);
      const double rest = std::max(index - linear_share * (leaked(digits) - alike), 0.0);
      const double least = std::pow(std::max(std::sqrt(rest) - std::sqrt(alike), 0.0), 2);
      if (index - least > leak_margin(half_width(at + g))) marked[g] = true;
    }
  }
}

void ColumnCheck::operator()(const Moments& /*moments*/, const Estimates& found,
                             const Request& /*request*/, Findings& findings) const {
  const std::uint64_t n = found.summary.n;
  const std::uint64_t points = n / static_cast<std::uint64_t>(found.summary.replicates);
  if (groups_.empty() || points < fewest_points || points > std::uint64_t{1} << scored_levels) {
    return;
  }
  std::vector<bool> marked(groups_.size());
  for (std::size_t g = 0; g < groups_.size() && !in_intervals_; ++g) {
    marked[g] = has_defect(g, points);
  }
  if (cosines_ || binned_) {
    mark_aliases(found, points, marked);
  } else {
    mark_leaks(found, points, marked);
  }
  Names names;
  for (std::size_t g = 0; g < groups_.size(); ++g) {
    if (marked[g]) names.push_back(found.summary.names.at(g));
  }
  if (names.empty()) return;
  Finding finding{"correlated_columns", columns_warning(names, n, binned_), Withdraws::inputs,
                  names};
  finding.lasting = true;
  findings.push_back(std::move(finding));
}

}  // namespace sobolstream::detail
