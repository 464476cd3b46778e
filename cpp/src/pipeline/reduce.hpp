// The one loop over rows and threads: give out ranges of rows, then merge them in order.
#pragma once

#include <cstdint>
#include <functional>

#include "moments/moments.hpp"

namespace sobolstream::detail {

using Progress = std::function<void(std::uint64_t rows)>;

/// A task's line to the loop.
class Watch {
 public:
  /// Call between model runs, with any rows newly finished. Throws if the task is to stop.
  virtual void check(std::uint64_t rows_done) = 0;

 protected:
  ~Watch() = default;
};

/// Adds some rows to an empty accumulator.
using Task = std::function<void(Range, Moments&, Watch&)>;

struct Schedule {
  Range rows;
  /// Tasks end at multiples of this. It must not depend on the threads: that keeps the bits.
  std::uint64_t task_rows;
  int threads;
  /// Whether threads may run tasks at once. If not, they only help to merge.
  bool concurrent;
  bool numbered;
};

/// Adds the rows to `total`. `make_task` is called once on each thread.
///
/// If a task or `progress` throws, `total` holds the tasks before some point, each of them whole.
/// Of several failures, the one in the earliest rows is thrown.
void reduce(Moments& total, const Schedule& schedule, const std::function<Task()>& make_task,
            const Progress& progress);

/// Calls visit(first, count) for the pieces of a range between the multiples of `size`.
template <class Visit>
void in_blocks(Range range, std::uint64_t size, Visit visit) {
  while (range.start < range.stop) {
    const std::uint64_t stop = std::min(range.stop, (range.start / size + 1) * size);
    visit(range.start, static_cast<std::size_t>(stop - range.start));
    range.start = stop;
  }
}

}  // namespace sobolstream::detail
