#pragma once

#include <cstddef>

#include "catalogue.hpp"

namespace sobolstream::detail {

/// Trajectories that the caller has run. Each array has a trajectory after another, and the outputs
/// vary fastest.
struct Trajectories {
  std::size_t count;
  Shape shape;
  const double* ends;     ///< the outputs of the first run, and then of the last
  const double* effects;  ///< the elementary effect of each group
};

/// Their sums, for the formula of `morris_analysis`. Those that hold NaN count as failed.
Moments trajectory_sums(const Analysis& analysis, const Trajectories& given);

}  // namespace sobolstream::detail
