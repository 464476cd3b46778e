// A model as a list of element-wise operations on columns of values.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "kernels/kernels.hpp"

namespace sobolstream::detail {

/// What an operation computes, if the core knows. Numbers are doubles.
enum class Opcode : std::uint8_t {
  other,
  copy,
  require,  ///< Has no result. A run fails its check unless the Boolean operand holds.
  sibling,  ///< Another result of the operand's loop.

  // Arithmetic, which a tape does itself.
  add,
  subtract,
  multiply,
  divide,
  minimum,
  maximum,
  negative,
  absolute,
  sqrt,
  square,

  // Logic, which only machine code does without the loop.
  less,
  less_equal,
  greater,
  greater_equal,
  equal,
  not_equal,
  logical_and,
  logical_or,
  logical_not,
  where,
  indicator,  ///< A Boolean as a number.

  // The core's own loops for these round otherwise than NumPy's.
  sin,
  cos,
  tan,
  exp,
  tanh,
  log,
  log10,
  power,
};

constexpr bool is_arithmetic(Opcode code) { return code >= Opcode::add && code <= Opcode::square; }
constexpr bool is_logic(Opcode code) { return code >= Opcode::less && code <= Opcode::indicator; }

/// A loop, with the sizes of its elements.
struct Operation {
  Opcode code;
  kernels::Loop loop;
  void* data;
  std::size_t arity;                      ///< The number of operands.
  std::vector<std::uint8_t> sizes;        ///< In bytes: of each operand, and then of each result.
  std::size_t result = 0;                 ///< Which of several results is wanted.
  int traps = 0;                          ///< The exceptions of <cfenv> that fail a run's check.
  std::shared_ptr<void> owner = nullptr;  ///< of `data`

  /// Whether it must run even if no output needs its result.
  [[nodiscard]] bool is_check() const { return code == Opcode::require || traps != 0; }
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
  std::uint32_t add_operation(Operation operation);
  [[nodiscard]] Operands operands_of(Value value) const;
  /// The value must be a computed one.
  [[nodiscard]] const Operation& operation_of(Value value) const {
    return operations[nodes[value].operation];
  }
  [[nodiscard]] bool is_constant(Value value) const {
    return nodes[value].operation == Node::constant;
  }

  std::size_t inputs;
  std::vector<Operation> operations;
  std::vector<Constant> constants;
  std::vector<Node> nodes;
  std::vector<Value> operands, outputs;
  /// If set, the loops run within it, so that it can throw an error which they have signalled.
  std::function<void(const std::function<void()>& run_loops)> guard;
};

/// How a graph is to be simplified.
struct Simplifying {
  bool exact = false;   ///< Keep the given loops wherever the core's would round otherwise.
  bool checked = true;  ///< Keep the checks that no output needs.
};

/// The same outputs without copies, repeats or unused nodes, and with arithmetic on at most two
/// operands. All else in this folder takes such a graph.
Graph simplified(const Graph& graph, Simplifying how);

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
