#pragma once

#include <cstdint>

namespace sobolstream::kernels {

/// The formulas behind the test models. formulas.hpp gives their parameters.
enum class TestModel : std::uint8_t {
  sum,
  reciprocal_sum,
  product,
  g_function,
  minimum,
  ishigami,
  tanh,
  piston,
  flood,
};

}  // namespace sobolstream::kernels
