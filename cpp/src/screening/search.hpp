// The search for the important inputs, by bisection on total indices. docs/screening.md has the
// method.
#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "search_runs.hpp"

namespace sobolstream::detail {

/// The runs that measure the indices. The search has seen none of them, so it cannot bias them.
struct Measurement {
  Indices kept;  ///< the groups that the search found
  std::vector<RunId> bases = {};
  std::vector<std::vector<RunPair>> of_kept = {};
  std::vector<RunPair> of_rest = {};
  std::vector<RunPair> at_medians = {};  ///< of the rest
};

/// Asks for a round of runs, takes their outputs, and then asks for the next. What it asks for
/// depends only on the seed, the budgets and those outputs, so stored runs can be given again.
class Search {
 public:
  static constexpr std::size_t least_runs = 100, most_runs = 1 << 20;

  Search(const SharedProblem& problem, std::uint64_t seed) : runs_(problem, seed) {}

  /// Allows so many runs in all. A larger budget is spent after the earlier ones.
  void allow(std::uint64_t budget);
  /// The current round is from `runs().done()` to `runs().size()`. An empty one ends the search.
  [[nodiscard]] const SearchRuns& runs() const { return runs_; }
  /// Takes the round's outputs, a run after another, and plans the next.
  void take(const double* y, std::size_t outputs);

  [[nodiscard]] const Measurement& measurement() const { return measurement_; }
  /// The runs between which the search saw a kept group's largest change.
  [[nodiscard]] RunPair largest_change(std::size_t group) const { return found_at_.at(group); }
  /// The runs that were made twice.
  [[nodiscard]] const std::vector<RunPair>& repeats() const { return repeats_; }
  /// Whether it stopped looking for lack of runs.
  [[nodiscard]] bool was_cut_short() const { return was_cut_short_; }

 private:
  enum class Phase : std::uint8_t { finished, probing, repeating, splitting, measuring };

  /// The candidates [from, to) of one row. Its runs have those before `from`, and before `to`,
  /// changed.
  struct Stretch {
    std::size_t from, to;
    RunPair ends;
    RunPair whole;  // the runs of its row's probe
    double score = 0;

    /// Ties are broken by the runs, so that every platform takes the same path.
    bool operator<(const Stretch& other) const {
      return std::pair(score, ends.changed) < std::pair(other.score, other.ends.changed);
    }
  };

  void begin_stage();
  void probe();
  void repeat_probes(std::size_t from, std::size_t to);
  void learn_scales();
  void choose_rows();
  void sort_out_parts();
  void split();
  void measure();

  /// The groups that vary, and are not among `kept`.
  [[nodiscard]] SharedGroups others_than(const Indices& kept) const;
  [[nodiscard]] Indices best_found() const;
  /// The largest share of an output's variance by which two runs differ. It is 0 unless that share
  /// is worth following, beside the change of the `whole`.
  [[nodiscard]] double score(RunPair pair, RunPair whole) const;
  [[nodiscard]] bool rest_is_small() const;
  [[nodiscard]] bool is_noisy() const;
  [[nodiscard]] std::size_t runs_left_to_search() const;

  SearchRuns runs_;
  std::vector<std::size_t> budgets_;
  std::size_t stage_ = 0;  // the budget that is being spent
  Phase phase_ = Phase::finished;
  std::size_t search_limit_ = 0, probe_rows_ = 0;

  std::vector<double> found_;  // for each group, its largest score alone, or 0
  std::vector<RunPair> found_at_;
  SharedGroups candidates_;
  std::vector<RunId> probed_;
  std::vector<RunPair> probes_, repeats_;  // the latest, and all
  std::vector<double> scales_;             // each output's variance, or NaN if it has no say
  std::vector<double> noises_;             // as a variance
  std::vector<Stretch> waiting_, parts_;   // to be split, and being run
  int fruitless_probes_ = 0;               // in a row
  bool was_cut_short_ = false;
  Measurement measurement_;
};

/// A smaller share of noise is of no account.
constexpr double notable_noise = 0.001;

}  // namespace sobolstream::detail
