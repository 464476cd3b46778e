// A model as a list of element-wise operations on columns of values.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <optional>
#include <utility>
#include <vector>

#include "kernels/kernels.hpp"

namespace sobolstream::detail {

/// A loop, with the sizes of its elements.
struct Operation {
  kernels::Loop loop;
  void* data;
  std::size_t arity;                ///< The number of operands.
  std::vector<std::uint8_t> sizes;  ///< In bytes: of each operand, and then of each result.
  std::size_t result = 0;           ///< Which of several results is wanted.
};

/// Values are numbered in the order of their making, from the inputs on. Inputs and outputs are
/// doubles, and the operations give the other values their types.
struct Graph {
  using Value = std::uint32_t;
  /// The bytes of a constant. The widest type is a complex number.
  using Constant = std::array<std::uint64_t, 2>;

  struct Node {
    static constexpr std::uint32_t input = std::numeric_limits<std::uint32_t>::max();
    static constexpr std::uint32_t constant = input - 1;

    std::uint32_t operation;  ///< A place in `operations`, or one of the two kinds above.
    std::uint32_t first;      ///< A place in `operands`, in `constants`, or among the inputs.

    [[nodiscard]] bool computed() const { return operation < constant; }
  };
  struct Operands {
    const Value *first, *last;

    [[nodiscard]] const Value* begin() const { return first; }
    [[nodiscard]] const Value* end() const { return last; }
  };

  explicit Graph(std::size_t input_count);

  Value add_constant(const Constant& constant);
  /// Refuses operands that do not exist yet, so that there can be no cycle.
  Value add_node(std::uint32_t operation, const Value* its_operands);
  [[nodiscard]] Operands operands_of(Value value) const;

  std::size_t inputs;
  std::vector<Operation> operations;
  std::vector<Constant> constants;
  std::vector<Node> nodes;
  std::vector<Value> operands, outputs;
  /// If set, the loops run within it, so that it can throw an error which they have signalled.
  std::function<void(const std::function<void()>& run_loops)> guard;
};

/// One run of a graph on some of many columns. Input j is column `first + j`, unless it is swapped.
struct RunColumns {
  std::size_t first = 0;
  std::vector<std::pair<std::size_t, std::size_t>> swaps = {};  ///< An input, and its column.
};

/// One graph of `columns` inputs that gives the outputs of all these runs, a run after another, and
/// holds each distinct subexpression once. Empty if it would be too large to be worth its memory.
std::optional<Graph> unrolled(const Graph& graph, std::size_t columns,
                              const std::vector<RunColumns>& runs);

}  // namespace sobolstream::detail
