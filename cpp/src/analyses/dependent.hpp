#pragma once

#include <memory>

#include "scheme.hpp"

namespace sobolstream::detail {

/// The design of Kucherenko, Tarantola and Annoni (2012) for dependent groups. A and B both have
/// the joint distribution. In place of AB_i, with y the inputs of group i and z the rest, there are
///
///  - for the total index, A with y drawn again given A's z; and
///  - for the first-order index, B's y, with z drawn again given that y.
///
/// The new draws reuse the residuals of B and of A, or under a constraint their tries. Without
/// dependence both are then AB_i, and with it every estimator of the N(d + 2) design stays valid.
std::shared_ptr<const Design> dependent_design(const std::shared_ptr<const Problem>& problem,
                                               const Scheme& scheme,
                                               std::vector<PickFreezeRun> runs);

}  // namespace sobolstream::detail
