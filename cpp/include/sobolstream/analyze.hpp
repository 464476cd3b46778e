#pragma once

#include <cstdint>
#include <vector>

#include "sobolstream/accumulator.hpp"
#include "sobolstream/distribution.hpp"
#include "sobolstream/model.hpp"
#include "sobolstream/options.hpp"
#include "sobolstream/result.hpp"

namespace sobolstream {

/// First-order and total Sobol' indices with intervals, in memory that does not depend on n.
///
/// Throws std::invalid_argument for a bad request, before any model run; ModelError for a failed
/// run; and std::range_error for outputs whose squares do not fit in a double.
Result analyze(const Model& model, const std::vector<Distribution>& inputs, const Options& options);

/// The sums of base samples [start, stop) of that analysis, for work that is split over processes.
/// Every part needs the same inputs and options, with a seed; `merge` refuses parts that differ.
Accumulator accumulate(const Model& model, const std::vector<Distribution>& inputs,
                       const Options& options, std::uint64_t start, std::uint64_t stop);

/// The same, with the Sobol' columns paired as they were for `earlier`, so that the two merge. Only
/// sums of 12 or more inputs from release 0.2.0 or before need this.
Accumulator accumulate(const Model& model, const std::vector<Distribution>& inputs,
                       const Options& options, std::uint64_t start, std::uint64_t stop,
                       const Accumulator& earlier);

}  // namespace sobolstream
