// The runs of a screening: where each lies, and what it gave.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "analyses/catalogue.hpp"

namespace sobolstream::detail {

using RunId = std::size_t;
using SharedGroups = std::shared_ptr<const Indices>;

/// Two runs of one base sample.
struct RunPair {
  RunId base, changed;
};

/// Each run is a row of A, with some groups of inputs taken from that row of B. Ids count from 0.
class SearchRuns {
 public:
  SearchRuns(const SharedProblem& problem, std::uint64_t seed);

  /// Adds the run A of a new row.
  RunId add_base();
  /// Adds a run of the same row as `base`, with groups[from, to) changed. With none, it repeats A.
  RunId add_changed(RunId base, SharedGroups groups = nullptr, std::size_t from = 0,
                    std::size_t to = 0);
  /// Adds one with those groups at their medians.
  RunId add_at_medians(RunId base, SharedGroups groups);

  [[nodiscard]] std::size_t size() const { return runs_.size(); }
  /// The runs that have their outputs, which are the first ones.
  [[nodiscard]] std::size_t done() const { return outputs_ == 0 ? 0 : y_.size() / outputs_; }
  /// A hash of where the first `count` runs lie.
  [[nodiscard]] std::uint64_t digest(std::size_t count) const;
  /// Writes the inputs of some runs, a run after another.
  void points(Range ids, double* x) const;

  /// A point at which to fix inputs: their medians if wanted, and otherwise a random one. Inputs
  /// that a joint distribution or a constraint ties are always random, since their medians may be
  /// impossible.
  [[nodiscard]] std::vector<double> centre(bool medians) const;

  /// Takes the outputs of all the runs that lack them. Any that is not finite counts as missing.
  void take(const double* y, std::size_t outputs);
  [[nodiscard]] std::size_t outputs() const { return outputs_; }
  /// NaN if it is missing.
  [[nodiscard]] double output(RunId id, std::size_t k) const { return y_[id * outputs_ + k]; }
  /// One output of those of some runs that have it.
  [[nodiscard]] std::vector<double> column(const std::vector<RunId>& ids, std::size_t k) const;
  /// Half the squared change of an output, whose mean is a total variance (Jansen 1999).
  [[nodiscard]] double half_square(RunPair pair, std::size_t k) const;
  /// Its mean over the pairs that have it, or NaN.
  [[nodiscard]] double mean_half_square(const std::vector<RunPair>& pairs, std::size_t k) const;
  /// The runs that lack an output which others have.
  [[nodiscard]] std::size_t failed() const;

  [[nodiscard]] const Problem& problem() const { return plan_.analysis().design->problem(); }

 private:
  struct Run {
    std::uint64_t row;
    SharedGroups groups;
    std::size_t from, to;
    bool at_medians = false;
    std::uint64_t digest = 0;  // of the runs up to this one
  };
  RunId add(Run run);

  Plan plan_;                    // of the runs A and B
  std::vector<double> medians_;  // as `centre` gives them, once a run needs them
  std::vector<Run> runs_;
  std::uint64_t rows_ = 0;
  std::size_t outputs_ = 0;
  std::vector<double> y_;
};

/// The mean and the spread of some values of one output.
struct Spread {
  Spread(const std::vector<double>& values, double rounding);

  double mean, variance;
  OutputFacts facts;
};

}  // namespace sobolstream::detail
