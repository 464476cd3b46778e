#pragma once

#include <cstddef>
#include <functional>

#include "kernels/kernels.hpp"
#include "support/buffer.hpp"

namespace sobolstream::detail {

using QuantileFunction = std::function<void(double* values, std::size_t count)>;

/// A quantile function as polynomial pieces, laid out as kernels::Pieces describes.
///
/// Each piece passes through the function at both its ends and six points between, and must agree
/// with it at three more to about 1e-12. One that does not is split, or left to the function. So a
/// jump or a kink is closed in on, and never smoothed over.
class Tabulated {
 public:
  /// With fewer values to come than this, calling the function for them is cheaper.
  static constexpr double worthwhile = 1 << 15;

  /// Goes as far into the tails, and splits as finely, as that many values will notice.
  Tabulated(const QuantileFunction& function, double values);

  /// Replaces probabilities by quantiles, with one call of `function` for any that have no piece.
  void apply(double* values, std::size_t count, const QuantileFunction& function) const;

  /// The probability that is left to the function.
  [[nodiscard]] double uncovered() const { return uncovered_; }

 private:
  Buffer cells_;
  std::size_t top_level_;
  double low_, high_;
  double uncovered_ = 0;
};

}  // namespace sobolstream::detail
