// Mean and effective dimensions (Caflisch, Morokoff and Owen 1997; Liu and Owen 2006; Owen 2013b).
//
// The variance is spread over the subsets u of the groups. A "tail" is the share of the subsets
// that reach past s: by their last member (truncation), their span (successive) or their size
// (superposition). Estimating tails, not their complements, keeps small ones accurate.
#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "pick_freeze.hpp"
#include "support/limits.hpp"
#include "support/message.hpp"

namespace sobolstream::detail {
namespace {

constexpr std::size_t exact_by_default = 6;

Subset range(std::size_t from, std::size_t to) {
  Subset subset(to - from);
  std::iota(subset.begin(), subset.end(), from);
  return subset;
}

double sum_of(const Means& s, const std::vector<Sum>& sums) {
  double total = 0;
  for (const Sum sum : sums) total += s[sum];
  return total / s.variance;
}

/// With delta_j = f(AB_j) - f(A) and eta_j = f(BA_j) - f(B), the mean of delta_j delta_k is the
/// superset importance of {j, k}, and that of eta_j delta_k is the pair's own variance. For j = k
/// they are 2 T_j and -2 S_j.
class Sums {
 public:
  Sums(PickFreeze& design, bool exact) : d_(design.groups()) {
    Layout& layout = design.layout();
    const Slot a = layout.anchor(design.run({})).slot;
    const Slot b = layout.anchor(design.run({}, true)).slot;
    Mix deltas{{a, -static_cast<double>(d_)}};
    Mix etas{{b, -static_cast<double>(d_)}};
    for (std::size_t j = 0; j < d_; ++j) deltas.push_back({design.run({j}), 1});
    for (std::size_t j = 0; j < d_; ++j) etas.push_back({design.run({j}, true), 1});
    for (std::size_t j = 1; j <= d_; ++j) {
      const Feature delta = layout.difference(deltas[j].slot, a);
      const Feature both = layout.feature({{a, -1}, deltas[j], {b, -1}, etas[j]});
      delta_squares_.push_back(layout.pair(delta, delta));
      delta_etas_.push_back(layout.pair(delta, layout.difference(etas[j].slot, b)));
      both_squares_.push_back(layout.pair(both, both));
    }
    const Feature all_deltas = layout.feature(deltas);
    all_square_ = layout.pair(all_deltas, all_deltas);
    all_product_ = layout.pair(all_deltas, layout.feature(etas));
    add_segments(design, a);
    if (exact) add_supersets(design);
  }

  [[nodiscard]] double mean(const Means& s) const { return sum_of(s, delta_squares_) / 2; }
  [[nodiscard]] double mean_square(const Means& s) const {
    return s[all_square_] / s.variance - mean(s);
  }
  [[nodiscard]] double additive(const Means& s) const { return -sum_of(s, delta_etas_) / 2; }
  [[nodiscard]] double pairwise(const Means& s) const {
    return s[all_product_] / s.variance / 2 + additive(s);
  }
  [[nodiscard]] double mean_truncation(const Means& s) const { return sum_of(s, suffixes_) / 2; }

  // Each writes the tails past 1, 2, ..., d.

  void truncation(const Means& s, double* tails) const {
    for (std::size_t k = 1; k < d_; ++k) tails[k - 1] = s[suffixes_[k]] / s.variance / 2;
    tails[d_ - 1] = 0;
  }

  void successive(const Means& s, double* tails) const {
    // The sum of T_j - S_j counts each subset of size u > 1 u times, and is a sum of squares.
    const double cap = sum_of(s, both_squares_) / 8;
    double tail = tails[d_ - 1] = 0;
    for (std::size_t span = d_; span > 1; --span) {
      tail += sum_of(s, by_span_[span - 2]);
      tails[span - 2] = std::min(tail, cap);
    }
  }

  void superposition(const Means& s, bool upper, double* tails) const {
    if (!by_size_.empty()) {
      exact_superposition(s, tails);
      return;
    }
    successive(s, tails);  // a subset's span is at least its size
    const double m = mean(s);
    const double spread = std::max(mean_square(s) - m * m, 0.0);
    const double interacting = sum_of(s, both_squares_) / 4;
    double most = 1;
    for (std::size_t size = 1; size < d_; ++size) {
      const auto u = static_cast<double>(size);
      most = std::min(most, interacting / (u + 1));  // Markov
      if (size <= 2) {
        most = std::min(most, 1 - additive(s) - (size == 2 ? pairwise(s) : 0));
        tails[size - 1] = most;
        continue;
      }
      most = std::min({most, tails[size - 1], (spread + (m - 1) * (m - 2)) / (u * (u - 1))});
      if (u + 1 > m)
        most = std::min(most, spread / (spread + (u + 1 - m) * (u + 1 - m)));  // Cantelli
      const double least = m > u ? (m - u) * (m - u) / (spread + (m - u) * (m - u)) : 0;
      tails[size - 1] = upper ? most : std::min(least, most);
    }
  }

 private:
  /// With P_i the pick-freeze run whose first i groups are from B, and Q_k the one whose groups
  /// after the kth are, the subsets from i to k have the variance E[(P_i-1 - P_i)(Q_k - Q_k-1)].
  void add_segments(PickFreeze& design, Slot a) {
    Layout& layout = design.layout();
    std::vector<Slot> p;
    std::vector<Slot> q;
    for (std::size_t i = 0; i <= d_; ++i) p.push_back(design.run(range(0, i)));
    for (std::size_t k = 0; k <= d_; ++k) q.push_back(design.run(range(k, d_)));
    std::vector<Feature> starts;
    by_span_.resize(d_ - 1);
    for (std::size_t k = 0; k < d_; ++k) {
      const Feature suffix = layout.difference(q[k], a);
      suffixes_.push_back(layout.pair(suffix, suffix));
      const Feature end = layout.difference(q[k + 1], q[k]);
      for (std::size_t i = 0; i < k; ++i)
        by_span_[k - i - 1].push_back(layout.pair(starts[i], end));
      starts.push_back(layout.difference(p[k], p[k + 1]));
    }
  }

  void add_supersets(PickFreeze& design) {
    by_size_.resize(d_ + 1);
    for (std::size_t bits = 1; bits < std::size_t{1} << d_; ++bits) {
      Subset u;
      for (std::size_t j = 0; j < d_; ++j) {
        if ((bits >> j & 1) != 0) u.push_back(j);
      }
      const Feature all = design.alternating(u);
      by_size_[u.size()].push_back(design.layout().pair(all, all));
    }
  }

  /// The superset importances of size k add up to the kth binomial moment B_k of the size, and
  /// the tail past s is the sum over k > s of (-1)^(k - s - 1) C(k - 1, s) B_k.
  void exact_superposition(const Means& s, double* tails) const {
    std::fill_n(tails, d_, 0);
    for (std::size_t k = 2; k <= d_; ++k) {
      double term = sum_of(s, by_size_[k]) * std::pow(0.5, static_cast<double>(k));
      for (std::size_t size = k - 1; size > 0; --size) {
        tails[size - 1] += term;
        term *= -static_cast<double>(size) / static_cast<double>(k - size);
      }
    }
  }

  std::size_t d_;
  std::vector<Sum> delta_squares_, delta_etas_, both_squares_, suffixes_;
  std::vector<std::vector<Sum>> by_span_, by_size_;
  Sum all_square_ = 0, all_product_ = 0;
};

/// The least s whose tail is at most `rest`, by the field `most`. The interval runs from the least
/// that the field `least` allows to the greatest that `most` does.
Field effective(const char* name, std::size_t least, std::size_t most, std::size_t d, double rest) {
  Field field{name, 1, {}};
  field.conclude = [=](const std::vector<Estimate>& fields, std::size_t output, Estimate& own) {
    const auto first_below = [&](const std::vector<double>& tails) {
      if (std::isnan(tails[output * d])) return std::numeric_limits<double>::quiet_NaN();
      std::size_t s = 1;
      while (s < d && tails[output * d + s - 1] > rest) ++s;
      return static_cast<double>(s);
    };
    own.values[output] = first_below(fields[most].values);
    own.ci.low[output] = first_below(fields[least].ci.low);
    own.ci.high[output] = first_below(fields[most].ci.high);
  };
  return field;
}

}  // namespace

Analysis dimension_analysis(const SharedProblem& problem, double share, std::optional<bool> exact) {
  PickFreeze design(problem, Tag::dimensions, "dimensions");
  const std::size_t d = design.groups();
  if (std::isnan(share) || share <= 0 || share >= 1) {
    refuse("share=", share, " must lie strictly between 0 and 1, such as 0.99.");
  }
  if (d > max_dimension_groups) {
    refuse("dimensions takes up to ", max_dimension_groups, " inputs, and there are ", d,
           ". Put some into groups. The mean dimension is also the sum of the total indices.");
  }
  if (exact.value_or(false)) {
    check_exponential(d, "The exact superposition dimension", "Leave `exact` out, for bounds.");
  }
  const auto sums = std::make_shared<const Sums>(design, exact.value_or(d <= exact_by_default));
  const auto number = [&](const char* name, double (Sums::*get)(const Means&) const) {
    return Field{name, 1, [sums, get](const Means& s, double* out) { *out = (*sums.*get)(s); }};
  };
  const auto size_tails = [&](const char* name, bool upper) {
    return Field{name, d, [sums, upper](const Means& s, double* out) {
                   sums->superposition(s, upper, out);
                 }};
  };
  const double rest = 1 - share;
  return design.finish({
      {"truncation_tail", d, [sums](const Means& s, double* out) { sums->truncation(s, out); }},
      {"successive_tail", d, [sums](const Means& s, double* out) { sums->successive(s, out); }},
      size_tails("least_tail", false),
      size_tails("most_tail", true),
      effective("truncation", 0, 0, d, rest),
      effective("successive", 1, 1, d, rest),
      effective("superposition", 2, 3, d, rest),
      number("mean_dimension", &Sums::mean),
      number("mean_square", &Sums::mean_square),
      number("additive_share", &Sums::additive),
      number("pairwise_share", &Sums::pairwise),
      number("mean_truncation", &Sums::mean_truncation),
  });
}

}  // namespace sobolstream::detail

namespace sobolstream {

Dimensions dimensions(const Model& model, const std::vector<Distribution>& inputs,
                      const RunOptions& options, double share, std::optional<bool> exact) {
  auto found = detail::run_whole(detail::dimension_analysis, model, inputs, options, share, exact);
  auto result = found.as<Dimensions>();
  result.share = share;
  result.exact = exact.value_or(result.names.size() <= detail::exact_by_default);
  found.take("mean_dimension", result.mean_dimension, result.mean_dimension_ci);
  found.take("mean_square", result.mean_square, result.mean_square_ci);
  found.take("mean_truncation", result.mean_truncation, result.mean_truncation_ci);
  found.take("additive_share", result.additive_share, result.additive_share_ci);
  found.take("pairwise_share", result.pairwise_share, result.pairwise_share_ci);
  found.take("truncation", result.truncation, result.truncation_ci);
  found.take("successive", result.successive, result.successive_ci);
  found.take("superposition", result.superposition, result.superposition_ci);
  return result;
}

}  // namespace sobolstream
