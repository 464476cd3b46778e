#include "failures.hpp"

#include <algorithm>
#include <cmath>

#include "sobolstream/model.hpp"
#include "support/message.hpp"

namespace sobolstream::detail {
namespace {

/// True if a vectorized scan finds nothing. False if it does, or if the strides allow none.
bool surely_finite(const kernels::Series& y, std::size_t rows, std::size_t outputs) {
  const auto all_finite = kernels::active().all_finite;
  const auto lines = [&](std::size_t count, std::ptrdiff_t stride, std::size_t length) {
    if (stride == static_cast<std::ptrdiff_t>(length)) return all_finite(y.data, count * length);
    for (std::size_t i = 0; i < count; ++i) {
      if (!all_finite(y.data + static_cast<std::ptrdiff_t>(i) * stride, length)) return false;
    }
    return true;
  };
  if (y.row_stride == 1) return lines(outputs, y.output_stride, rows);
  return y.output_stride == 1 && lines(rows, y.row_stride, outputs);
}

/// The outputs that no run of a block has. If that is all of them, the runs have simply failed.
Gaps gaps_of_block(const Block& block, std::size_t runs, std::size_t outputs) {
  Gaps gaps = gaps_of(block.slots[0].data, outputs, block.slots[0].output_stride);
  for (std::size_t i = 1; i < runs * block.rows && !gaps.empty(); ++i) {
    const auto is_here = [&](std::uint64_t k) {
      return std::isfinite(*cell(block.slots[i % runs], i / runs, k));
    };
    gaps.erase(std::remove_if(gaps.begin(), gaps.end(), is_here), gaps.end());
  }
  return gaps.size() < outputs ? gaps : Gaps();
}

}  // namespace

void find_failures(Block& block, std::size_t runs, std::size_t outputs, OnFailure policy,
                   const std::function<void(const Failure&)>& raise) {
  block.dropped.clear();
  block.gaps = policy == OnFailure::drop ? gaps_of_block(block, runs, outputs) : Gaps();
  std::vector<bool> is_gap(outputs);
  for (const std::uint64_t k : block.gaps) is_gap[k] = true;
  std::vector<std::size_t> suspects;
  for (std::size_t run = 0; run < runs; ++run) {
    if (!surely_finite(block.slots[run], block.rows, outputs)) suspects.push_back(run);
  }
  for (std::size_t row = 0; row < block.rows && !suspects.empty(); ++row) {
    for (const std::size_t run : suspects) {
      for (std::size_t output = 0; output < outputs; ++output) {
        const double value = *cell(block.slots[run], row, output);
        if (std::isfinite(value) || is_gap[output]) continue;
        if (policy == OnFailure::raise) raise({row, run, output, value});
        block.dropped.resize(block.rows);
        block.dropped[row] = true;
      }
    }
  }
}

void raise_failure(const Failure& failure, std::size_t outputs, const std::string& where) {
  throw ModelError(text(
      "The model gave ", std::isnan(failure.value) ? "NaN" : exact(failure.value),
      outputs > 1 ? text(" for output ", failure.output) : "", " in ", where,
      ". Fix the model or narrow the inputs, or leave such rows out with ",
      "on_failure=OnFailure::drop.",
      outputs > 1 ? " An output that is always missing then gets NaN, and no base sample is lost."
                  : ""));
}

}  // namespace sobolstream::detail
