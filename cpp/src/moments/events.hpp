// The intervals of an output that is mostly one extreme value, such as pass or fail.
#pragma once

#include <cstddef>

#include "estimates.hpp"

namespace sobolstream::detail {

/// An index of an event rests on the few rows in which the event happens or changes, and the
/// jackknife cannot allow for rows that were never seen. This makes an interval at least as wide as
/// the effect of the rows that chance can hide: three at 95% (Hanley and Lippman-Hand 1983).
void allow_for_unseen_events(const Moments& moments, const Formula& formula, std::size_t output,
                             Estimates& found);

}  // namespace sobolstream::detail
