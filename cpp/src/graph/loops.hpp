// The operations that the core provides itself. A graph's others come from whoever builds it.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "graph.hpp"

namespace sobolstream::detail {

enum class Type : std::uint8_t {
  boolean,
  int8,
  int16,
  int32,
  int64,
  uint8,
  uint16,
  uint32,
  uint64,
  float32,
  float64,
  complex128,
};

std::uint8_t size_of(Type type);

/// `types` are those of the operands, and then of the result. The names:
///
///     cast                                a value in another type; of a complex one, its real part
///     imag                                the imaginary part
///     add, subtract, multiply, divide     doubles, any number of them, from the left
///     require                             a boolean, which must hold
///     dot                                 doubles w1, x1, w2, x2, ...: the sum of the products
///     where                               a boolean and two doubles, of which it picks one
///     choose                              an int64 i and some values, of which it picks the i-th,
///                                         or the first if there is no such one
///     rank                                doubles x, a1 <= a2 <= ...: how many are at most x
Operation own_operation(const std::string& name, const std::vector<Type>& types);

/// The opcode of NumPy's function of that name on these types, or `other`.
Opcode opcode_of(const std::string& name, const std::vector<Type>& types);

/// The core's loop for an elementary function, or null.
kernels::Loop elementary_loop(Opcode code);

}  // namespace sobolstream::detail
