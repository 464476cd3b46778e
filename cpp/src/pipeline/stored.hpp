#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "moments/moments.hpp"
#include "reduce.hpp"
#include "sobolstream/options.hpp"

namespace sobolstream::detail {

/// Outputs that the caller holds: one strided view for each run of a row.
struct Stored {
  std::vector<kernels::Series> runs;
  std::size_t rows;
  std::optional<std::uint64_t> start;
};

/// The sums of stored outputs, read in place. Rows without a number begin at `next_row`.
Moments sum_stored(const Moments::Kind& kind, const Stored& stored, std::uint64_t next_row,
                   OnFailure on_failure, int threads, const Progress& progress = {});

/// Adds a few ordinary rows straight to `total`, which spares making and merging a second set of
/// sums. For any others it returns false, and changes nothing: they need `sum_stored`.
bool add_in_place(Moments& total, const Layout& layout, const Shape& shape, const Stored& stored);

}  // namespace sobolstream::detail
