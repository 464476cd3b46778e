// Indices of subsets, and Owen's (2013b) generalized Sobol' indices.
#include <cmath>
#include <limits>

#include "pick_freeze.hpp"
#include "support/message.hpp"

namespace sobolstream::detail {

Analysis subset_analysis(const SharedProblem& problem, const std::vector<Subset>& subsets,
                         bool interactions) {
  PickFreeze design(problem, Tag::subsets, "subset_indices");
  if (subsets.empty()) refuse("There is no subset. Give at least one.");
  for (const Subset& u : subsets) {
    if (u.empty()) refuse("A subset is empty. Give it at least one input.");
    design.check(u);
    if (interactions) {
      check_exponential(u.size(), "The interaction",
                        "For the closed and total indices alone, turn `interactions` off.");
    }
  }
  Layout& layout = design.layout();
  const Anchor a = layout.anchor(design.run({}));
  const Anchor b = layout.anchor(design.run({}, true));
  std::vector<Sum> closed;
  std::vector<Sum> total;
  std::vector<Sum> superset;
  std::vector<Sum> interaction;
  std::vector<double> superset_factors;
  for (const Subset& u : subsets) {
    const Feature delta = layout.difference(design.run(u), a.slot);
    closed.push_back(layout.pair(delta, b.feature));  // Saltelli et al. (2010)
    total.push_back(layout.pair(delta, delta));       // Jansen (1999)
    if (!interactions) continue;
    const Feature all = design.alternating(u);  // Liu and Owen (2006)
    superset.push_back(layout.pair(all, all));
    superset_factors.push_back(std::pow(0.5, static_cast<double>(u.size())));
    // Owen's bilinear form: a pick-freeze run of one half and one of the other share just their
    // subsets.
    const auto middle = u.begin() + static_cast<std::ptrdiff_t>((u.size() + 1) / 2);
    const Feature left = design.alternating({u.begin(), middle});
    interaction.push_back(layout.pair(left, design.alternating({middle, u.end()}, true)));
  }
  const std::vector<double> ones(subsets.size(), 1);
  Formula formula{shares("closed", closed, ones),
                  shares("total", total, std::vector<double>(subsets.size(), 0.5))};
  if (interactions) {
    formula.push_back(shares("superset", superset, superset_factors));
    formula.push_back(shares("interaction", interaction, ones));
  }
  return design.finish(std::move(formula));
}

Analysis generalized_analysis(const SharedProblem& problem, const std::vector<Weight>& weights) {
  PickFreeze design(problem, Tag::generalized, "generalized_index");
  std::map<Slot, Mix> rows;  // of the matrix of weights
  double sum = 0;
  double size = 0;
  for (const auto& [u, v, weight] : weights) {
    design.check(u);
    design.check(v);
    if (!std::isfinite(weight)) refuse("A weight is ", weight, ". Give finite numbers.");
    if (weight == 0) continue;
    const Slot left = design.run(u);
    rows[left].push_back({design.run(v), weight});
    sum += weight;
    size += std::abs(weight);
  }
  if (rows.empty()) refuse("There is no weight other than 0. Give at least one.");
  // The products are of centred outputs, and the mean comes back in only if the weights need it.
  // So a contrast is free of any offset, also when its weights sum to 0 only up to rounding.
  if (std::abs(sum) < 8 * std::numeric_limits<double>::epsilon() * size) sum = 0;
  Layout& layout = design.layout();
  std::vector<Sum> products;
  for (const auto& [slot, mix] : rows) {
    const Feature left = layout.anchor(slot).feature;
    products.push_back(layout.pair(left, layout.feature(mix)));
  }
  const auto evaluate = [products, sum](const Means& s, double* value) {
    *value = sum * s.mean * s.mean;
    for (const Sum product : products) *value += s[product];
  };
  return design.finish({{"value", 1, evaluate, false}});
}

}  // namespace sobolstream::detail

namespace sobolstream {

SubsetIndices subset_indices(const Model& model, const std::vector<Distribution>& inputs,
                             const RunOptions& options, const std::vector<Subset>& subsets,
                             bool interactions) {
  auto found =
      detail::run_whole(detail::subset_analysis, model, inputs, options, subsets, interactions);
  auto result = found.as<SubsetIndices>();
  result.input_names = std::exchange(result.names, {});
  for (const Subset& subset : subsets) {
    std::vector<std::string> members;
    members.reserve(subset.size());
    for (const std::size_t i : subset) members.push_back(found.summary.names[i]);
    result.names.push_back("{" + detail::joined(members) + "}");
    result.subsets.push_back(std::move(members));
  }
  found.take("closed", result.closed, result.closed_ci);
  found.take("total", result.total, result.total_ci);
  found.take("superset", result.superset, result.superset_ci);
  found.take("interaction", result.interaction, result.interaction_ci);
  return result;
}

GeneralizedIndex generalized_index(const Model& model, const std::vector<Distribution>& inputs,
                                   const RunOptions& options, const std::vector<Weight>& weights) {
  auto found = detail::run_whole(detail::generalized_analysis, model, inputs, options, weights);
  auto result = found.as<GeneralizedIndex>();
  found.take("value", result.value, result.value_ci);
  return result;
}

}  // namespace sobolstream
