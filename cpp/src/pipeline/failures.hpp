#pragma once

#include <cstddef>
#include <functional>
#include <string>

#include "moments/moments.hpp"
#include "sobolstream/options.hpp"

namespace sobolstream::detail {

/// A NaN or an infinity in a block.
struct Failure {
  std::size_t row, run, output;
  double value;
};

/// The one policy for outputs that are not finite, among the first `runs` slots of a block: marks
/// the gaps and the dropped rows, or calls `raise` for the earliest.
void find_failures(Block& block, std::size_t runs, std::size_t outputs, OnFailure policy,
                   const std::function<void(const Failure&)>& raise);

/// Throws the ModelError for a failure. `where` names the row, and its inputs if they are known.
[[noreturn]] void raise_failure(const Failure& failure, std::size_t outputs,
                                const std::string& where);

}  // namespace sobolstream::detail
