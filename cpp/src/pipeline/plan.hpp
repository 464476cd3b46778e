#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "assessment/assess.hpp"
#include "design.hpp"
#include "evaluator.hpp"
#include "moments/estimates.hpp"
#include "pairing.hpp"
#include "reduce.hpp"
#include "sample.hpp"
#include "sobolstream/model.hpp"

namespace sobolstream::detail {

/// All that sets one analysis apart: where to run the model, what to sum, and what that means.
struct Analysis {
  std::shared_ptr<const Design> design;
  std::shared_ptr<const Layout> layout;
  Formula formula;
  std::vector<Check> checks = {};  ///< its own, beside those that all analyses have
};

/// An analysis on a definite sample: sampler -> quantiles -> design -> model -> accumulator.
class Plan {
 public:
  /// `options.n` matters only to a Latin hypercube. It may be 0 for the other samplers.
  /// Only scrambled Sobol' points are ever matched.
  Plan(Analysis analysis, RunOptions options, Pairing pairing = Pairing::matched);

  [[nodiscard]] const Analysis& analysis() const { return analysis_; }
  [[nodiscard]] const RunOptions& options() const { return options_; }
  [[nodiscard]] std::uint64_t seed() const { return seed_; }
  /// `in_order` also if matching moved no column.
  [[nodiscard]] Pairing pairing() const;
  /// The sampler's dimension for each column that it fills.
  [[nodiscard]] const Indices& dimensions() const { return dimensions_; }
  /// A hash of the sampler, the pairing and the inputs, which tells the parts of different analyses
  /// apart.
  [[nodiscard]] std::uint64_t fingerprint() const;
  [[nodiscard]] std::size_t runs() const { return analysis_.layout->runs(); }
  /// That run, and the same one of the next points of its replicate.
  [[nodiscard]] RunIds ids_from(std::uint64_t id) const;
  [[nodiscard]] Moments blank(const Shape& shape) const;
  /// Reads saved sums of this analysis.
  [[nodiscard]] Moments read(const std::uint8_t* data, std::size_t size) const;

  /// Refuses an n that cannot be run, and returns advice on one that is a poor choice, or "".
  [[nodiscard]] std::string check_size(std::uint64_t n) const;

  /// Puts the caller's own unit values in the sampler's place, a row after another.
  void use_points(std::vector<double> units) {
    sample_ = std::make_shared<const Sample>(sample_->given(std::move(units)));
  }

  /// Gets the user's quantile functions ready for these rows, which may then be run in pieces.
  /// If `concurrent`, it may call them on other threads.
  Sample prepare(Range rows, bool concurrent) const;

  /// Runs the model on some rows and adds them to `total`, with the guarantees of `reduce`.
  void run(Evaluator& model, Range rows, Moments& total, const Progress& progress) const;

  /// Writes the points of some rows. Input j of run h of row r goes to
  /// x[j * stride + (r - rows.start) * runs() + h].
  void points(Range rows, double* x, std::size_t stride) const;
  /// The same for only some runs of each row.
  void points(Range rows, Range runs, double* x, std::size_t stride) const;
  /// The same for one run of each row: the one that sums keep, or else the first.
  void kept_points(Range rows, double* x, std::size_t stride) const;
  /// The sums for outputs in the order of `points`, with a run's outputs next to each other.
  [[nodiscard]] Moments absorb(Range rows, const double* y, const Shape& shape) const;
  /// Gives the outputs of one row's runs, in that order.
  using RowOutputs = std::function<const double*(std::uint64_t row)>;
  /// Adds rows that `total` lacks, in place. If this throws, or the sums overflow, they are
  /// spoiled.
  void add_rows(const RowSet& rows, const RowOutputs& outputs_of, Moments& total) const;

  /// The rows at which an analysis first looks at its result. Under `tol` they then double.
  [[nodiscard]] std::uint64_t first_size() const;
  /// Adds the checks of this sample. `planned` is the n that the user asked for, or 0.
  void add_checks(Context& context, std::uint64_t planned) const;
  /// Assesses sums of this plan under its own options, for the C++ interface.
  [[nodiscard]] Estimates assessed(const Moments& sums, Context context) const;

  /// The whole analysis, for the C++ interface. Only the first `outputs` count.
  [[nodiscard]] Estimates complete(const Model& model, Pooling pooling = Pooling::none,
                                   bool stochastic = false) const;
  [[nodiscard]] Estimates complete(Evaluator model, std::size_t outputs,
                                   Pooling pooling = Pooling::none, bool stochastic = false) const;
  /// Refuses output names that do not fit so many outputs.
  void check_output_names(std::size_t outputs) const;

  /// If a compiled model ran on several threads, makes some kept runs again on this one.
  [[nodiscard]] Findings check_threads(const Evaluator& model, const Moments& sums) const;

 private:
  class Worker;
  void check_rows(Range rows) const;
  /// The run of each row that sums keep, or else the first.
  [[nodiscard]] std::size_t kept_run() const;
  /// Adds each block straight to `total`. Threads share its runs, and then its outputs.
  void run_wide(const Sample& sample, const Evaluator& model, Range rows, std::size_t block,
                Moments& total, const Progress& progress) const;

  Analysis analysis_;
  RunOptions options_;
  std::uint64_t seed_;
  Indices dimensions_;
  mutable std::shared_ptr<const Sample> sample_;  // the latest that was prepared
};

}  // namespace sobolstream::detail
