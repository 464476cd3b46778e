#include "failures.hpp"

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

}  // namespace

void screen(Block& block, std::size_t runs, std::size_t outputs, OnFailure policy,
            const std::function<void(const Failure&)>& raise) {
  block.dropped.clear();
  std::vector<std::size_t> suspects;
  for (std::size_t run = 0; run < runs; ++run) {
    if (!surely_finite(block.slots[run], block.rows, outputs)) suspects.push_back(run);
  }
  for (std::size_t row = 0; row < block.rows && !suspects.empty(); ++row) {
    for (const std::size_t run : suspects) {
      for (std::size_t output = 0; output < outputs; ++output) {
        const double value = *cell(block.slots[run], row, output);
        if (std::isfinite(value)) continue;
        if (policy == OnFailure::raise) raise({row, run, output, value});
        block.dropped.resize(block.rows);
        block.dropped[row] = true;
      }
    }
  }
}

void raise_failure(const Failure& failure, std::size_t outputs, const std::string& where) {
  throw ModelError(text("The model gave ", std::isnan(failure.value) ? "NaN" : exact(failure.value),
                        outputs > 1 ? text(" for output ", failure.output) : "", " in ", where,
                        ". Mend the model or narrow the inputs, or leave such rows out with ",
                        "on_failure=OnFailure::drop."));
}

}  // namespace sobolstream::detail
