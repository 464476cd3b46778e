// Interactions, Shapley effects, dimensions and extremes. docs/questions.md says which to use when.
//
// A position counts the groups of `options.groups`, and then the inputs that are in none. Value i
// of output k stands at k * (values for each output) + i. All but `shapley` need independent
// inputs.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "sobolstream/distribution.hpp"
#include "sobolstream/model.hpp"
#include "sobolstream/options.hpp"
#include "sobolstream/result.hpp"

namespace sobolstream {

using Subset = std::vector<std::size_t>;

/// Shares of the variance, one for each subset u.
struct SubsetIndices : Summary {
  std::vector<double> closed;       ///< of the terms within u
  std::vector<double> total;        ///< of the terms that touch u
  std::vector<double> superset;     ///< of the terms that hold all of u; never negative
  std::vector<double> interaction;  ///< of the term u itself
  Interval closed_ci, total_ci, superset_ci, interaction_ci;
};

/// The last two take about 2^|u| runs a row, and are left empty unless `interactions` is true.
SubsetIndices subset_indices(const Model& model, const std::vector<Distribution>& inputs,
                             const RunOptions& options, const std::vector<Subset>& subsets,
                             bool interactions = true);

/// The weight of E[f(x_u : z_-u) f(x_v : z_-v)], for independent points x and z.
struct Weight {
  Subset u, v;
  double weight;
};

struct GeneralizedIndex : Summary {
  std::vector<double> value;  ///< not divided by the variance
  Interval value_ci;
};

GeneralizedIndex generalized_index(const Model& model, const std::vector<Distribution>& inputs,
                                   const RunOptions& options, const std::vector<Weight>& weights);

struct ShapleyEffects : Summary {
  std::vector<double> effects;  ///< shares of the variance that sum to 1
  Interval effects_ci;
};

/// Takes n (d + 1) model runs, with independent or correlated inputs.
ShapleyEffects shapley(const Model& model, const std::vector<Distribution>& inputs,
                       const RunOptions& options);

/// One value of each for each output.
struct Dimensions : Summary {
  std::vector<double> mean_dimension, mean_square, mean_truncation, additive_share, pairwise_share;
  /// Effective dimensions. Unless `exact`, a `superposition` above 2 is an upper bound, and the low
  /// end of its interval a lower one.
  std::vector<double> truncation, successive, superposition;
  Interval mean_dimension_ci, mean_square_ci, mean_truncation_ci, additive_share_ci,
      pairwise_share_ci, truncation_ci, successive_ci, superposition_ci;
};

/// Takes at most 4d runs a row, or 2^d if `exact`, which settles the superposition dimension and
/// is the default up to d = 6. An effective dimension holds `share` of the variance.
Dimensions dimensions(const Model& model, const std::vector<Distribution>& inputs,
                      const RunOptions& options, double share = 0.99,
                      std::optional<bool> exact = {});

enum class ExtremeKind : std::uint8_t { pick_freeze, fourier, walsh };

struct Extremes : Summary {
  std::vector<double> values;  ///< in the output's unit to the power p
  Interval values_ci;
};

/// The L^p index of each input, for p from 2 to 16.
Extremes extremes(const Model& model, const std::vector<Distribution>& inputs,
                  const RunOptions& options, int p = 3,
                  ExtremeKind kind = ExtremeKind::pick_freeze);

}  // namespace sobolstream
