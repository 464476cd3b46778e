#pragma once

#include "assessment/assess.hpp"
#include "search.hpp"
#include "sobolstream/screening.hpp"

namespace sobolstream::detail {

struct Conclusion {
  Screening result;            ///< without its reduced inputs
  Findings findings;           ///< Those of the context come first.
  std::vector<double> centre;  ///< the values at which to fix inputs
};

/// Estimates the indices of a finished search, and judges them.
Conclusion conclude(const Search& search, const Context& context);

}  // namespace sobolstream::detail
