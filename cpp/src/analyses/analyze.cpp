#include "sobolstream/analyze.hpp"

#include <utility>

#include "estimators.hpp"
#include "indices.hpp"
#include "support/message.hpp"

namespace sobolstream {

detail::Plan detail::index_plan(const std::vector<Distribution>& inputs, Options options,
                                std::size_t outputs, Pairing pairing, bool conditions) {
  options.sampler = sampler_for(options.first, options.sampler);
  const auto problem = std::make_shared<Problem>(inputs, options);
  if (conditions) problem->condition_on_copula();
  auto scheme = Scheme::of(*problem, options.first, options.total, options.second_order);
  scheme.complete(options.second, options.sampler, options.stochastic);
  const auto layout = std::make_shared<const IndexLayout>(scheme);
  return {{index_design(problem, scheme), layout, index_formula(layout, options, outputs)},
          options,
          pairing};
}

Result detail::index_result(Estimates estimates, const Estimators& estimators, bool correlated) {
  const auto convert = [&](Estimates& found) {
    auto result = found.as<Result>();
    found.take("first_order", result.first_order, result.first_order_ci);
    found.take("total_order", result.total_order, result.total_order_ci);
    found.take("second_order", result.second_order, result.second_order_ci);
    found.take("noise", result.noise, result.noise_ci);
    result.first = estimators.first;
    result.total = estimators.total;
    result.correlated = correlated;
    return result;
  };
  Result result = convert(estimates);
  if (estimates.pooled) {
    Result all = convert(*estimates.pooled);
    all.converged = result.converged;
    all.warnings = result.warnings;
    all.diagnostics = result.diagnostics;
    result.aggregate_ = std::make_shared<const Result>(std::move(all));
  }
  return result;
}

Result analyze(const Model& model, const std::vector<Distribution>& inputs,
               const Options& options) {
  if (options.emulator) {
    detail::refuse("emulator is an option of a Study. Ask that for its runs, and save it.");
  }
  const detail::Plan plan = detail::index_plan(inputs, options, model.outputs());
  return detail::index_result(plan.complete(model, detail::Pooling::also, options.stochastic),
                              options, plan.analysis().design->problem().has_dependent_groups());
}

}  // namespace sobolstream
