#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>

namespace sobolstream {

enum class Scramble : std::uint8_t {
  none,    ///< The points as published, starting at the origin.
  linear,  ///< A random triangular matrix and a digital shift (Matousek 1998).
  owen,    ///< Nested uniform scrambling (Owen 1995).
};

/// The Sobol' sequence of Joe and Kuo (2008) in Gray-code order: 2^52 points in up to 21,201
/// dimensions. It has no position, so any thread may ask for any rows. Scrambled coordinates lie
/// strictly between 0 and 1.
class Sobol {
 public:
  explicit Sobol(std::size_t dimensions, Scramble scramble = Scramble::linear,
                 std::uint64_t seed = 0);

  [[nodiscard]] std::size_t dimensions() const;

  /// Writes coordinate j of point `start + r` to out[r * dimensions() + j].
  void points(std::uint64_t start, std::size_t count, double* out, int threads = 1) const;

  /// Writes coordinate j of point `start + r` to out[j * count + r], as block models take it.
  void columns(std::uint64_t start, std::size_t count, double* out, int threads = 1) const;

 private:
  struct State;
  std::shared_ptr<const State> state_;
};

}  // namespace sobolstream
