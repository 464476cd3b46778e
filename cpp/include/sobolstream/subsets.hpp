// Indices of subsets of independent inputs, and generalized indices.
//
// A position counts the groups of `options.groups`, and then the inputs that are in none.
#pragma once

#include <cstddef>
#include <string>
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
  std::vector<std::string> input_names = {};           ///< of the inputs or groups
  std::vector<std::vector<std::string>> subsets = {};  ///< the members of each
};

/// The last two take about 2^|u| runs per base sample, and are left empty unless `interactions` is
/// true.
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

}  // namespace sobolstream
