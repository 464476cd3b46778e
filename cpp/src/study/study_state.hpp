// What stands behind the public Study.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <mutex>
#include <set>
#include <vector>

#include "run_store.hpp"
#include "support/sole_writer.hpp"

namespace sobolstream::detail {

struct StudyState {
  /// `conditions` is as for `index_plan`.
  StudyState(const std::vector<Distribution>& inputs, Options chosen, std::size_t outputs,
             bool conditions = false);

  [[nodiscard]] bool drops() const { return options.on_failure == OnFailure::drop; }
  [[nodiscard]] std::uint64_t finished_rows() const {
    return store.sums().n() + store.counted(drops()).size();
  }
  /// Calls `use` with the sums of all the rows that count.
  template <class Use>
  auto with_sums(Use use) {
    store.fold(plan, false);
    return store.counted(drops()).empty() ? use(store.sums()) : use(store.all_sums(plan, true));
  }
  /// If all the rows up to `size` have ended, judges `tol`, and doubles `size` unless it is met.
  void end_stage();
  /// For a study that is being loaded, and had asked so many runs: marks the rows that are not in
  /// its sums as out, and returns them.
  RowSet reopen_up_to(std::uint64_t asked);
  /// Then, once it holds its runs again, queues those that it lacks.
  void queue_open_runs();
  /// The inputs of a run.
  std::vector<double> point(std::uint64_t id);

  Options options;
  Plan plan;
  Shape shape;
  RunStore store;
  std::uint64_t size;             ///< The rows to give out for now.
  std::uint64_t next_id = 0;      ///< All before it have been asked.
  std::set<std::uint64_t> again;  ///< Runs to give before the next.
  std::map<std::uint64_t, int> failure_counts;
  bool converged = false;
  std::mutex mutex;
  SoleWriter writer;

 private:
  Range cached_rows_{0, 0};
  std::vector<double> cached_points_;
};

// docs/formats.md describes the file.
void save_study(StudyState& state, const std::filesystem::path& path);
std::unique_ptr<StudyState> load_study(const std::filesystem::path& path,
                                       const std::vector<Distribution>& inputs, Options options);
/// Reads a file of release 0.3.0.
std::unique_ptr<StudyState> parse_old_study(const Bytes& bytes,
                                            const std::vector<Distribution>& inputs,
                                            Options options);

}  // namespace sobolstream::detail
