#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <vector>

#include "graph.hpp"

namespace sobolstream::detail {

/// A graph made ready to run: the steps that its outputs need, in an order that keeps few values
/// alive, each with a place for its result. It is immutable, so threads may share it.
class Tape {
 public:
  explicit Tape(const Graph& graph);

  /// Input j of row r is x[j * stride + r], and output k goes to y[k * stride + r]. A long tape
  /// calls `check` now and then, which may throw.
  void run(const double* x, double* y, std::size_t stride, std::size_t rows,
           const std::function<void()>& check = {}) const;

  [[nodiscard]] std::size_t size() const { return steps_.size(); }

 private:
  enum Space : std::uint8_t { constant, input, output, scratch };
  /// Where a loop finds one of its arguments.
  struct Place {
    std::uint32_t column;
    Space space;
    std::uint8_t step;
  };
  struct Step {
    kernels::Loop loop;
    void* data;
    std::size_t arguments;
  };
  class Builder;

  std::vector<Step> steps_;
  std::vector<Place> places_;  // of the steps' arguments, end to end
  std::vector<Graph::Constant> constants_;
  std::size_t scratch_columns_ = 0;
  std::size_t most_arguments_ = 0;
  std::size_t widest_ = sizeof(double);  // element
  decltype(Graph::guard) guard_;
};

}  // namespace sobolstream::detail
