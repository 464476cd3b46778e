#include "sobolstream/study.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "analyses/emulator_design.hpp"
#include "analyses/indices.hpp"
#include "pipeline/failures.hpp"
#include "study_state.hpp"
#include "support/limits.hpp"
#include "support/message.hpp"
#include "support/threads.hpp"

namespace sobolstream {
namespace {

using detail::refuse;
using detail::StudyState;
using detail::text;
using RunState = detail::RunStore::State;

/// Points are made, and complete rows are summed, about this many values at a time.
constexpr std::size_t batch_values = 1 << 13;
/// Rows with a dropped run are held for `retry` up to this many values.
constexpr std::size_t dropped_values = 1 << 23;
/// A run that fails this often will not work, and asking for it again would never end.
constexpr int most_failures = 10;

std::string describe_run(StudyState& state, std::uint64_t id) {
  const detail::Problem& problem = state.plan.analysis().design->problem();
  return text("run ", id, ", at ", problem.describe(state.point(id).data(), 1));
}

/// Refuses an id that is not out and has not failed, and returns which of the two it is.
RunState check_open(const StudyState& state, std::uint64_t id) {
  if (id >= state.next_id || !state.store.is_needed(id)) {
    refuse("Run ", id, " is unknown. Give an id that ask has returned.");
  }
  const RunState found = state.store.state(id);
  if (found == RunState::finished || state.store.sums().rows().holds(id / state.plan.runs())) {
    refuse("Run ", id, " already has its outputs. Give each run's outputs once.");
  }
  return found;
}

/// Sums the rows that have ended, if they are enough, and moves on to the next stage of `tol`.
void after_run(StudyState& state) {
  if (state.options.emulator) return;  // which needs every run as it is
  detail::RunStore& store = state.store;
  const std::size_t row_values = state.plan.runs() * store.sums().outputs();
  const std::uint64_t dropped = store.ended().size() - store.complete().size();
  if (state.drops() && dropped * row_values > dropped_values) {
    store.fold(state.plan, true);
  } else if (store.complete().size() * row_values >= batch_values) {
    store.fold(state.plan, false);
  }
  state.end_stage();
}

void note_failure(StudyState& state, std::uint64_t id) {
  if (check_open(state, id) == RunState::failed) {
    refuse("Run ", id, " has failed already. Report it again only after ask has returned it.");
  }
  state.store.fail(id, "");
  state.again.erase(id);
  if (state.drops()) {
    after_run(state);
    return;
  }
  state.again.insert(id);
  if (++state.failure_counts[id] >= most_failures) {
    state.failure_counts.erase(id);
    throw ModelError(text("The model failed ", most_failures, " times in ", describe_run(state, id),
                          ". Fix it, or leave such runs out with on_failure=OnFailure::drop."));
  }
}

}  // namespace

StudyState::StudyState(const std::vector<Distribution>& inputs, Options chosen, std::size_t outputs,
                       bool conditions)
    : options(std::move(chosen)),
      plan(options.emulator ? emulator_plan(inputs, options)
                            : index_plan(inputs, options, outputs, Pairing::matched, conditions)),
      shape(shape_of(outputs)),
      store(plan, shape),
      size(plan.first_size()) {
  plan.check_output_names(outputs);
}

detail::RowSet StudyState::reopen_up_to(std::uint64_t asked) {
  const std::uint64_t rows = asked / plan.runs() + (asked % plan.runs() != 0 ? 1 : 0);
  if (rows > options.n) {
    refuse("It has reached base sample ", rows, ", which is past n=", options.n,
           ". Give at least that n.");
  }
  if (store.sums().rows().stop() > rows) refuse_damaged("it sums rows that were never asked");
  RowSet open = RowSet({0, rows}) - store.sums().rows();
  for (const Range& range : open.ranges()) store.give(range);
  next_id = asked;
  if (!options.tol) size = options.n;
  while (size < rows) size = std::min(2 * size, options.n);
  return open;
}

void StudyState::queue_open_runs() {
  const RowSet wanted = store.wanted(!drops()).within({0, next_id});
  for (const Range& ids : wanted.ranges()) {
    for (std::uint64_t id = ids.start; id < ids.stop; ++id) {
      if (store.is_needed(id)) again.insert(again.end(), id);
    }
  }
}

void StudyState::end_stage() {
  if (!options.tol || finished_rows() < size) return;
  converged = with_sums([&](const Moments& sums) {
    return sums.kept() >= 2 && plan.assessed(sums, {}).summary.converged.value_or(false);
  });
  if (!converged) size = std::min(2 * size, options.n);
}

std::vector<double> StudyState::point(std::uint64_t id) {
  const std::size_t runs = plan.runs();
  const std::size_t d = plan.analysis().design->problem().size();
  if (const std::uint64_t row = id / runs; row < cached_rows_.start || row >= cached_rows_.stop) {
    const std::uint64_t rows = power_of_two_below(batch_values / (runs * d));
    const Range wanted{row / rows * rows, std::min((row / rows + 1) * rows, options.n)};
    cached_rows_ = {0, 0};  // in case a quantile function throws
    if (options.emulator) {
      const Problem& problem = plan.analysis().design->problem();
      cached_points_ =
          emulator_units(problem, plan.seed(), options.sampler, options.stochastic, wanted);
      for (std::size_t j = 0; j < d; ++j) {
        problem.to_values(j, &cached_points_[j * wanted.size()], wanted.size());
      }
    } else {
      cached_points_.resize(wanted.size() * runs * d);
      plan.points(wanted, cached_points_.data(), wanted.size() * runs);
    }
    cached_rows_ = wanted;
  }
  const std::size_t stride = cached_rows_.size() * runs;
  std::vector<double> x(d);
  for (std::size_t j = 0; j < d; ++j) {
    x[j] = cached_points_[j * stride + (id - cached_rows_.start * runs)];
  }
  return x;
}

Study::Study(const std::vector<Distribution>& inputs, const Options& options, std::size_t outputs)
    : state_(std::make_unique<StudyState>(inputs, options, outputs)) {}
Study::Study(std::unique_ptr<StudyState> state) : state_(std::move(state)) {}
Study::Study(Study&&) noexcept = default;
Study& Study::operator=(Study&&) noexcept = default;
Study::~Study() = default;

std::optional<Run> Study::ask() {
  StudyState& state = *state_;
  const std::scoped_lock lock(state.mutex);
  if (!state.again.empty()) {
    const std::uint64_t id = *state.again.begin();
    Run run{id, state.point(id)};
    state.store.reopen(id);
    state.again.erase(id);
    return run;
  }
  const std::size_t runs = state.plan.runs();
  while (state.next_id < state.size * runs && !state.store.is_needed(state.next_id))
    ++state.next_id;
  if (state.next_id >= state.size * runs) return std::nullopt;
  Run run{state.next_id, state.point(state.next_id)};
  if (run.id % runs == 0) state.store.give({run.id / runs, run.id / runs + 1});
  ++state.next_id;
  return run;
}

std::uint64_t Study::seed(std::uint64_t id) const { return state_->plan.ids_from(id).seed(0); }

void Study::tell(std::uint64_t id, const double* y) {
  StudyState& state = *state_;
  const std::scoped_lock lock(state.mutex);
  check_open(state, id);
  if (y == nullptr) refuse("The outputs of run ", id, " are null. For a failed run, call fail.");
  const std::size_t outputs = state.store.sums().outputs();
  const double* bad = std::find_if(y, y + outputs, [](double v) { return !std::isfinite(v); });
  if (bad != y + outputs && !state.drops()) {
    const auto output = static_cast<std::size_t>(bad - y);
    detail::raise_failure({0, 0, output, *bad}, outputs, describe_run(state, id));
  }
  state.store.finish(id, y, state.shape);
  state.again.erase(id);
  state.failure_counts.erase(id);
  after_run(state);
}

void Study::fail(std::uint64_t id) {
  const std::scoped_lock lock(state_->mutex);
  note_failure(*state_, id);
}

std::size_t Study::retry() {
  const std::scoped_lock lock(state_->mutex);
  std::vector<std::uint64_t> ids;
  for (const auto& failure : state_->store.failures()) ids.push_back(failure.first);
  for (const std::uint64_t id : ids) {
    state_->again.insert(id);
    state_->store.reopen(id);
  }
  return ids.size();
}

bool Study::done() const {
  const std::scoped_lock lock(state_->mutex);
  return state_->finished_rows() >= state_->size;
}

bool Study::converged() const {
  const std::scoped_lock lock(state_->mutex);
  return state_->converged;
}

std::uint64_t Study::n() const {
  const std::scoped_lock lock(state_->mutex);
  return state_->finished_rows();
}

std::size_t Study::inputs() const { return state_->plan.analysis().design->problem().size(); }

std::size_t Study::outputs() const { return state_->shape.empty() ? 1 : state_->shape[0]; }

Result Study::result() const {
  StudyState& state = *state_;
  const std::scoped_lock lock(state.mutex);
  if (state.options.emulator) {
    refuse(
        "The emulator is fitted in Python. Save the study, and give its file to `sobolstream "
        "analyze`.");
  }
  detail::Context context;
  context.request.pooling = detail::Pooling::also;
  if (const std::uint64_t lacking = state.store.frontier() - state.finished_rows(); lacking > 0) {
    context.earlier.push_back(detail::pending_rows(lacking));
  }
  detail::Estimates found = state.with_sums(
      [&](const detail::Moments& sums) { return state.plan.assessed(sums, context); });
  if (found.summary.converged) found.summary.converged = state.converged;
  return detail::index_result(std::move(found), state.options,
                              state.plan.analysis().design->problem().has_dependent_groups());
}

void Study::save(const std::filesystem::path& path) const {
  const std::scoped_lock lock(state_->mutex);
  detail::save_study(*state_, path);
}

Study Study::load(const std::filesystem::path& path, const std::vector<Distribution>& inputs,
                  const Options& options) {
  return Study(detail::load_study(path, inputs, options));
}

}  // namespace sobolstream
