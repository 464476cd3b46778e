// The bookkeeping of single runs, under both C++'s Study and Python's.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <unordered_map>
#include <vector>

#include "moments/moments.hpp"
#include "pipeline/plan.hpp"

namespace sobolstream::detail {

/// Which runs are out, finished or failed, and the sums of the base samples that have been folded.
///
/// Run h of row g has the id g * runs + h. A row is *begun* once any of its runs is here, *ended*
/// once each has finished or failed, and *complete* once all have finished. It is held until
/// `fold`.
class RunStore {
 public:
  enum class State : std::uint8_t { missing, finished, failed };

  explicit RunStore(const Plan& plan, const Shape& shape = {});

  /// Marks rows as out. Each stays so until it has ended.
  void give(Range rows) { out_.insert(rows); }
  void take_back(Range rows) { out_.erase(rows); }

  /// Keeps the outputs of a run, instead of whatever was known of it. If runs differ in the outputs
  /// that they lack, this one or the earlier ones have failed, as gaps.hpp says.
  void finish(std::uint64_t id, const double* y, const Shape& shape);
  void fail(std::uint64_t id, std::string cause);
  /// Forgets a failure, and marks the run's row as out.
  void reopen(std::uint64_t id);

  /// The runs in a row.
  [[nodiscard]] std::size_t runs() const { return runs_; }
  /// False for a run that always has the inputs of another, and so need not be made.
  [[nodiscard]] bool is_needed(std::uint64_t id) const { return source_[id % runs_] == id % runs_; }
  /// Of a held run. Those in the sums count as missing.
  [[nodiscard]] State state(std::uint64_t id) const;
  /// Null unless the run is held and has finished.
  [[nodiscard]] const double* outputs(std::uint64_t id) const;
  /// The held runs that have finished, in order.
  [[nodiscard]] std::vector<std::uint64_t> finished_ids() const;
  [[nodiscard]] std::size_t finished_count() const { return finished_count_; }
  /// The causes of the held runs that have failed.
  [[nodiscard]] const std::map<std::uint64_t, std::string>& failures() const { return failures_; }
  /// That of the held outputs.
  [[nodiscard]] const Shape& shape() const { return shape_; }

  [[nodiscard]] const RowSet& out() const { return out_; }
  [[nodiscard]] const RowSet& begun() const { return begun_; }
  [[nodiscard]] const RowSet& ended() const { return ended_; }
  [[nodiscard]] const RowSet& complete() const { return complete_; }
  /// The held rows that count in a result: the complete ones, or under `drop` all that have ended.
  [[nodiscard]] const RowSet& counted(bool drop) const { return drop ? ended_ : complete_; }
  /// The rows that are out or begun, and not complete.
  [[nodiscard]] RowSet unfinished() const { return out_ + begun_ - complete_; }
  /// The first row after all that are summed, begun or out.
  [[nodiscard]] std::uint64_t frontier() const;
  /// The rows below n that are none of those.
  [[nodiscard]] RowSet untouched(std::uint64_t n) const;
  /// Whether outputs for all these rows are welcome: each is out, or some still lack a good run.
  [[nodiscard]] bool awaits(Range rows) const;
  /// The ids of the runs that rows which are out or begun still lack, and perhaps the failed ones.
  [[nodiscard]] RowSet wanted(bool with_failed) const;

  [[nodiscard]] Moments& sums() { return sums_; }
  [[nodiscard]] const Moments& sums() const { return sums_; }
  /// Moves the counted rows into the sums. If this throws, they are still held.
  void fold(const Plan& plan, bool drop);
  /// A copy of the sums, with the counted rows in it.
  [[nodiscard]] Moments all_sums(const Plan& plan, bool drop) const;

 private:
  struct Row {
    std::vector<State> states;
    Buffer y;                              // a run after another
    std::size_t finished = 0, failed = 0;  // of the needed runs
  };

  /// Meets a run that lacks these outputs, and returns whether it counts.
  bool meet(const Gaps& theirs);
  Row& row_of(std::uint64_t id);
  void set_state(Row& row, std::uint64_t id, State state);
  /// Adds the counted rows to some sums, which are unchanged if it throws.
  void add_counted(const Plan& plan, bool drop, Moments& total) const;
  /// A row's outputs. Those that it lacks come from an equal run or are NaN, by way of `spare`.
  const double* row_outputs(std::uint64_t number, Buffer& spare) const;

  std::size_t runs_, needed_ = 0;
  std::vector<std::size_t> source_;  // for each run of a row, the one whose outputs it has
  Moments sums_;
  Shape shape_;
  std::size_t outputs_;
  Gaps gaps_;  // of the finished runs
  std::unordered_map<std::uint64_t, Row> rows_;
  std::map<std::uint64_t, std::string> failures_;
  std::size_t finished_count_ = 0;
  RowSet out_, begun_, ended_, complete_;
};

}  // namespace sobolstream::detail
