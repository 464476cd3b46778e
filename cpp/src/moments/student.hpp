// Student's t distribution, for whole degrees of freedom.
#pragma once

#include <cstddef>

namespace sobolstream::detail {

/// P(|T| < t).
double student_within(double t, std::size_t freedom);
/// The t for which P(|T| < t) is `confidence`.
double student_quantile(double confidence, std::size_t freedom);

}  // namespace sobolstream::detail
