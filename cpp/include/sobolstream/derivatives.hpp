// Bounds on the total indices from the model's derivatives, for independent continuous inputs.
#pragma once

#include <vector>

#include "sobolstream/distribution.hpp"
#include "sobolstream/model.hpp"
#include "sobolstream/options.hpp"
#include "sobolstream/result.hpp"

namespace sobolstream {

/// One value of each for each input, or summed over each group.
struct DerivativeBounds : Summary {
  std::vector<double> bounds;  ///< on the total indices; infinite for a heavy-tailed input
  std::vector<double> mean_square_derivative;
  Interval bounds_ci, mean_square_derivative_ci;
};

/// By finite differences, in n (d + 1) runs. `step` is a share of each input's middle half.
DerivativeBounds derivative_bounds(const Model& model, const std::vector<Distribution>& inputs,
                                   const RunOptions& options, double step = 1e-6);

/// In n runs of each function. Output j * model.outputs() + k of `gradient` is the derivative of
/// output k by input j.
DerivativeBounds derivative_bounds(const Model& model, const Model& gradient,
                                   const std::vector<Distribution>& inputs,
                                   const RunOptions& options);

/// The least C for which Var g <= C E[g'^2] for all g. It is infinite for a discrete distribution,
/// and for one with a tail that is heavier than exponential.
double poincare_constant(const Distribution& distribution);

}  // namespace sobolstream
