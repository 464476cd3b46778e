#include "stored.hpp"

#include "failures.hpp"
#include "support/limits.hpp"
#include "support/message.hpp"
#include "support/threads.hpp"

namespace sobolstream::detail {

Moments sum_stored(const Moments::Kind& kind, const Stored& stored, std::uint64_t next_row,
                   OnFailure on_failure, int threads, const Progress& progress) {
  const std::uint64_t start = stored.start.value_or(next_row);
  if (start > max_rows || stored.rows > max_rows - start) {
    refuse("Rows are numbered below 2^52, and these start at ", start, ". Number them from 0.");
  }
  Moments total(kind);
  const std::size_t outputs = total.outputs();
  const std::size_t block_rows = outputs == 1 ? 1024 : 128;
  const Schedule schedule{{start, start + stored.rows},
                          outputs == 1 ? 16384U : 4096U,
                          usable_threads(threads),
                          true,
                          stored.start.has_value()};

  const auto make_task = [&]() -> Task {
    return [&, block = Block(), scratch = Buffer()](Range rows, Moments& part,
                                                    Watch& watch) mutable {
      in_blocks(rows, block_rows, [&](std::uint64_t first, std::size_t count) {
        block.first = first;
        block.rows = count;
        block.slots = stored.runs;
        for (kernels::Series& run : block.slots) run.data = cell(run, first - start, 0);
        screen(block, stored.runs.size(), outputs, on_failure, [&](const Failure& failure) {
          raise_failure(failure, outputs, text("row ", first + failure.row));
        });
        part.add(block, scratch, 1);
        watch.check(count);
      });
    };
  };
  reduce(total, schedule, make_task, progress);
  return total;
}

}  // namespace sobolstream::detail
