#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <vector>

#include "sobolstream/abi.hpp"
#include "sobolstream/distribution.hpp"
#include "sobolstream/options.hpp"
#include "sobolstream/result.hpp"

namespace sobolstream {

namespace detail {
struct StudyState;
}

/// One run of the model.
struct Run {
  std::uint64_t id;       ///< The same as in Python, for the same design.
  std::vector<double> x;  ///< One value for each input.
};

/// The analysis of `analyze`, for a program that owns its loop: ask for a run, and tell its
/// outputs.
///
/// Any number of runs may be pending at once, and they may come back in any order. Memory holds the
/// sums, and the runs of the base samples that are incomplete. Several threads may share a study.
class SOBOLSTREAM_DETAIL_ABI Study {
 public:
  /// `options.n` is the number of base samples, or under `options.tol` the most.
  Study(const std::vector<Distribution>& inputs, const Options& options, std::size_t outputs = 1);

  /// The next run. It is empty once every run has been handed out. With `tol`, it is also empty
  /// until the pending runs show whether more are needed. Use `done` to see if the study is over.
  std::optional<Run> ask();

  /// A seed for a stochastic model's run, from 1 to 2^31 - 2. Under Options::stochastic, runs that
  /// are compared share one, which narrows the intervals.
  [[nodiscard]] std::uint64_t seed(std::uint64_t id) const;

  /// Takes a run's outputs. An id that was told already, or never asked, is refused. NaN or
  /// infinity throws ModelError and the run stays pending. Under OnFailure::drop it counts as
  /// `fail(id)` instead, unless every run lacks that output.
  void tell(std::uint64_t id, const double* y);

  /// Reports that a run failed. By default `ask` then gives it again, and its tenth failure throws
  /// ModelError. Under OnFailure::drop its base sample is left out, unless `retry` is called.
  void fail(std::uint64_t id);

  /// Has `ask` give the failed runs again, and returns their number. Only 64 MB of base samples
  /// with a failed run are kept for this. Past that, those so far are dropped for good.
  std::size_t retry();

  /// Whether every run is back and none is left to ask.
  [[nodiscard]] bool done() const;
  /// Whether `tol` has been met.
  [[nodiscard]] bool converged() const;
  /// The base samples that are finished, the dropped ones included.
  [[nodiscard]] std::uint64_t n() const;
  [[nodiscard]] std::size_t inputs() const;
  [[nodiscard]] std::size_t outputs() const;

  /// The indices of the base samples that are finished so far. An emulator's study has none.
  [[nodiscard]] Result result() const;

  /// Writes every finished run to one file, which Python opens too. A crash leaves the old file or
  /// the new one. Throws std::system_error if the file cannot be written, and std::invalid_argument
  /// if another writer holds it, or has changed it since this study read or wrote it.
  void save(const std::filesystem::path& path) const;

  /// Goes on from a file, and asks again for the pending runs. It refuses other inputs or
  /// options, except that `n` may grow, the seed may be left out, and `tol`, `confidence`,
  /// `on_failure` and `threads` may change.
  static Study load(const std::filesystem::path& path, const std::vector<Distribution>& inputs,
                    const Options& options);

  Study(const Study&) = delete;
  Study(Study&& other) noexcept;
  Study& operator=(const Study&) = delete;
  Study& operator=(Study&& other) noexcept;
  ~Study();

 private:
  explicit Study(std::unique_ptr<detail::StudyState> state);
  std::unique_ptr<detail::StudyState> state_;
};

}  // namespace sobolstream
