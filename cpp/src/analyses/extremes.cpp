// The L^p indices of Owen, Dick and Chen (2014), of the centred function.
//
// There are p independent matrices Z_k. A group's index is the mean product of p outputs, each at
// a Z_k whose columns for that group are tied to the others'. The product at the Z_k themselves,
// whose mean is 0, is subtracted: that takes away most of the noise from small indices.
#include <algorithm>
#include <cmath>
#include <utility>

#include "catalogue.hpp"
#include "scheme.hpp"
#include "support/message.hpp"

namespace sobolstream::detail {
namespace {

double fourier(double u, double v) { return u < v ? u - v + 1 : u - v; }

double walsh(double u, double v) {
  const auto digits = [](double x) { return static_cast<std::uint64_t>(x * 0x1p52); };
  return static_cast<double>(digits(u) ^ digits(v)) * 0x1p-52;
}

/// Adds the matrices (-1)^k (Z_k - Z_k+1) modulo 1, or their digit-wise kind, after the Z_k.
class Differences final : public PickFreezeDesign {
 public:
  Differences(const SharedProblem& problem, std::size_t p, ExtremeKind kind,
              std::vector<PickFreezeRun> runs)
      : PickFreezeDesign(problem, {p * problem->size(), 2 * p, 2 * p * problem->size()},
                         std::move(runs)),
        p_(p),
        subtract_(kind == ExtremeKind::fourier ? fourier : walsh) {}

  void transform(Sheet& sheet) const override {
    const std::size_t d = problem().size();
    for (std::size_t k = 0; k < p_; ++k) {
      const double* u = sheet.column(k * d);
      const double* v = sheet.column((k + 1) % p_ * d);
      if (k % 2 == 1) std::swap(u, v);
      double* out = sheet.column((p_ + k) * d);
      for (std::size_t i = 0; i < d * sheet.rows; ++i) {
        const double gap = subtract_(u[i], v[i]);
        out[i] = gap > 0 && gap < 1 ? gap : 0.5;  // early unscrambled points have equal columns
      }
    }
  }

 private:
  std::size_t p_;
  double (*subtract_)(double, double);
};

}  // namespace

Analysis extreme_analysis(const SharedProblem& problem, int p, ExtremeKind kind) {
  problem->need_independent_groups("extremes");
  if (kind != ExtremeKind::pick_freeze) problem->need_independence("This kind of extremes");
  if (p < 2 || p > static_cast<int>(kernels::max_product_order)) {
    refuse("p=", p, " is out of range. Give 2 to ", kernels::max_product_order, ".");
  }
  const auto order = static_cast<std::size_t>(p);
  const std::size_t groups = problem->groups.size();
  const bool frozen = kind == ExtremeKind::pick_freeze;
  const auto layout = layout_for(Tag::extremes, groups);
  std::vector<PickFreezeRun> runs;
  std::vector<Feature> plain;
  std::vector<std::vector<Feature>> tied(groups);
  for (std::size_t k = 0; k < order; ++k) {
    plain.push_back(layout->anchor(static_cast<Slot>(runs.size())).feature);
    runs.push_back({k});
    for (std::size_t g = 0; g < groups; ++g) {
      if (frozen && k == 0) {
        tied[g].push_back(plain[0]);
      } else {
        tied[g].push_back(layout->feature({{static_cast<Slot>(runs.size()), 1}}));
        runs.push_back({k, frozen ? 0 : order + k, {g}});
      }
    }
  }
  const Sum noise = layout->product(plain);
  std::vector<Sum> products;
  products.reserve(groups);
  for (const auto& factors : tied) products.push_back(layout->product(factors));
  const auto evaluate = [products, noise](const Means& s, double* values) {
    for (const Sum product : products) *values++ = s[product] - s[noise];
  };
  const Formula formula{{"values", groups, evaluate, false}};
  if (frozen) {
    return {std::make_shared<PickFreezeDesign>(problem, sampled(*problem, order), runs), layout,
            formula};
  }
  return {std::make_shared<Differences>(problem, order, kind, runs), layout, formula};
}

}  // namespace sobolstream::detail

namespace sobolstream {

Extremes extremes(const Model& model, const std::vector<Distribution>& inputs,
                  const RunOptions& options, int p, ExtremeKind kind) {
  auto found = detail::run_whole(detail::extreme_analysis, model, inputs, options, p, kind);
  auto result = found.as<Extremes>();
  result.p = p;
  result.kind = kind;
  found.take("values", result.values, result.values_ci);
  return result;
}

}  // namespace sobolstream
