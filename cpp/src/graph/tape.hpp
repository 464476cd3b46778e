#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <vector>

#include "graph.hpp"

namespace sobolstream::detail {

/// A graph made ready to run: the steps that its outputs and checks need, in an order that keeps
/// few values alive, each with a place for its result. It is immutable, so threads may share it.
class Tape {
 public:
  explicit Tape(const Graph& graph);

  /// Input j of row r is x[j * stride + r], and output k goes to y[k * stride + r]. Returns the
  /// rows that fail a check, in order. A long tape calls `poll` now and then, which may throw.
  [[nodiscard]] std::vector<std::size_t> run(const double* x, double* y, std::size_t stride,
                                             std::size_t rows,
                                             const std::function<void()>& poll = {}) const;

 private:
  /// Where a loop finds one of its arguments.
  struct Place {
    std::uint32_t column;
    kernels::Space space;
    std::uint8_t step;
  };
  /// An operation on the next `count` places, or else the next `count` instructions.
  struct Step {
    static constexpr std::uint32_t arithmetic = Graph::Node::input;

    std::uint32_t operation;
    std::uint32_t count;
  };
  class Builder;
  class Pass;

  std::vector<Step> steps_;
  std::vector<Place> places_;
  std::vector<kernels::Instruction> instructions_;
  std::vector<Operation> operations_;
  std::vector<Graph::Constant> constants_;
  std::size_t scratch_columns_ = 0;
  std::size_t temporaries_ = 0;
  std::size_t most_arguments_ = 0;
  std::size_t widest_ = sizeof(double);  // element
  decltype(Graph::guard) guard_;
};

}  // namespace sobolstream::detail
