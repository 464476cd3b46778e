// L^p indices, which tell the independent inputs that drive extreme outputs.
#pragma once

#include <cstdint>
#include <vector>

#include "sobolstream/distribution.hpp"
#include "sobolstream/model.hpp"
#include "sobolstream/options.hpp"
#include "sobolstream/result.hpp"

namespace sobolstream {

enum class ExtremeKind : std::uint8_t { pick_freeze, fourier, walsh };

struct Extremes : Summary {
  std::vector<double> values;  ///< in the output's unit to the power p
  Interval values_ci;
  int p = 0;
  ExtremeKind kind = ExtremeKind::pick_freeze;
};

/// The L^p index of each input, for p from 2 to 16.
Extremes extremes(const Model& model, const std::vector<Distribution>& inputs,
                  const RunOptions& options, int p = 3,
                  ExtremeKind kind = ExtremeKind::pick_freeze);

}  // namespace sobolstream
