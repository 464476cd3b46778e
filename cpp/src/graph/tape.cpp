// Running a tape.
#include "tape.hpp"

#include <algorithm>
#include <cfenv>
#include <cstring>

#include "support/buffer.hpp"
#include "support/limits.hpp"

namespace sobolstream::detail {
namespace {

/// The live values of a pass should fit a second-level cache. Yet a call of a loop costs as much as
/// a hundred additions, so passes only get short where the memory itself would be large.
constexpr std::size_t cache_bytes = 512 << 10;
constexpr std::size_t short_pass = 128;
constexpr std::size_t most_scratch_bytes = 64 << 20;
/// Between columns. It keeps them from competing for cache sets, and NumPy from taking neighbours
/// to overlap, for which it has slower loops that round differently.
constexpr std::size_t gap_bytes = 64;
/// Counted in places and instructions.
constexpr std::size_t work_between_polls = 4096;

/// Loops take their operands without const, and leave them as they are.
char* bytes_of(const void* data) { return static_cast<char*>(const_cast<void*>(data)); }

}  // namespace

/// Takes some rows through all the steps.
class Tape::Pass {
 public:
  Pass(const Tape& tape, std::vector<std::size_t>& failed)
      : tape_(tape),
        failed_(failed),
        arguments_(tape.most_arguments_),
        steps_(tape.most_arguments_) {}

  void start(const kernels::Spaces& spaces, std::size_t first_row, std::size_t rows) {
    spaces_ = spaces;
    first_row_ = first_row;
    rows_ = rows;
    step_ = tape_.steps_.data();
    place_ = tape_.places_.data();
    instruction_ = tape_.instructions_.data();
  }

  [[nodiscard]] bool finished() const { return step_ == tape_.steps_.data() + tape_.steps_.size(); }

  void run_some() {
    const auto arithmetic = kernels::active().arithmetic;
    for (std::size_t work = 0; work < work_between_polls && !finished(); ++step_) {
      if (step_->operation == Step::arithmetic) {
        arithmetic(instruction_, step_->count, spaces_, rows_);
        instruction_ += step_->count;
      } else {
        run_operation(tape_.operations_[step_->operation]);
      }
      work += step_->count;
    }
  }

 private:
  void run_operation(const Operation& operation) {
    point_at(0);
    if (operation.code == Opcode::require) {
      require();
    } else if (!passes(operation, rows_)) {
      for (std::size_t row = 0; row < rows_; ++row) {
        point_at(row);
        if (!passes(operation, 1)) failed_.push_back(first_row_ + row);
      }
    }
    place_ += step_->count;
  }

  /// Sets the arguments of the current step, from a row on.
  void point_at(std::size_t row) {
    for (std::size_t i = 0; i < step_->count; ++i) {
      const auto [column, space, step] = place_[i];
      const auto k = static_cast<std::size_t>(space);
      arguments_[i] = spaces_.starts[k] + column * spaces_.strides[k] + row * step;
      steps_[i] = step;
    }
  }

  /// Runs the loop, and returns whether it raised none of its traps.
  bool passes(const Operation& operation, std::size_t rows) {
    if (operation.traps != 0) std::feclearexcept(operation.traps);
    const auto count = static_cast<std::intptr_t>(rows);
    operation.loop(arguments_.data(), &count, steps_.data(), operation.data);
    return operation.traps == 0 || std::fetestexcept(operation.traps) == 0;
  }

  void require() {
    const char* holds = arguments_[0];
    if (std::memchr(holds, 0, steps_[0] == 0 ? 1 : rows_) == nullptr) return;
    for (std::size_t row = 0; row < rows_; ++row, holds += steps_[0]) {
      if (*holds == 0) failed_.push_back(first_row_ + row);
    }
  }

  const Tape& tape_;
  std::vector<std::size_t>& failed_;
  std::vector<char*> arguments_;
  std::vector<std::intptr_t> steps_;
  kernels::Spaces spaces_{};
  std::size_t first_row_ = 0, rows_ = 0;
  const Step* step_ = nullptr;
  const Place* place_ = nullptr;
  const kernels::Instruction* instruction_ = nullptr;
};

std::vector<std::size_t> Tape::run(const double* x, double* y, std::size_t stride, std::size_t rows,
                                   const std::function<void()>& poll) const {
  const std::size_t row_bytes = std::max<std::size_t>(scratch_columns_ + temporaries_, 1) * widest_;
  const std::size_t pass_rows = power_of_two_below(
      std::min(std::max(cache_bytes / row_bytes, short_pass), most_scratch_bytes / row_bytes));
  const std::size_t longest = std::min(pass_rows, rows);
  const auto padded = [](std::size_t size) {
    return (size + 2 * gap_bytes - 1) / gap_bytes * gap_bytes;
  };
  const std::size_t column_bytes = padded(longest * widest_);
  const std::size_t tile_bytes =
      padded(std::min(longest, kernels::accumulator_rows) * sizeof(double));
  Buffer cells((scratch_columns_ * column_bytes + temporaries_ * tile_bytes) / sizeof(double));
  char* const scratch = bytes_of(cells.data());
  char* const temporaries = scratch + scratch_columns_ * column_bytes;
  const std::size_t stride_bytes = stride * sizeof(double);

  std::vector<std::size_t> failed;
  Pass pass(*this, failed);
  const auto run_some = [&pass] { pass.run_some(); };
  for (std::size_t row = 0; row < rows; row += pass_rows) {
    const kernels::Spaces spaces{
        {bytes_of(constants_.data()), temporaries, bytes_of(x + row), bytes_of(y + row), scratch},
        {sizeof(Graph::Constant), tile_bytes, stride_bytes, stride_bytes, column_bytes}};
    pass.start(spaces, row, std::min(pass_rows, rows - row));
    while (!pass.finished()) {
      if (guard_) {
        guard_(run_some);
      } else {
        run_some();
      }
      if (poll && !pass.finished()) poll();
    }
  }
  std::sort(failed.begin(), failed.end());
  failed.erase(std::unique(failed.begin(), failed.end()), failed.end());
  return failed;
}

}  // namespace sobolstream::detail
