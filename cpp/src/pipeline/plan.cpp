#include "plan.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <limits>
#include <random>
#include <utility>

#include "kernels/hash.hpp"
#include "support/limits.hpp"
#include "support/message.hpp"
#include "support/threads.hpp"
#include "worker.hpp"

namespace sobolstream::detail {
namespace {

using Style = Evaluator::Style;
constexpr std::size_t unlimited = std::numeric_limits<std::size_t>::max();
/// Larger sums are not copied for each task.
constexpr std::size_t wide_bytes = 64 << 20;
/// Nor are those of more outputs, for which a user with few sections expects little memory.
constexpr std::size_t wide_outputs = 1 << 14;
/// On fewer rows, starting a graph's loops takes longer than running them.
constexpr std::uint64_t least_graph_points = 128;

std::uint64_t draw_seed() {
  std::random_device device;
  return std::uint64_t{device()} << 21 ^ device();  // 53 bits, which JSON readers keep whole
}

/// Rows in a block. A compiled model's points stay near the first-level cache, in columns long
/// enough that starting a loop costs little. An interpreted model or quantile function costs
/// microseconds a call, and on a pool of threads a handover of its lock, so it gets far more. A
/// graph costs nanoseconds for each operation, and lies in between.
std::size_t block_rows(const Analysis& analysis, bool interpreted, const Moments& total,
                       bool graph = false) {
  const Problem& problem = analysis.design->problem();
  const std::size_t d = problem.size();
  std::size_t by_inputs = std::clamp<std::size_t>(8192 / d, 64, 1024);
  if (graph) by_inputs = std::clamp<std::size_t>(16384 / d, 128, 1024);
  if (interpreted) by_inputs = std::clamp<std::size_t>(131072 / d, 256, 16384);
  const std::size_t output_bytes = std::max<std::size_t>(16 << 20, total.bytes() / 4 * 3);
  const std::size_t by_outputs = output_bytes / (8 * analysis.layout->slots() * total.outputs());
  return power_of_two_below(std::min(by_inputs, by_outputs));
}

/// Points of each replicate in a task: enough to make a merge cheap, yet few enough that a short
/// run of a slow model is shared among the threads.
std::uint64_t task_points(std::uint64_t points, bool concurrent, const Moments& total) {
  const bool binned = total.layout().binned() > 0;
  const std::uint64_t most = binned ? 32768 : 8192;
  if (!concurrent) return std::max<std::uint64_t>(most, 16384);
  const bool dear = binned || total.bytes() > (2 << 20);  // to clear and to merge
  return std::clamp<std::uint64_t>(power_of_two_below(points / (dear ? 8 : 64)), dear ? 256 : 1,
                                   most);
}

}  // namespace

Plan::Plan(Analysis analysis, RunOptions options, Pairing pairing)
    : analysis_(std::move(analysis)),
      options_(std::move(options)),
      seed_(options_.seed ? *options_.seed : draw_seed()) {
  check_confidence(options_.confidence);
  if (options_.tol && options_.replicates == 1) options_.replicates = replicates_for_tol;
  usable_threads(options_.threads);
  if (options_.replicates < 1 || options_.replicates > max_replicates) {
    refuse("replicates=", options_.replicates, " is out of range. Give 1 to ", max_replicates, ".");
  }
  check_sections(options_.sections, options_.replicates);
  if (options_.replicates > 1 && options_.sampler == Sampler::sobol_plain) {
    refuse("Replicates of unscrambled points would all be the same. Use a scrambled sampler.");
  }
  const auto count = static_cast<std::uint64_t>(options_.replicates);
  const std::size_t columns = analysis_.design->columns().sampled;
  if (is_sobol(options_.sampler) && columns > max_sobol_dimensions) {
    refuse("The design needs ", columns, " dimensions for ", analysis_.design->problem().size(),
           " inputs, and Sobol' points have ", max_sobol_dimensions,
           ". Use fewer inputs, or the sampler Sampler::random or Sampler::lhs.");
  }
  if (is_sobol(options_.sampler) &&
      static_cast<double>(count * columns * sizeof(kernels::SobolDimension)) > max_bytes) {
    refuse(count, " replicates in ", columns, " dimensions are too many to hold. Use fewer.");
  }
  if (options_.sampler == Sampler::lhs) static_cast<void>(check_size(options_.n));
  // Unscrambled points are asked for to repeat published numbers, so they stay as published.
  const bool scrambled = is_sobol(options_.sampler) && options_.sampler != Sampler::sobol_plain;
  dimensions_ = dimensions_for(*analysis_.design, scrambled ? pairing : Pairing::in_order);
  sample_ = std::make_shared<const Sample>(analysis_.design, options_.sampler, dimensions_, seed_,
                                           options_.replicates, options_.n);
}

Pairing Plan::pairing() const {
  for (std::size_t column = 0; column < dimensions_.size(); ++column) {
    if (dimensions_[column] != column) return Pairing::matched;
  }
  return Pairing::in_order;
}

std::uint64_t Plan::fingerprint() const {
  const Problem& problem = analysis_.design->problem();
  auto print = kernels::hash(static_cast<std::uint64_t>(options_.sampler),
                             options_.sampler == Sampler::lhs ? options_.n : 0);
  const auto add = [&print](double value) {
    int exponent = 0;  // only 24 bits count, since machines may differ in the last ones
    const double digits = std::round(std::ldexp(std::frexp(value, &exponent), 24));
    print =
        kernels::hash(print, static_cast<std::uint64_t>(std::llround(digits) * 4096 + exponent));
  };
  for (std::size_t j = 0; j < problem.size(); ++j) {
    double probes[] = {1e-6, 0.05, 0.3, 0.6, 0.95, 1 - 1e-6};
    problem.to_values(j, probes, std::size(probes));
    std::for_each(std::begin(probes), std::end(probes), add);
  }
  for (const Indices& group : problem.groups) {
    for (const std::size_t j : group) add(static_cast<double>(j));
    add(-1);
  }
  std::for_each(options_.correlation.begin(), options_.correlation.end(), add);
  if (problem.constraint) print = kernels::hash(print, problem.constraint.digest);
  if (pairing() != Pairing::in_order)
    print = kernels::hash(print, static_cast<std::uint64_t>(pairing()));
  return print;
}

RunIds Plan::ids_from(std::uint64_t id) const {
  const auto run = static_cast<Slot>(id % runs());
  const std::uint64_t step = runs() * static_cast<std::uint64_t>(options_.replicates);
  return {id, step, seed_, id - run + analysis_.layout->seed_source(run)};
}

Moments Plan::blank(const Shape& shape) const {
  return Moments({analysis_.layout, shape, options_.replicates, options_.sections});
}

Moments Plan::read(const std::uint8_t* data, std::size_t size) const {
  return Moments::from_bytes(data, size, [&](const auto& tag, auto) {
    if (tag != analysis_.layout->tag()) refuse_damaged("it is of another design");
    return analysis_.layout;
  });
}

std::string Plan::check_size(std::uint64_t n) const {
  const auto count = static_cast<std::uint64_t>(options_.replicates);
  const std::uint64_t most = std::min(max_rows, std::numeric_limits<std::uint64_t>::max() / runs());
  if (n < 2 * count || n > most) {
    refuse("n=", n, " is out of range. Give ", 2 * count, " to ", most,
           " base samples, such as 4096.");
  }
  const std::uint64_t below = count * power_of_two_below(n / count);
  if (!is_sobol(options_.sampler) || below == n || only_ranks(analysis_.formula)) return "";
  return text("n=", n, " is not ", count > 1 ? text(count, " (the replicates) times ") : "",
              "a power of two, where Sobol' points are most even. n=", 2 * below,
              " would be more accurate for its cost.");
}

void Plan::check_rows(Range rows) const {
  const std::uint64_t most = options_.sampler == Sampler::lhs ? options_.n : max_rows;
  if (rows.start > rows.stop || rows.stop > most) {
    refuse("Rows ", rows.start, " to ", rows.stop, " are not among the sampler's ", most,
           ". Give a range within them, the lower end first.");
  }
}

Sample Plan::prepare(Range rows, bool concurrent) const {
  check_rows(rows);
  const int threads = concurrent ? usable_threads(options_.threads) : 1;
  Sample sample = std::atomic_load(&sample_)->tabulated(rows.size(), threads);
  if (rows.size() <= sample.window_rows()) sample = sample.windowed(rows, threads);
  std::atomic_store(&sample_, std::make_shared<const Sample>(sample));
  return sample;
}

void Plan::run(Evaluator& model, Range rows, Moments& total, const Progress& progress) const {
  const bool concurrent = model.style == Style::compiled;
  const Sample prepared = prepare(rows, concurrent);
  total.require_shape(model.shape);
  const int threads = usable_threads(options_.threads);
  model.share_runs(analysis_.design);
  const std::size_t block =
      block_rows(analysis_, !concurrent || prepared.calls_out(), total, model.graph != nullptr);
  const std::size_t outputs = total.outputs();
  const std::uint64_t count = prepared.replicates();
  // One more, so that a first row which was run apart changes nothing.
  const std::uint64_t points = task_points((rows.size() + 1) / count, concurrent, total);
  const std::uint64_t task_rows = count * std::max(points, model.graph ? least_graph_points : 1);
  const std::uint64_t before = total.n();

  const auto run_window = [&](Range range, const Sample& sample, const Evaluator& with) {
    const std::uint64_t earlier = total.n() - before;
    const Progress onward = [&](std::uint64_t done) {
      if (progress) progress(earlier + done);
    };
    if (total.bytes() > wide_bytes || outputs > wide_outputs) {
      return run_wide(sample, with, range, block, total, onward);
    }
    const auto make_task = [&]() -> Task {
      return [&, worker = Worker(*this, sample, block, outputs, !concurrent)](
                 Range some, Moments& part, Watch& watch) mutable {
        worker.sum(some, part, &with, concurrent ? 1 : threads,
                   [&] { worker.evaluate(with, watch); });
      };
    };
    reduce(total, {range, task_rows, threads, concurrent, true}, make_task, onward);
  };
  const auto run_rows = [&](Range range, const Evaluator& with) {
    const std::uint64_t most = prepared.window_rows();
    if (most == 0) return run_window(range, prepared, with);
    in_blocks(range, most, [&](std::uint64_t first, std::size_t size) {
      const Range some{first, first + size};
      run_window(some, prepared.windowed(some, concurrent ? threads : 1), with);
    });
  };

  if (model.style == Style::vectorized || model.tape) model.pace = unlimited;
  if (model.pace > 0 || rows.size() == 0) {
    run_rows(rows, model);
    return;
  }
  // Time the first row by its fastest run, which a stall of the machine is unlikely to touch.
  double fastest = 1;
  Evaluator timed = model;
  timed.pace = 1;
  timed.call = [&](const double* x, std::size_t size, std::size_t inputs, double* y,
                   const RunIds& ids) {
    const auto began = std::chrono::steady_clock::now();
    const int code = model.call(x, size, inputs, y, ids);
    const std::chrono::duration<double> took = std::chrono::steady_clock::now() - began;
    fastest = std::min(fastest, took.count());
    return code;
  };
  run_rows({rows.start, rows.start + 1}, timed);
  model.pace = power_of_two_below(static_cast<std::uint64_t>(0.1 / (fastest + 1e-9)));
  run_rows({rows.start + 1, rows.stop}, model);
}

void Plan::points(Range rows, double* x, std::size_t stride) const {
  points(rows, {0, runs()}, x, stride);
}

std::size_t Plan::kept_run() const {
  const Slot anchor = analysis_.layout->anchors()[0].slot;
  return anchor < runs() ? anchor : 0;
}

void Plan::kept_points(Range rows, double* x, std::size_t stride) const {
  points(rows, {kept_run(), kept_run() + 1}, x, stride);
}

void Plan::points(Range rows, Range runs, double* x, std::size_t stride) const {
  check_rows(rows);
  const Sample exact =
      std::atomic_load(&sample_)->exact();  // so that a row always has the same bits
  in_blocks(rows, exact.window_rows() > 0 ? exact.window_rows() : max_rows,
            [&](std::uint64_t first, std::size_t size) {
              const Sample sample = exact.windowed({first, first + size}, 1);
              Worker worker(*this, sample, 256, 0, true);
              worker.each_block({first, first + size},
                                [&] { worker.write_points(runs, x, stride, rows.start); });
            });
}

Moments Plan::absorb(Range rows, const double* y, const Shape& shape) const {
  check_rows(rows);
  Moments total = blank(shape);
  const std::size_t block = block_rows(analysis_, true, total);
  const std::shared_ptr<const Sample> sample = std::atomic_load(&sample_);
  const std::uint64_t task_rows = sample->replicates() * task_points(0, false, total);
  const int threads = usable_threads(options_.threads);
  Worker worker(*this, *sample, block, total.outputs(), true);
  const std::size_t row_size = runs() * total.outputs();
  const auto task = [&](Range some, Moments& part, Watch& /*watch*/) {
    worker.sum(some, part, nullptr, threads, [&] {
      worker.load([&](std::uint64_t row) { return y + (row - rows.start) * row_size; });
    });
  };
  reduce(total, {rows, task_rows, threads, false, true}, [&] { return task; }, {});
  return total;
}

void Plan::add_rows(const RowSet& rows, const RowOutputs& outputs_of, Moments& total) const {
  const std::shared_ptr<const Sample> sample = std::atomic_load(&sample_);
  const int threads = usable_threads(options_.threads);
  Worker worker(*this, *sample, block_rows(analysis_, true, total), total.outputs(), true);
  for (const Range& range : rows.ranges()) {
    check_rows(range);
    if (total.changes_doublings(range)) {
      Moments part(total.kind());
      worker.sum(range, part, nullptr, threads, [&] { worker.load(outputs_of); });
      part.close(range, true);
      total.take(part, threads);
      continue;
    }
    worker.each_block(range, [&] {
      worker.load(outputs_of);
      worker.add_to(total, nullptr, threads);
    });
    total.note_rows(range);
  }
}

}  // namespace sobolstream::detail
