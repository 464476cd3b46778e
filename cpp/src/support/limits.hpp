// The sizes past which a request is refused before anything is allocated. docs/limits.md lists
// them.
#pragma once

#include <cstddef>
#include <cstdint>

namespace sobolstream::detail {

constexpr std::uint64_t max_rows = std::uint64_t{1} << 52;
constexpr std::size_t max_sobol_dimensions = 21201;
constexpr std::size_t max_inputs = 100000;
constexpr std::size_t max_outputs = 10000000;
constexpr std::size_t max_correlated = 200;
/// The most groups of which every pick-freeze run is run, and the most pick-freeze runs in a row.
constexpr std::size_t max_interaction = 12;
constexpr std::size_t max_pick_freeze_runs = 16384;
constexpr std::size_t max_dimension_groups = 2000;
constexpr int max_replicates = 1024;
constexpr int max_threads = 1024;
/// For one accumulator, and for one row's outputs or a sampler's tables.
constexpr double max_bytes = 8.0 * (1 << 30);

/// The largest power of two that is not above n, or 1.
constexpr std::uint64_t power_of_two_below(std::uint64_t n) {
  std::uint64_t power = 1;
  while (power <= n / 2) power *= 2;
  return power;
}

/// A run to a tolerance compares this many replicates, unless told otherwise.
constexpr int replicates_for_tol = 8;
/// It first trusts the intervals at this many points of each.
constexpr std::uint64_t first_look = 64;

}  // namespace sobolstream::detail
