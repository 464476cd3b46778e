// Designs: the points at which the model is run for each base sample.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include "graph/graph.hpp"
#include "problem.hpp"
#include "support/buffer.hpp"

namespace sobolstream::detail {

class Sample;

/// One thread's columns for a few rows. Matrix m, input j is column m * d + j.
class Sheet {
 public:
  std::size_t rows = 0;
  std::vector<std::uint32_t> order;  ///< For designs that visit the groups in a random order.
  std::vector<bool> marks;           ///< For those that must know which they have visited.
  const Sample* sample = nullptr;    ///< which filled it
  /// The first row's point in its replicate, and that replicate's key for further random numbers.
  std::uint64_t first = 0, key = 0;

  void start(std::size_t columns, std::size_t new_rows);
  double* column(std::size_t index) { return cells_.data() + index * rows; }
  [[nodiscard]] const double* column(std::size_t index) const {
    return cells_.data() + index * rows;
  }
  /// A column to overwrite until `give_back`. Runs are composed in place, to stay in the cache.
  double* borrow(std::size_t index);
  void give_back();
  /// A column as it was before a constraint was applied.
  void keep_first_tries(std::size_t index);
  [[nodiscard]] const double* first_tries(std::size_t index) const {
    return tries_.data() + index * rows;
  }

 private:
  Buffer cells_, kept_, tries_;
  Indices borrowed_;
};

/// Where the outputs of a sheet's rows are.
struct OutputView {
  double* data;
  std::size_t outputs, slot_stride, row_stride, output_stride;

  [[nodiscard]] double& at(std::size_t slot, std::size_t row, std::size_t output) const {
    return data[slot * slot_stride + row * row_stride + output * output_stride];
  }
};

class Design {
 public:
  struct Columns {
    std::size_t sampled;   ///< The sampler fills this many with unit values.
    std::size_t matrices;  ///< After `transform`, this many matrices are turned into input values.
    std::size_t room;      ///< The sheet has this many.
    bool reads_units = true;  ///< Whether anything but the quantiles needs the unit values.
    bool midpoints = false;   ///< Whether a Latin hypercube is to be without its jitter.
    bool cosines = false;     ///< Whether first-order indices come from cosines of A's unit values.
  };

  Design(std::shared_ptr<const Problem> problem, Columns columns)
      : problem_(std::move(problem)), columns_(columns) {}
  Design(const Design&) = delete;
  Design& operator=(const Design&) = delete;
  virtual ~Design() = default;

  [[nodiscard]] const Problem& problem() const { return *problem_; }
  [[nodiscard]] const Columns& columns() const { return columns_; }

  /// Works on the unit values, before the quantiles. It leaves normal scores in the columns of
  /// the correlated inputs.
  virtual void transform(Sheet& sheet) const;
  /// Returns the points of one run, input j of row r at x[j * rows + r]. Runs are asked for in
  /// order.
  virtual const double* compose(Sheet& sheet, std::size_t run) const = 0;
  /// The sheet's columns for each run, if they are the same for every row. Otherwise empty.
  [[nodiscard]] virtual std::vector<RunColumns> run_columns() const { return {}; }
  /// Fills any slots past the runs from the runs' outputs.
  virtual void arrange(const Sheet& /*sheet*/, const OutputView& /*y*/) const {}

 private:
  std::shared_ptr<const Problem> problem_;
  Columns columns_;
};

/// The matrix `base`, with some groups of inputs taken from the matrix `donor`.
struct PickFreezeRun {
  std::size_t base;
  std::size_t donor = 0;
  Indices groups = {};
};

/// The same pick-freeze runs for every row.
class PickFreezeDesign : public Design {
 public:
  PickFreezeDesign(std::shared_ptr<const Problem> problem, Columns columns,
                   std::vector<PickFreezeRun> runs)
      : Design(std::move(problem), columns), runs_(std::move(runs)) {}

  const double* compose(Sheet& sheet, std::size_t run) const override;
  [[nodiscard]] std::vector<RunColumns> run_columns() const override;

 protected:
  [[nodiscard]] const PickFreezeRun& run_at(std::size_t run) const { return runs_[run]; }

 private:
  std::vector<PickFreezeRun> runs_;
};

/// Columns for that many matrices, straight from the sampler.
inline Design::Columns sampled(const Problem& problem, std::size_t matrices) {
  return {matrices * problem.size(), matrices, matrices * problem.size(),
          problem.copula.size() > 0};
}

}  // namespace sobolstream::detail
