// Which runs a model is called for, and the seeds that it may take.
#pragma once

#include <cstddef>
#include <cstdint>

#include "kernels/hash.hpp"

namespace sobolstream::detail {

/// A seed from 1 to 2^31 - 2, which suits any program's generator.
inline std::uint64_t run_seed(std::uint64_t study_seed, std::uint64_t id) {
  constexpr std::uint64_t largest = 0x7FFFFFFE;
  constexpr std::uint64_t apart_from_the_sampler = 0x5EED;
  return 1 + kernels::hash(kernels::hash(study_seed, apart_from_the_sampler), id) % largest;
}

/// The same run of some base samples.
struct RunIds {
  std::uint64_t first = 0, step = 1;
  std::uint64_t study_seed = 0;
  std::uint64_t first_source = 0;  ///< The run whose seed the first one takes.

  [[nodiscard]] std::uint64_t id(std::size_t row) const { return first + row * step; }
  [[nodiscard]] std::uint64_t seed(std::size_t row) const {
    return run_seed(study_seed, first_source + row * step);
  }
};

}  // namespace sobolstream::detail
