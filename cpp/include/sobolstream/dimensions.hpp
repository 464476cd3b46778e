// Mean and effective dimensions of a model with independent inputs.
#pragma once

#include <optional>
#include <vector>

#include "sobolstream/distribution.hpp"
#include "sobolstream/model.hpp"
#include "sobolstream/options.hpp"
#include "sobolstream/result.hpp"

namespace sobolstream {

/// One value of each for each output.
struct Dimensions : Summary {
  std::vector<double> mean_dimension, mean_square, mean_truncation, additive_share, pairwise_share;
  /// Effective dimensions. Unless `exact`, a `superposition` above 2 is an upper bound, and the low
  /// end of its interval a lower one.
  std::vector<double> truncation, successive, superposition;
  Interval mean_dimension_ci, mean_square_ci, mean_truncation_ci, additive_share_ci,
      pairwise_share_ci, truncation_ci, successive_ci, superposition_ci;
  double share = 0;  ///< As they were asked for.
  bool exact = false;
};

/// Takes at most 4d runs per base sample, or 2^d if `exact`, which settles the superposition
/// dimension and is the default up to d = 6. An effective dimension holds `share` of the variance.
Dimensions dimensions(const Model& model, const std::vector<Distribution>& inputs,
                      const RunOptions& options, double share = 0.99,
                      std::optional<bool> exact = {});

}  // namespace sobolstream
