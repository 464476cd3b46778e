// Shapley effects, which share the variance among the inputs.
#pragma once

#include <vector>

#include "sobolstream/distribution.hpp"
#include "sobolstream/model.hpp"
#include "sobolstream/options.hpp"
#include "sobolstream/result.hpp"

namespace sobolstream {

struct ShapleyEffects : Summary {
  std::vector<double> effects;  ///< shares of the variance that sum to 1
  Interval effects_ci;
};

/// Takes n (d + 1) model runs, with independent or correlated inputs.
ShapleyEffects shapley(const Model& model, const std::vector<Distribution>& inputs,
                       const RunOptions& options);

}  // namespace sobolstream
