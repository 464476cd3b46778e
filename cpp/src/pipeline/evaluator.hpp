#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "design.hpp"
#include "graph/tape.hpp"
#include "moments/estimates.hpp"
#include "run_ids.hpp"
#include "sobolstream/model.hpp"
#include "sobolstream/options.hpp"

namespace sobolstream::detail {

/// A model, and how the pipeline may call it.
struct Evaluator {
  enum class Style : std::uint8_t {
    compiled,    ///< Any thread, small blocks, outputs as y[k * rows + r].
    vectorized,  ///< The caller's thread, large blocks, outputs as y[r * outputs + k].
    one_row,     ///< The same, but it may be given fewer rows at no cost.
  };

  Style style;
  Shape shape;
  /// Runs `rows` points, and returns 0 on success.
  std::function<int(const double* x, std::size_t rows, std::size_t inputs, double* y,
                    const RunIds& ids)>
      call;
  /// If set, it may throw a better error for a point whose output is not finite.
  std::function<void(const std::vector<double>& x, const std::string& where)> explain = {};
  /// The most rows for one call, so that a slow model can be interrupted. 0 until it is timed.
  std::size_t pace = 0;
  /// If set, it quotes the first exception that was taken as a failed run, or gives "".
  std::function<std::string()> thrown = {};
  /// If set, what `call` computes.
  std::shared_ptr<const Graph> graph = nullptr;
  /// If set, it makes all the runs of `tape_design` at once, from the columns of a sheet.
  std::shared_ptr<const Tape> tape = nullptr;
  std::shared_ptr<const Design> tape_design = nullptr;
  /// The share of their size by which the outputs of a C++ model are rounded.
  double rounding = double_rounding;

  /// It refers to the model, which must outlive it.
  static Evaluator of(const Model& model, OnFailure on_failure);
  /// `unmet` gets a point that fails a check of the graph, and must throw.
  static Evaluator of(std::shared_ptr<const Graph> graph, Shape shape,
                      std::function<void(const std::vector<double>& x)> unmet);

  /// Makes the tape for a design, if there is a graph and the design allows it.
  void share_runs(const std::shared_ptr<const Design>& design);
};

}  // namespace sobolstream::detail
