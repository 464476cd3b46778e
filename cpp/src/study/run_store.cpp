#include "run_store.hpp"

#include <algorithm>
#include <limits>
#include <numeric>
#include <utility>

#include "support/message.hpp"
#include "support/threads.hpp"

namespace sobolstream::detail {
namespace {

constexpr const char* not_finite = "Its output was NaN, infinite or empty.";

void mark(RowSet& set, std::uint64_t row, bool was, bool is) {
  if (is && !was) set.insert({row, row + 1});
  if (was && !is) set.erase({row, row + 1});
}

}  // namespace

RunStore::RunStore(const Plan& plan, const Shape& shape)
    : runs_(plan.runs()),
      source_(runs_),
      sums_(plan.blank(shape)),
      shape_(shape),
      outputs_(sums_.outputs()) {
  std::iota(source_.begin(), source_.end(), 0);
  const auto& repeats = plan.analysis().layout->repeats();
  for (const auto& [run, same] : repeats) source_[run] = same;
  needed_ = runs_ - repeats.size();
}

RunStore::Row& RunStore::row_of(std::uint64_t id) {
  Row& row = rows_[id / runs_];
  row.states.resize(runs_, State::missing);
  return row;
}

void RunStore::set_state(Row& row, std::uint64_t id, State state) {
  const State before = std::exchange(row.states[id % runs_], state);
  if (before == State::failed && state != State::failed) failures_.erase(id);
  if (before == State::finished) --finished_count_;
  if (state == State::finished) ++finished_count_;
  if (!is_needed(id)) return;

  const std::size_t finished_before = row.finished;
  const std::size_t here_before = row.finished + row.failed;
  if (before != State::missing) --(before == State::finished ? row.finished : row.failed);
  if (state != State::missing) ++(state == State::finished ? row.finished : row.failed);
  const std::size_t here = row.finished + row.failed;
  const std::uint64_t number = id / runs_;
  mark(begun_, number, here_before > 0, here > 0);
  mark(ended_, number, here_before == needed_, here == needed_);
  mark(complete_, number, finished_before == needed_, row.finished == needed_);
  if (here == needed_) out_.erase({number, number + 1});
}

bool RunStore::meet(const Gaps& theirs) {
  if (theirs.size() == outputs_) return false;
  Gaps common = sums_.kept() > 0 ? common_gaps(theirs, sums_.gaps()) : theirs;
  if (finished_count_ > 0) {
    common = common_gaps(common, gaps_);
    if (common != gaps_) {
      for (const std::uint64_t id : finished_ids()) fail(id, not_finite);
    }
  }
  gaps_ = common;
  return common == theirs;
}

void RunStore::finish(std::uint64_t id, const double* y, const Shape& shape) {
  if (shape != shape_) {
    if (finished_count_ > 0) {
      refuse("A run has ", count_outputs(shape), " outputs where others have ", outputs_,
             ", or another shape. Give the same outputs for every run.");
    }
    shape_ = shape;
    outputs_ = static_cast<std::size_t>(count_outputs(shape));
  }
  if (!meet(gaps_of(y, outputs_))) return fail(id, not_finite);
  Row& row = row_of(id);
  row.y.resize(runs_ * outputs_);
  std::copy_n(y, outputs_, row.y.data() + id % runs_ * outputs_);
  set_state(row, id, State::finished);
}

void RunStore::fail(std::uint64_t id, std::string cause) {
  Row& row = row_of(id);
  failures_[id] = std::move(cause);
  set_state(row, id, State::failed);
}

void RunStore::reopen(std::uint64_t id) {
  if (state(id) != State::failed) return;
  set_state(row_of(id), id, State::missing);
  give({id / runs_, id / runs_ + 1});
}

RunStore::State RunStore::state(std::uint64_t id) const {
  const auto found = rows_.find(id / runs_);
  return found == rows_.end() ? State::missing : found->second.states[id % runs_];
}

const double* RunStore::outputs(std::uint64_t id) const {
  if (state(id) != State::finished) return nullptr;
  return rows_.at(id / runs_).y.data() + id % runs_ * outputs_;
}

std::vector<std::uint64_t> RunStore::finished_ids() const {
  std::vector<std::uint64_t> ids;
  for (const auto& [number, row] : rows_) {
    for (std::size_t run = 0; run < runs_; ++run) {
      if (row.states[run] == State::finished) ids.push_back(number * runs_ + run);
    }
  }
  std::sort(ids.begin(), ids.end());
  return ids;
}

std::uint64_t RunStore::frontier() const {
  return std::max({sums_.rows().stop(), begun_.stop(), out_.stop()});
}

RowSet RunStore::untouched(std::uint64_t n) const {
  return RowSet({0, n}) - sums_.rows() - begun_ - out_;
}

bool RunStore::awaits(Range rows) const {
  const RowSet held = begun_.within(rows);
  const bool lacking = out_.meets(rows) || held.size() > complete_.within(rows).size();
  return lacking && (out_.within(rows) + held).size() == rows.size();
}

RowSet RunStore::wanted(bool with_failed) const {
  RowSet ids;
  const RowSet open = out_ + begun_ - ended_;
  for (const Range& rows : open.ranges()) ids.insert({rows.start * runs_, rows.stop * runs_});
  for (const std::uint64_t id : finished_ids()) ids.erase({id, id + 1});
  for (const auto& failure : failures_) mark(ids, failure.first, !with_failed, with_failed);
  return ids;
}

const double* RunStore::row_outputs(std::uint64_t number, Buffer& spare) const {
  const Row& row = rows_.at(number);
  if (row.finished == runs_) return row.y.data();
  const std::size_t outputs = finished_count_ > 0 ? outputs_ : sums_.outputs();
  spare.assign(runs_ * outputs, std::numeric_limits<double>::quiet_NaN());
  for (std::size_t run = 0; run < runs_; ++run) {
    const std::size_t from = row.states[run] == State::finished ? run : source_[run];
    if (row.states[from] != State::finished) continue;
    std::copy_n(row.y.data() + from * outputs, outputs, spare.data() + run * outputs);
  }
  return spare.data();
}

void RunStore::add_counted(const Plan& plan, bool drop, Moments& total) const {
  const RowSet& rows = counted(drop);
  if (rows.empty()) return;
  if (const auto row = total.rows().shared_with(rows)) {
    refuse("Row ", *row, " has been counted already. Give each row once.");
  }
  if (finished_count_ > 0) total.require_shape(shape_);

  const double size = total.safe_size();
  bool safe = true;
  for (const Range& range : rows.ranges()) {
    for (std::uint64_t number = range.start; number < range.stop && safe; ++number) {
      const Row& row = rows_.at(number);
      for (std::size_t run = 0; run < runs_ && row.failed == 0; ++run) {
        if (row.states[run] != State::finished) continue;
        safe = safe && all_within(row.y.data() + run * outputs_, outputs_, size);
      }
    }
  }

  Buffer spare;
  const auto outputs_of = [&](std::uint64_t number) { return row_outputs(number, spare); };
  if (safe) {
    plan.add_rows(rows, outputs_of, total);
    return;
  }
  Moments part(total.kind());
  plan.add_rows(rows, outputs_of, part);
  if (!part.finite()) refuse_scale("large");
  total.take(part, usable_threads(plan.options().threads));
}

void RunStore::fold(const Plan& plan, bool drop) {
  add_counted(plan, drop, sums_);
  const RowSet folded = counted(drop);
  for (const Range& range : folded.ranges()) {
    for (std::uint64_t number = range.start; number < range.stop; ++number) {
      const auto row = rows_.find(number);
      const std::vector<State>& states = row->second.states;
      finished_count_ -=
          static_cast<std::size_t>(std::count(states.begin(), states.end(), State::finished));
      rows_.erase(row);
    }
    failures_.erase(failures_.lower_bound(range.start * runs_),
                    failures_.lower_bound(range.stop * runs_));
  }
  for (RowSet* set : {&begun_, &ended_, &complete_}) *set -= folded;
}

Moments RunStore::all_sums(const Plan& plan, bool drop) const {
  Moments total = sums_;
  add_counted(plan, drop, total);
  return total;
}

}  // namespace sobolstream::detail
