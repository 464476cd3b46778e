#pragma once

#include <cstdint>

namespace sobolstream::kernels {

// These are `static` so that each instruction set's object keeps its own copy.

/// The output function of SplitMix64 (Steele, Lea and Flood 2014).
static constexpr std::uint64_t mix(std::uint64_t z) {
  z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9;
  z = (z ^ (z >> 27)) * 0x94D049BB133111EB;
  return z ^ (z >> 31);
}

/// Word number `counter` of the random stream `key`. The key enters twice, so that two streams
/// are not shifted copies of each other.
static constexpr std::uint64_t hash(std::uint64_t key, std::uint64_t counter) {
  return mix(mix(key + (counter + 1) * 0x9E3779B97F4A7C15) ^ key);
}

}  // namespace sobolstream::kernels
