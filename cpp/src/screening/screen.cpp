// A whole screening of a C++ model. Python drives a search itself, to save and share out the runs.
#include <algorithm>
#include <cmath>
#include <limits>

#include "conclusion.hpp"
#include "pipeline/failures.hpp"
#include "support/message.hpp"
#include "support/threads.hpp"

namespace sobolstream::detail {
namespace {

/// Of the points that are held at once, unless the threads need more.
constexpr std::size_t most_point_values = 1 << 20;

/// Makes some runs on several threads, and writes their outputs a run after another.
void make_runs(const Plan& plan, const SearchRuns& runs, const Evaluator& model, Range ids,
               double* y) {
  const std::size_t d = runs.problem().size();
  const auto outputs = static_cast<std::size_t>(count_outputs(model.shape));
  std::vector<double> x(ids.size() * d);
  runs.points(ids, x.data());
  const auto where = [&](std::size_t i) {
    return text("run ", ids.start + i, ", at ", runs.problem().describe(&x[i * d], 1));
  };
  in_parts(ids.size(), 1, usable_threads(plan.options().threads), [&](auto from, auto to) {
    for (std::size_t i = from; i < to; ++i) {
      const int code = model.call(&x[i * d], 1, d, y + i * outputs, plan.ids_from(ids.start + i));
      if (code == 0) continue;
      throw ModelError(text("The model returned the failure code ", code, " in ", where(i), "."));
    }
  });
  if (plan.options().on_failure == OnFailure::drop) return;
  for (std::size_t at = 0; at < ids.size() * outputs; ++at) {
    if (!std::isfinite(y[at]))
      raise_failure({0, 0, at % outputs, y[at]}, outputs, where(at / outputs));
  }
}

void run_rounds(const Plan& plan, const Evaluator& model, Search& search) {
  const SearchRuns& runs = search.runs();
  const auto outputs = static_cast<std::size_t>(count_outputs(model.shape));
  const auto threads = static_cast<std::size_t>(usable_threads(plan.options().threads));
  const std::size_t block = std::max(most_point_values / runs.problem().size(), threads);
  while (runs.done() < runs.size()) {
    const Range round{runs.done(), runs.size()};
    std::vector<double> y(round.size() * outputs, std::numeric_limits<double>::quiet_NaN());
    in_blocks(round, block, [&](std::uint64_t first, std::size_t count) {
      make_runs(plan, runs, model, {first, first + count}, &y[(first - round.start) * outputs]);
      if (plan.options().progress) plan.options().progress(first + count);
    });
    search.take(y.data(), outputs);
    if (runs.failed() == runs.done()) {
      throw ModelError(text("All of the first ", runs.done(), " runs failed. Fix the model.",
                            model.thrown().empty() ? "" : " The first threw " + model.thrown()));
    }
  }
}

}  // namespace
}  // namespace sobolstream::detail

namespace sobolstream {

Screening screen(const Model& model, const std::vector<Distribution>& inputs,
                 const RunOptions& options) {
  using namespace detail;
  if (options.tol || options.replicates != 1) {
    refuse("screen takes no tol or replicates. Give n, the most model runs.");
  }
  RunOptions settled = options;
  settled.sampler = Sampler::random;
  const auto problem = std::make_shared<const Problem>(inputs, options);
  const Plan plan(sample_analysis(problem), settled);  // for the seed, and each run's own
  plan.check_output_names(model.outputs());
  Search search(problem, plan.seed());
  search.allow(options.n);
  const Evaluator evaluator = Evaluator::of(model, options.on_failure);
  run_rounds(plan, evaluator, search);

  Context context;
  context.request.confidence = options.confidence;
  context.request.rounding = {evaluator.rounding};
  context.names = problem->group_names();
  context.exception = evaluator.thrown();
  if (!options.output_names.empty()) context.labels = {options.output_names, {}};
  Conclusion found = conclude(search, context);
  Screening result = std::move(found.result);
  result.seed = plan.seed();
  result.output_names = options.output_names;
  result.reduced = inputs;
  for (const std::size_t g : result.fixable) {
    for (const std::size_t j : problem->groups[g]) result.reduced[j] = constant(found.centre[j]);
  }
  return result;
}

}  // namespace sobolstream
