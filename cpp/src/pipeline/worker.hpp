#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>

#include "plan.hpp"

namespace sobolstream::detail {

/// One thread's buffers, and the steps that take a block of rows through the pipeline.
class Plan::Worker {
 public:
  Worker(const Plan& plan, const Sample& sample, std::size_t block_rows, std::size_t outputs,
         bool row_major);

  /// Calls `visit` for each block of each replicate in some rows.
  void each_block(Range rows, const std::function<void()>& visit);

  /// Of a team that shares the runs of one block.
  struct Member {
    std::size_t rank, size;
  };
  /// Takes on another's block, and writes to its outputs from now on.
  void join(Worker& leader);

  /// Runs the model on the current block, at most its `pace` rows a call. After a team of several,
  /// the leader must `arrange`.
  void evaluate(const Evaluator& model, Watch& watch, Member member = {0, 1});
  /// Completes the current block's outputs, once all its runs are there.
  void arrange();
  /// Takes the current block's outputs from the caller.
  void load(const RowOutputs& outputs_of);
  /// Writes the points of those runs of the current block to an array that starts at row `origin`.
  void write_points(Range runs, double* x, std::size_t stride, std::uint64_t origin);
  /// Screens the outputs of the current block, and adds them.
  void add_to(Moments& part, const Evaluator* model, int threads);
  /// Sums some rows into an empty `part`. `fill` gives each block its outputs.
  void sum(Range rows, Moments& part, const Evaluator* model, int threads,
           const std::function<void()>& fill);

  /// Records the numbers of the current block's rows.
  void note_rows(Moments& total) const;

 private:
  /// Fills the sheet for rows [offset, offset + rows) of the block, as far as unit values.
  void draw(std::size_t offset, std::size_t rows);
  /// The same, as far as input values.
  void sample(std::size_t offset, std::size_t rows);
  /// Makes all the runs at once. A team shares the rows. Returns whether they pass its checks.
  bool run_tape(const Tape& tape, Watch& watch, Member member);
  /// Makes the block's runs one by one, so that the one which fails a check throws.
  [[noreturn]] void raise_unmet(const Evaluator& model);
  /// Fills the outputs that need no run of their own.
  void complete(const OutputView& y);
  /// Points `view` at the outputs of those rows, and applies the policy for failures to them.
  void screen_rows(Block& view, std::size_t offset, std::size_t rows, const Evaluator* model);
  void call(const Evaluator& model, const double* x, std::size_t run, const OutputView& y,
            std::size_t offset);
  [[nodiscard]] OutputView outputs_from(std::size_t offset);
  [[nodiscard]] std::uint64_t row_number(std::size_t offset) const;

  const Plan& plan_;
  const Sample& sample_;
  const Design& design_;
  const Problem& problem_;
  std::size_t block_rows_, outputs_;
  bool row_major_;
  Block block_;
  Sheet sheet_;
  Buffer own_outputs_, part_, scratch_;
  double* y_ = nullptr;
};

}  // namespace sobolstream::detail
