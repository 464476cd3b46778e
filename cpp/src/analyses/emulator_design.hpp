// Where the emulator runs the model. The points are the same whatever the outputs, so that a study
// can be extended.
//
// The first runs are points of one sequence, some of them repeated. Pick-freeze samples follow:
// A, each AB_i, B, and B again.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "pipeline/plan.hpp"

namespace sobolstream::detail {

/// The runs of the sequence. The time of a fit grows with their cube.
constexpr std::uint64_t most_fitted_runs = 2048;
constexpr std::size_t most_emulator_inputs = 300;

/// The last of so many runs repeats the one before: to show any noise, or to measure it.
constexpr std::uint64_t repeat_interval(bool stochastic) { return stochastic ? 4 : 32; }

/// The inputs that the emulator is fitted to: all, or past its limit those that are no constants.
/// Refuses too many.
Indices emulated_inputs(const Problem& problem);

/// The probabilities of the inputs in some runs. That of input j in run r is at j * runs.size() +
/// r.
std::vector<double> emulator_units(const Problem& problem, std::uint64_t seed, Sampler sampler,
                                   bool stochastic, Range runs);

/// A plan with one run in each row, which does the bookkeeping. Refuses options that do not suit.
Plan emulator_plan(const std::vector<Distribution>& inputs, const Options& options);

}  // namespace sobolstream::detail
