// Making a tape: the order of its steps, and a column for each value.
#include <algorithm>
#include <map>

#include "tape.hpp"

namespace sobolstream::detail {
namespace {

using kernels::Space;
using Action = kernels::Instruction::Action;

/// The nodes in one step of arithmetic, so that a long tape still polls.
constexpr std::size_t longest_step = 1024;

/// The computed values that the outputs and checks need, depth first. The older of two values comes
/// first, which follows a loop over time forwards.
std::vector<Graph::Value> needed_in_order(const Graph& graph) {
  std::vector<Graph::Value> stack = graph.outputs;
  for (Graph::Value value = 0; value < graph.nodes.size(); ++value) {
    if (graph.nodes[value].computed() && graph.operation_of(value).is_check()) {
      stack.push_back(value);
    }
  }
  std::sort(stack.begin(), stack.end(), std::greater<>());

  enum State : std::uint8_t { unseen, opened, done };
  std::vector<State> states(graph.nodes.size(), unseen);
  std::vector<Graph::Value> order;
  while (!stack.empty()) {
    const Graph::Value value = stack.back();
    if (states[value] == unseen) {
      states[value] = opened;
      const auto below = static_cast<std::ptrdiff_t>(stack.size());
      for (const Graph::Value operand : graph.operands_of(value)) {
        if (states[operand] == unseen) stack.push_back(operand);
      }
      std::sort(stack.begin() + below, stack.end(), std::greater<>());
      continue;
    }
    stack.pop_back();
    if (states[value] == opened && graph.nodes[value].computed()) order.push_back(value);
    states[value] = done;
  }
  return order;
}

/// The action of some arithmetic whose first operand, or else its second, is in the accumulator.
Action action_of(Opcode code, bool has_first) {
  switch (code) {
    case Opcode::add:
      return Action::add;
    case Opcode::subtract:
      return has_first ? Action::subtract : Action::subtract_from;
    case Opcode::multiply:
      return Action::multiply;
    case Opcode::divide:
      return has_first ? Action::divide : Action::divide_into;
    case Opcode::minimum:
      return Action::minimum;
    case Opcode::maximum:
      return Action::maximum;
    case Opcode::negative:
      return Action::negative;
    case Opcode::absolute:
      return Action::absolute;
    case Opcode::sqrt:
      return Action::sqrt;
    default:
      return Action::square;
  }
}

}  // namespace

/// Gives each value a column, and takes it back after the value's last reader.
class Tape::Builder {
 public:
  Builder(const Graph& graph, Tape& tape)
      : graph_(graph),
        tape_(tape),
        order_(needed_in_order(graph)),
        homes_(graph.nodes.size()),
        last_reader_(graph.nodes.size()) {}

  void build() {
    place_given_values();
    for (std::uint32_t turn = 0; turn < order_.size(); ++turn) {
      const Value value = order_[turn];
      last_reader_[value] = turn;
      for (const Value operand : graph_.operands_of(value)) last_reader_[operand] = turn;
      if (const Operation& own = graph_.operation_of(value); own.code == Opcode::sibling) {
        siblings_[{*graph_.operands_of(value).begin(), own.result}] = value;
      }
    }
    for (std::size_t turn = 0; turn < order_.size();) {
      std::size_t end = turn;
      while (end < std::min(order_.size(), turn + longest_step) &&
             is_arithmetic(graph_.operation_of(order_[end]).code)) {
        ++end;
      }
      if (end == turn) {
        add_loop(turn++);
      } else {
        add_arithmetic(std::exchange(turn, end), end);
      }
    }
    copy_other_outputs();
    tape_.scratch_columns_ = scratch_.size;
    tape_.temporaries_ = temporaries_.size;
  }

 private:
  using Value = Graph::Value;
  /// The columns of one space, which are used again once they are given back.
  struct ColumnPool {
    std::uint32_t take() {
      if (free.empty()) return size++;
      const std::uint32_t column = free.back();  // the one most likely to be in the cache
      free.pop_back();
      return column;
    }

    std::uint32_t size = 0;
    std::vector<std::uint32_t> free;
  };
  struct Home {
    static constexpr std::uint32_t none = std::numeric_limits<std::uint32_t>::max();

    std::uint32_t column = none;
    Space space = Space::scratch;

    [[nodiscard]] bool exists() const { return column != none; }
  };

  /// A computed output is written straight to its own column.
  void place_given_values() {
    for (std::uint32_t k = 0; k < graph_.outputs.size(); ++k) {
      homes_[graph_.outputs[k]] = {k, Space::output};
    }
    for (Value value = 0; value < homes_.size(); ++value) {
      const Graph::Node& node = graph_.nodes[value];
      if (node.computed()) continue;
      homes_[value] = {node.first, graph_.is_constant(value) ? Space::constant : Space::input};
    }
  }

  /// Adds the nodes of turns [first, end) as one step. Only a value that outlives it gets a whole
  /// column, and one that only the next node reads is never stored.
  void add_arithmetic(std::size_t first, std::size_t end) {
    const std::size_t before = tape_.instructions_.size();
    for (std::size_t turn = first; turn < end; ++turn) {
      const Value value = order_[turn];
      const Graph::Operands operands = graph_.operands_of(value);
      const Value left = *operands.begin();
      const Value right = *(operands.end() - 1);
      const auto is_held = [&](Value operand) {
        return turn > first && order_[turn - 1] == operand;
      };
      const bool has_first = is_held(left) || !is_held(right);
      if (!is_held(left) && !is_held(right)) add_instruction(Action::load, homes_[left]);
      const Home operand = operands.end() - operands.begin() == 1
                               ? Home{0, Space::input}  // any place will do
                               : homes_[has_first ? right : left];
      add_instruction(action_of(graph_.operation_of(value).code, has_first), operand);
      release_operands(turn);

      Home& home = homes_[value];
      if (last_reader_[value] >= end) {
        if (!home.exists()) home = {scratch_.take(), Space::scratch};
      } else if (!home.exists() && !is_read_once_by_next(turn)) {
        home = {temporaries_.take(), Space::temporary};
      }
      if (home.exists()) add_instruction(Action::store, home);
    }
    finish_arithmetic(before);
  }

  [[nodiscard]] bool is_read_once_by_next(std::size_t turn) const {
    const Value value = order_[turn];
    if (last_reader_[value] != turn + 1) return false;
    const Graph::Operands operands = graph_.operands_of(order_[turn + 1]);
    return std::count(operands.begin(), operands.end(), value) == 1;
  }

  void add_loop(std::size_t turn) {
    const Value value = order_[turn];
    const Operation& operation = graph_.operation_of(value);
    if (operation.code != Opcode::sibling) {
      auto size = operation.sizes.begin();
      for (const Value operand : graph_.operands_of(value)) add_place(homes_[operand], *size++);
      // Results never overwrite operands, so no loop has to allow for that.
      std::vector<Home> unwanted;
      for (std::size_t result = 0; size != operation.sizes.end(); ++result) {
        const auto sibling = siblings_.find({value, result});
        Home& home = result == operation.result   ? homes_[value]
                     : sibling != siblings_.end() ? homes_[sibling->second]
                                                  : unwanted.emplace_back();
        if (!home.exists()) home = {scratch_.take(), Space::scratch};
        add_place(home, *size++);
      }
      for (Home& home : unwanted) release(home);
      const std::size_t arguments = operation.sizes.size();
      tape_.steps_.push_back(
          {graph_.nodes[value].operation, static_cast<std::uint32_t>(arguments)});
      tape_.most_arguments_ = std::max(tape_.most_arguments_, arguments);
    }
    release_operands(turn);
    if (last_reader_[value] == turn) release(homes_[value]);
  }

  /// Those that are inputs, constants or the same as another output.
  void copy_other_outputs() {
    const std::size_t before = tape_.instructions_.size();
    for (std::uint32_t k = 0; k < graph_.outputs.size(); ++k) {
      const Home& home = homes_[graph_.outputs[k]];
      if (home.space == Space::output && home.column == k) continue;
      add_instruction(Action::load, home);
      add_instruction(Action::store, {k, Space::output});
    }
    finish_arithmetic(before);
  }

  void release_operands(std::size_t turn) {
    for (const Value operand : graph_.operands_of(order_[turn])) {
      if (last_reader_[operand] == turn) release(homes_[operand]);
    }
  }

  void release(Home& home) {
    if (!home.exists()) return;
    if (home.space != Space::scratch && home.space != Space::temporary) return;
    (home.space == Space::scratch ? scratch_ : temporaries_).free.push_back(home.column);
    home = {};
  }

  void add_instruction(Action action, const Home& home) {
    tape_.instructions_.push_back({home.column, home.space, action});
  }

  void finish_arithmetic(std::size_t first_instruction) {
    const auto count = static_cast<std::uint32_t>(tape_.instructions_.size() - first_instruction);
    if (count > 0) tape_.steps_.push_back({Step::arithmetic, count});
  }

  void add_place(const Home& home, std::uint8_t size) {
    const std::uint8_t step = home.space == Space::constant ? 0 : size;
    tape_.places_.push_back({home.column, home.space, step});
    tape_.widest_ = std::max<std::size_t>(tape_.widest_, size);
  }

  const Graph& graph_;
  Tape& tape_;
  std::vector<Value> order_;
  std::vector<Home> homes_;
  std::vector<std::uint32_t> last_reader_;  // its turn, or the value's own if there is none
  std::map<std::pair<Value, std::size_t>, Value> siblings_;  // by their loop and result
  ColumnPool scratch_, temporaries_;
};

Tape::Tape(const Graph& graph)
    : operations_(graph.operations), constants_(graph.constants), guard_(graph.guard) {
  Builder(graph, *this).build();
}

}  // namespace sobolstream::detail
