#pragma once

#include <memory>

#include "scheme.hpp"

namespace sobolstream::detail {

/// Adds to a design what needs the probabilities of A's inputs: the lines of VARS, and the cosines
/// of EASI. Past the runs come each line's outputs in order, a slot of zeros, and the cosines.
std::shared_ptr<const Design> with_lines_and_cosines(const std::shared_ptr<const Problem>& problem,
                                                     std::shared_ptr<const Design> inner,
                                                     const Scheme& scheme);

}  // namespace sobolstream::detail
