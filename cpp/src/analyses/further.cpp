// The public C++ interface to the further analyses.
#include "further.hpp"

#include <utility>

namespace sobolstream {
namespace {

template <class... Arguments, class... Given>
detail::Estimates run(detail::Analysis (*make)(const detail::SharedProblem&, Arguments...),
                      const Model& model, const std::vector<Distribution>& inputs,
                      const RunOptions& options, const Given&... arguments) {
  const auto problem = std::make_shared<const detail::Problem>(inputs, options);
  return detail::Plan(make(problem, arguments...), options).complete(model);
}

}  // namespace

SubsetIndices subset_indices(const Model& model, const std::vector<Distribution>& inputs,
                             const RunOptions& options, const std::vector<Subset>& subsets,
                             bool interactions) {
  auto found = run(detail::subset_analysis, model, inputs, options, subsets, interactions);
  auto result = found.as<SubsetIndices>();
  found.take("closed", result.closed, result.closed_ci);
  found.take("total", result.total, result.total_ci);
  found.take("superset", result.superset, result.superset_ci);
  found.take("interaction", result.interaction, result.interaction_ci);
  return result;
}

GeneralizedIndex generalized_index(const Model& model, const std::vector<Distribution>& inputs,
                                   const RunOptions& options, const std::vector<Weight>& weights) {
  auto found = run(detail::generalized_analysis, model, inputs, options, weights);
  auto result = found.as<GeneralizedIndex>();
  found.take("value", result.value, result.value_ci);
  return result;
}

ShapleyEffects shapley(const Model& model, const std::vector<Distribution>& inputs,
                       const RunOptions& options) {
  auto found = run(detail::shapley_analysis, model, inputs, options);
  auto result = found.as<ShapleyEffects>();
  found.take("effects", result.effects, result.effects_ci);
  return result;
}

Dimensions dimensions(const Model& model, const std::vector<Distribution>& inputs,
                      const RunOptions& options, double share, std::optional<bool> exact) {
  auto found = run(detail::dimension_analysis, model, inputs, options, share, exact);
  auto result = found.as<Dimensions>();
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

Extremes extremes(const Model& model, const std::vector<Distribution>& inputs,
                  const RunOptions& options, int p, ExtremeKind kind) {
  auto found = run(detail::extreme_analysis, model, inputs, options, p, kind);
  auto result = found.as<Extremes>();
  found.take("values", result.values, result.values_ci);
  return result;
}

}  // namespace sobolstream
