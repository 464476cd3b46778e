#include "student.hpp"

#include <cmath>

namespace sobolstream::detail {
namespace {

constexpr double right_angle = 1.5707963267948966;

/// The finite series of Abramowitz and Stegun 26.7.3 and 26.7.4, in atan(t / sqrt(freedom)).
double within_angle(double angle, std::size_t freedom) {
  const bool odd = freedom % 2 == 1;
  const double cosine = std::cos(angle);
  double term = odd ? cosine : 1;
  double sum = 0;
  for (std::size_t k = odd ? 3 : 2; k <= freedom; k += 2) {
    sum += term;
    term *= cosine * cosine * static_cast<double>(k - 1) / static_cast<double>(k);
  }
  sum *= std::sin(angle);
  return odd ? (angle + sum) / right_angle : sum;
}

}  // namespace

double student_within(double t, std::size_t freedom) {
  return within_angle(std::atan(t / std::sqrt(static_cast<double>(freedom))), freedom);
}

double student_quantile(double confidence, std::size_t freedom) {
  double low = 0;
  double high = right_angle;
  for (int step = 0; step < 56; ++step) {
    const double angle = (low + high) / 2;
    (within_angle(angle, freedom) < confidence ? low : high) = angle;
  }
  return std::sqrt(static_cast<double>(freedom)) * std::tan(low);
}

}  // namespace sobolstream::detail
