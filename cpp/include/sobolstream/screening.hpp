// Screening: which few of many inputs matter.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "sobolstream/distribution.hpp"
#include "sobolstream/model.hpp"
#include "sobolstream/options.hpp"
#include "sobolstream/result.hpp"

namespace sobolstream {

/// `fixable` holds all the inputs that are not important, or none. `n` counts the base samples
/// behind the rest's index, and `failed` the runs that failed.
struct Screening : Summary {
  std::vector<std::size_t> important;  ///< positions in `names`, the most important first
  /// That of important[i] for output k stands at k * important.size() + i.
  std::vector<double> total_order;
  Interval total_order_ci;
  std::vector<double> rest;  ///< For each output, the joint total index of all other inputs.
  Interval rest_ci;
  std::string advice;  ///< What would help if the rest is not small, or how to fix it.
  /// The inputs, with the fixable ones at their medians, unless the advice says otherwise.
  std::vector<Distribution> reduced;
};

/// Finds the important inputs by bisection, in at most `options.n` model runs. The points are
/// random, whatever the sampler, and the inputs or groups must be independent.
Screening screen(const Model& model, const std::vector<Distribution>& inputs,
                 const RunOptions& options);

/// An effect is the change in the output over the step in an input's probability. A group has only
/// `mu_star`, and NaN for the others.
struct ElementaryEffects : Summary {
  std::vector<double> mu, sigma, mu_star;  ///< Their mean, standard deviation and mean size.
  Interval mu_ci, sigma_ci, mu_star_ci;
  int levels = 0;
};

/// Morris's method. `options.n` is the number of trajectories, of d + 1 model runs each.
ElementaryEffects morris(const Model& model, const std::vector<Distribution>& inputs,
                         const RunOptions& options, int levels = 4);

}  // namespace sobolstream
