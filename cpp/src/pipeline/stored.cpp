#include "stored.hpp"

#include <algorithm>

#include "failures.hpp"
#include "support/limits.hpp"
#include "support/message.hpp"
#include "support/threads.hpp"

namespace sobolstream::detail {

bool add_in_place(Moments& total, const Layout& layout, const Shape& shape, const Stored& stored) {
  const std::uint64_t start = stored.start.value_or(total.next_row());
  const Range rows{start, start + stored.rows};
  const bool alike =
      &layout == &total.layout() && shape == total.shape() && total.replicates() == 1;
  if (stored.rows >= kernels::lanes || total.kept() == 0 || !alike) return false;
  if (start > max_rows - stored.rows || (stored.start && total.rows().meets(rows))) return false;

  const double size = total.safe_size();
  const std::size_t outputs = total.outputs();
  for (const kernels::Series& run : stored.runs) {
    for (std::size_t r = 0; r < stored.rows; ++r) {
      if (!all_within(cell(run, r, 0), outputs, size, run.output_stride)) return false;
    }
  }
  Buffer scratch;
  total.add({start, stored.rows, 0, stored.runs, {}, {}}, scratch, 1);
  total.note_rows(rows, stored.start.has_value());
  total.forget_origin();
  return true;
}

Moments sum_stored(const Moments::Kind& kind, const Stored& stored, std::uint64_t next_row,
                   OnFailure on_failure, int threads, const Progress& progress) {
  const std::uint64_t start = stored.start.value_or(next_row);
  if (start > max_rows || stored.rows > max_rows - start) {
    refuse("Rows are numbered below 2^52, and these start at ", start, ". Number them from 0.");
  }
  Moments total(kind);
  const std::size_t outputs = total.outputs();
  threads = usable_threads(threads);
  // Threads share many outputs among them, which needs no second accumulator, and otherwise rows.
  constexpr std::size_t task_rows = 16384;
  const bool wide = outputs >= 64;
  // Row-major outputs are summed a section at a time, which wants all the rows that there are.
  const std::size_t block_rows =
      outputs >= kernels::lanes && stored.runs[0].output_stride == 1
          ? task_rows
          : std::clamp<std::size_t>(power_of_two_below((1 << 26) / (stored.runs.size() * outputs)),
                                    kernels::lanes, 1024);
  const Schedule schedule{{start, start + stored.rows}, task_rows, threads, !wide, !!stored.start};

  const auto make_task = [&]() -> Task {
    return
        [&, block = Block(), scratch = Buffer()](Range rows, Moments& part, Watch& watch) mutable {
          // A failed output shows in the sums, so the data is read twice only if there is one.
          for (const bool careful : {false, true}) {
            block.dropped.clear();
            block.gaps.clear();
            in_blocks(rows, block_rows, [&](std::uint64_t first, std::size_t count) {
              block.first = first;
              block.rows = count;
              block.slots = stored.runs;
              for (kernels::Series& run : block.slots) run.data = cell(run, first - start, 0);
              if (careful) {
                find_failures(block, stored.runs.size(), outputs, on_failure,
                              [&](const Failure& failure) {
                                raise_failure(failure, outputs, text("row ", first + failure.row));
                              });
              }
              part.add(block, scratch, wide ? threads : 1);
              watch.check(0);
            });
            if (careful || part.finite()) break;
            part.clear();
          }
        };
  };
  reduce(total, schedule, make_task, progress);
  return total;
}

}  // namespace sobolstream::detail
