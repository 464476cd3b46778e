// Every estimator's formula, once. docs/estimators.md gives the textbook forms and their sources.
// Here each is rewritten in the centred outputs a - m and b - m and the difference delta = c - a,
// which has the same value without the cancellation.
#include "estimators.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

#include "harmonics.hpp"
#include "support/message.hpp"

namespace sobolstream::detail {
namespace {

/// Means over the rows for one input. a, b and c stand for the outputs less their mean m.
struct Terms {
  Terms(const IndexLayout& layout, const IndexLayout::Step& step, const Means& s)
      : m(s.mean),
        variance(s.variance),
        a(s[layout.a.feature]),
        b(s[layout.b.feature]),
        aa(s[layout.a.square]),
        bb(s[layout.b.square]),
        ab(s[layout.ab]),
        d(s[step.delta]),
        dd(s[step.square]),
        ad(s[step.with_a]),
        bd(s[step.with_b]) {}

  [[nodiscard]] double c() const { return a + d; }
  [[nodiscard]] double cc() const { return aa + 2 * ad + dd; }
  [[nodiscard]] double bc() const { return ab + bd; }
  [[nodiscard]] double sd_c() const { return std::sqrt(cc() - c() * c()); }
  /// The variance of c pooled with another output, given that one's mean and mean square.
  [[nodiscard]] double pooled(double mean, double square) const {
    return (square + cc()) / 2 - (mean + c()) * (mean + c()) / 4;
  }

  double m, variance, a, b, aa, bb, ab, d, dd, ad, bd;
};

/// Azzini's denominator, the mean of (a - b)^2 + (c - e)^2.
double innovation(const Terms& t, const IndexLayout::Swap& swap, const Means& s) {
  return t.aa + t.bb - 2 * t.ab + s[swap.gap_square];
}

/// Glen and Isaacs (2012), their D3: the first-order and the total index.
std::pair<double, double> glen_isaacs(const Terms& t, const IndexLayout::Swap& swap,
                                      const Means& s) {
  const double eta = s[swap.eta];
  const double eta_a = s[swap.with_a];
  const double steps = t.dd + s[swap.square] - 2 * s[swap.with_delta] + 2 * (t.ad - t.bd);
  // (c - e)^2 holds eta b, as c - e = (a - b) + (delta - eta).
  const double eta_b = eta_a + (s[swap.gap_square] - (t.aa + t.bb - 2 * t.ab) - steps) / 2;
  struct Output {
    double mean, square;
  };
  const Output a{t.a, t.aa};
  const Output b{t.b, t.bb};
  const Output c{t.c(), t.cc()};
  const Output e{t.b + eta, t.bb + 2 * eta_b + s[swap.square]};
  const auto rho = [](Output u, Output v, double product) {
    return (product - u.mean * v.mean) / std::sqrt(u.square - u.mean * u.mean) /
           std::sqrt(v.square - v.mean * v.mean);
  };
  const double p = (rho(b, c, t.bc()) + rho(a, e, t.ab + eta_a)) / 2;
  const double q = (rho(a, c, t.aa + t.ad) + rho(b, e, t.bb + eta_b)) / 2;
  const double z = (rho(a, b, t.ab) + rho(c, e, t.bc() + eta_a + s[swap.with_delta])) / 2;
  const double p_alone = (p - z * q) / (1 - z * z);
  const double q_alone = (q - z * p) / (1 - z * z);
  const double spurious = z / (1 - p_alone * q_alone);
  return {p - spurious * q_alone, 1 - q + spurious * p_alone};
}

/// VARS-TO (Razavi and Gupta 2016). The variogram and the covariance of neighbours add up to half
/// the sum of their squares about the line's mean.
double variogram(const IndexLayout& layout, std::size_t i, const Means& s) {
  const Sum* squares = &layout.line_squares[i * Scheme::line_points];
  double sum = 0;
  for (std::size_t k = 1; k < Scheme::line_points; ++k) sum += s[squares[k - 1]] + s[squares[k]];
  return sum / (2 * (Scheme::line_points - 1) * s.variance);
}

/// Extended FAST: the share of a curve's power that is in one part of its spectrum.
double own_share(const IndexLayout& layout, std::size_t i, const Means& s) {
  return s[layout.spectra[i].own] / s[layout.spectra[i].whole];
}

double high_share(const IndexLayout& layout, std::size_t i, const Means& s) {
  return s[layout.spectra[i].high] / s[layout.spectra[i].whole];
}

double first_order(First first, const IndexLayout& layout, std::size_t i, const Means& s,
                   double known_mean) {
  const Terms t(layout, layout.steps[layout.steps.size() - layout.scheme.groups + i], s);
  const double error = t.m - known_mean;
  switch (first) {
    case First::sobol1993:
      return (t.bc() - t.b * t.b + t.m * (t.c() - t.b)) / t.variance;
    case First::saltelli2002:
    case First::kucherenko2002:
      return (t.bd + t.m * t.d) / t.variance;
    case First::jansen:
      return 1 - (t.bb - 2 * t.bc() + t.cc()) / (2 * t.variance);
    case First::janon:
      return (t.bc() - (t.b + t.c()) * (t.b + t.c()) / 4) / t.pooled(t.b, t.bb);
    case First::martinez:
      return (t.bc() - t.b * t.c()) / std::sqrt(t.bb - t.b * t.b) / t.sd_c();
    case First::oracle:
      return (t.bd + error * t.d) / t.variance;
    case First::double_oracle:
      return (t.bc() + error * (t.b + t.c() + error)) / t.variance;
    case First::glen_isaacs:
      return glen_isaacs(t, layout.swaps[i], s).first;
    case First::owen:
      return (0 - s[layout.theta_delta[i]]) / t.variance;
    case First::azzini:
      return 2 * (0 - s[layout.swaps[i].with_delta]) / innovation(t, layout.swaps[i], s);
    default:
      return t.bd / t.variance;
  }
}

double total_order(Total total, const IndexLayout& layout, std::size_t i, const Means& s) {
  const Terms t(layout, layout.steps[i], s);
  switch (total) {
    case Total::homma_saltelli:
      return ((t.bb - t.aa) / 2 - t.ad + t.a * t.a - t.m * t.d) / t.variance;
    case Total::sobol2007:
      return (0 - t.ad - t.m * t.d) / t.variance;
    case Total::janon:
      return t.dd / 2 / t.pooled(t.a, t.aa);
    case Total::martinez: {  // 1 - rho = (var delta - (sd c - sd a)^2) / (2 sd a sd c)
      const double sd_a = std::sqrt(t.aa - t.a * t.a);
      const double var_d = t.dd - t.d * t.d;
      const double gap = (2 * (t.ad - t.a * t.d) + var_d) / (sd_a + t.sd_c());
      return (var_d - gap * gap) / 2 / sd_a / t.sd_c();
    }
    case Total::glen_isaacs:
      return glen_isaacs(t, layout.swaps[i], s).second;
    case Total::azzini:
      return (t.dd + s[layout.swaps[i].square]) / innovation(t, layout.swaps[i], s);
    default:
      // For the mean response it is (c - a)((c + a)/2 - a'), in which the noise of c and a cancels.
      return (t.dd / 2 - (layout.scheme.stochastic ? s[layout.rho_delta[i]] : 0)) / t.variance;
  }
}

/// Double loop reordering (Kucherenko and Song 2017), on about sqrt(N) bins of equal probability.
double reordered(const IndexLayout& layout, std::size_t i, const Means& s) {
  const Moments& moments = *s.moments;
  const auto rows = static_cast<double>(moments.kept());
  const std::size_t bins = Layout::joined_bins(rows);
  const std::uint64_t* counts = &moments.bin_counts()[i * Layout::bins];
  const double* sums = moments.bin_sums(s.output) + i * Layout::bins;
  const double mean = std::accumulate(sums, sums + Layout::bins, 0.0) / rows;
  const std::size_t width = Layout::bins / bins;
  double between = 0;
  for (std::size_t at = 0; at < Layout::bins; at += width) {
    const double count = std::accumulate(counts + at, counts + at + width, 0.0);
    const double gap = std::accumulate(sums + at, sums + at + width, 0.0) - count * mean;
    if (count > 0) between += gap / count * gap / rows;
  }
  return between / (s[layout.a.square] - s[layout.a.feature] * s[layout.a.feature]);
}

/// Owen's (2013b) bilinear form with its mirror, or Saltelli's (2002).
/// In the latter, the first-order indices that it subtracts are always those of "saltelli2010",
/// whose errors cancel most of the closed index's.
void second_order(const IndexLayout& layout, bool bilinear, const Means& s, double* values) {
  const std::size_t d = layout.scheme.groups;
  Sum eta_delta = layout.eta_delta;
  Sum mirror = layout.mirror;
  for (std::size_t j = 0; j < d; ++j) {
    values[j * d + j] = std::numeric_limits<double>::quiet_NaN();
    const double own = s[layout.swaps[j].with_a] - s[layout.steps[j].with_b];
    for (std::size_t k = j + 1; k < d; ++k) {
      const double joint = s[eta_delta++];
      values[j * d + k] = values[k * d + j] =
          (bilinear ? (joint + s[mirror++]) / 2 : joint + own) / s.variance;
    }
  }
  for (const std::size_t j : layout.scheme.fixed) {
    for (std::size_t k = 0; k < d; ++k) {
      if (k != j) values[j * d + k] = values[k * d + j] = 0;
    }
  }
}

template <class Index>
Field each_input(const char* name, const std::shared_ptr<const IndexLayout>& layout,
                 const Index& index) {
  const auto evaluate = [layout, index](const Means& s, double* values) {
    for (std::size_t i = 0; i < layout->scheme.groups; ++i) values[i] = index(*layout, i, s);
    for (const std::size_t i : layout->scheme.fixed) values[i] = 0;
  };
  Field field{name, layout->scheme.groups, evaluate};
  field.constants = layout->scheme.fixed;
  return field;
}

void check_choice(const Scheme& scheme, const Estimators& chosen, std::size_t outputs) {
  const char* first = first_names.at(static_cast<std::size_t>(chosen.first));
  const char* total = total_names.at(static_cast<std::size_t>(chosen.total));
  if (!scheme.gives(chosen.first, chosen.total)) {
    const bool is_first = !scheme.gives(chosen.first, Total::none);
    refuse(is_first ? "first=First::" : "total=Total::", is_first ? first : total,
           " needs model runs or ",
           "sums that this pass did not make. Run the analysis again with that estimator; an ",
           "accumulator needs f_ba for First::azzini or First::glen_isaacs, and f_bc for "
           "First::owen.");
  }
  if (scheme.stochastic && chosen.total != Total::jansen && chosen.total != Total::none) {
    refuse("total=Total::", total, " would count a stochastic model's noise for every input. ",
           "Use Total::jansen, which has a form for the mean response.");
  }
  const bool oracle = chosen.first == First::oracle || chosen.first == First::double_oracle;
  if (oracle && chosen.mean.empty()) {
    refuse("first=First::", first, " needs the output's known mean. Set mean= to it.");
  }
  if (chosen.mean.size() > 1 && chosen.mean.size() != outputs) {
    refuse("mean has ", chosen.mean.size(), " values, and the model has ", outputs,
           " output(s). Give one value, or one for each output.");
  }
  for (const double mean : chosen.mean) {
    if (!std::isfinite(mean)) refuse("mean holds ", mean, ". Give finite numbers.");
  }
}

}  // namespace

Formula index_formula(const std::shared_ptr<const IndexLayout>& layout, const Estimators& chosen,
                      std::size_t outputs, std::optional<Second> second) {
  check_choice(layout->scheme, chosen, outputs);
  Formula formula;
  if (chosen.first == First::dlr) {
    formula.push_back(each_input("first_order", layout, reordered));
    formula.back().interval = false;
  } else if (chosen.first == First::easi || chosen.first == First::rbd) {
    formula.push_back(each_input("first_order", layout, harmonic));
    formula.back().misses_effect = [layout](const Means& s) { return outruns_cosines(*layout, s); };
  } else if (chosen.first == First::efast) {
    formula.push_back(each_input("first_order", layout, own_share));
  } else if (chosen.first != First::none) {
    formula.push_back(
        each_input("first_order", layout, [chosen](const auto& sums, auto i, const Means& s) {
          const std::vector<double>& mean = chosen.mean;
          const double known = mean.empty() ? 0 : mean[mean.size() == 1 ? 0 : s.output];
          return first_order(chosen.first, sums, i, s, known);
        }));
    formula.back().from_pairs = true;
  }
  if (const Total total = chosen.total; total == Total::vars) {
    formula.push_back(each_input("total_order", layout, variogram));
    formula.back().interval = false;
  } else if (total == Total::efast) {
    formula.push_back(each_input("total_order", layout, high_share));
  } else if (total != Total::none) {
    formula.push_back(each_input("total_order", layout, [total](const auto& sums, auto i, auto& s) {
      return total_order(total, sums, i, s);
    }));
    // Fixing a correlated input would break its ties to the others.
    formula.back().bounds_totals = !layout->scheme.dependent;
  }
  if (const std::size_t d = layout->scheme.groups; layout->scheme.second_order) {
    const bool bilinear = layout->scheme.mirrored && second != Second::saltelli;
    formula.push_back({"second_order", d * d, [layout, bilinear](const Means& s, double* values) {
                         second_order(*layout, bilinear, s, values);
                       }});
  }
  if (layout->scheme.stochastic) {
    formula.push_back({"noise", 1, [layout](const Means& s, double* value) {
                         *value = s[layout->rho_square] / (2 * s.variance);
                       }});
  }
  return formula;
}

}  // namespace sobolstream::detail
