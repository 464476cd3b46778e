// The inverses of the regularized incomplete gamma and beta functions.
#pragma once

#include <functional>

namespace sobolstream::detail {

std::function<double(double)> gamma_quantile(double a);
std::function<double(double)> beta_quantile(double a, double b);

}  // namespace sobolstream::detail
