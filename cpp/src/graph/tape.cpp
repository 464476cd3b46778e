#include "tape.hpp"

#include <algorithm>

#include "loops.hpp"
#include "support/buffer.hpp"
#include "support/limits.hpp"

namespace sobolstream::detail {
namespace {

/// The live values of a pass should fit a second-level cache. Yet a call of a loop costs as much as
/// a hundred additions, so passes only get short where the memory itself would be large.
constexpr std::size_t cache_bytes = 512 << 10;
constexpr std::size_t short_pass = 128;
constexpr std::size_t most_scratch_bytes = 64 << 20;
/// Between columns. It keeps them from competing for cache sets, and NumPy from taking neighbours
/// to overlap, for which it has slower loops that round differently.
constexpr std::size_t gap_bytes = 64;
constexpr std::size_t steps_between_checks = 1024;

/// The computed values that the outputs need, depth first. Of two operands the older comes first,
/// which follows a loop over time forwards.
std::vector<Graph::Value> needed_in_order(const Graph& graph) {
  enum State : std::uint8_t { unseen, opened, done };
  std::vector<State> states(graph.nodes.size(), unseen);
  std::vector<Graph::Value> order;
  std::vector<Graph::Value> stack(graph.outputs.rbegin(), graph.outputs.rend());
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

}  // namespace

/// Gives each value a column, and takes a scratch column back after its last reader.
class Tape::Builder {
 public:
  Builder(const Graph& graph, Tape& tape)
      : graph_(graph), tape_(tape), homes_(graph.nodes.size()), readers_left_(graph.nodes.size()) {}

  void build() {
    place_given_values();
    const std::vector<Graph::Value> order = needed_in_order(graph_);
    for (const Graph::Value value : order) {
      for (const Graph::Value operand : graph_.operands_of(value)) ++readers_left_[operand];
    }
    for (const Graph::Value value : order) add_step(value);
    copy_other_outputs();
  }

 private:
  struct Home {
    std::uint32_t column = 0;
    Space space = scratch;
  };

  /// A computed output is written straight to its own column.
  void place_given_values() {
    for (std::uint32_t k = 0; k < graph_.outputs.size(); ++k) {
      homes_[graph_.outputs[k]] = {k, output};
    }
    for (Graph::Value value = 0; value < homes_.size(); ++value) {
      const Graph::Node& node = graph_.nodes[value];
      if (node.computed()) continue;
      homes_[value] = {node.first, node.operation == Graph::Node::input ? input : constant};
    }
  }

  void add_step(Graph::Value value) {
    const Operation& operation = graph_.operations[graph_.nodes[value].operation];
    auto size = operation.sizes.begin();
    for (const Graph::Value operand : graph_.operands_of(value))
      add_place(homes_[operand], *size++);

    // Results never overwrite operands, so no loop has to allow for that.
    std::vector<std::uint32_t> unwanted;
    for (std::size_t result = 0; size != operation.sizes.end(); ++result) {
      Home home = result == operation.result ? homes_[value] : Home{};
      if (home.space == scratch) home.column = take_column();
      if (result == operation.result) {
        homes_[value] = home;
      } else {
        unwanted.push_back(home.column);
      }
      add_place(home, *size++);
    }
    finish_step(operation);

    free_.insert(free_.end(), unwanted.begin(), unwanted.end());
    for (const Graph::Value operand : graph_.operands_of(value)) {
      const Home& home = homes_[operand];
      if (--readers_left_[operand] == 0 && home.space == scratch) free_.push_back(home.column);
    }
  }

  /// Those that are inputs, constants or the same as another output.
  void copy_other_outputs() {
    const Operation copy = own_operation("cast", {Type::float64, Type::float64});
    for (std::uint32_t k = 0; k < graph_.outputs.size(); ++k) {
      const Home& home = homes_[graph_.outputs[k]];
      if (home.space == output && home.column == k) continue;
      add_place(home, sizeof(double));
      add_place({k, output}, sizeof(double));
      finish_step(copy);
    }
  }

  std::uint32_t take_column() {
    if (free_.empty()) return static_cast<std::uint32_t>(tape_.scratch_columns_++);
    const std::uint32_t column = free_.back();  // the one most likely to be in the cache
    free_.pop_back();
    return column;
  }

  void add_place(const Home& home, std::uint8_t size) {
    const std::uint8_t step = home.space == constant ? 0 : size;
    tape_.places_.push_back({home.column, home.space, step});
    tape_.widest_ = std::max<std::size_t>(tape_.widest_, size);
  }

  void finish_step(const Operation& operation) {
    tape_.steps_.push_back({operation.loop, operation.data, operation.sizes.size()});
    tape_.most_arguments_ = std::max(tape_.most_arguments_, operation.sizes.size());
  }

  const Graph& graph_;
  Tape& tape_;
  std::vector<Home> homes_;
  std::vector<std::uint32_t> readers_left_, free_;
};

Tape::Tape(const Graph& graph) : constants_(graph.constants), guard_(graph.guard) {
  Builder(graph, *this).build();
}

void Tape::run(const double* x, double* y, std::size_t stride, std::size_t rows,
               const std::function<void()>& check) const {
  const std::size_t row_bytes = std::max<std::size_t>(scratch_columns_, 1) * widest_;
  const std::size_t pass_rows = power_of_two_below(
      std::min(std::max(cache_bytes / row_bytes, short_pass), most_scratch_bytes / row_bytes));
  const std::size_t longest = std::min(pass_rows, rows);
  const std::size_t column_bytes = (longest * widest_ + 2 * gap_bytes - 1) / gap_bytes * gap_bytes;
  Buffer cells(scratch_columns_ * column_bytes / sizeof(double));
  std::vector<char*> arguments(most_arguments_);
  std::vector<std::intptr_t> steps(most_arguments_);

  // Loops take their operands without const, and leave them as they are.
  const auto bytes = [](const void* data) { return static_cast<char*>(const_cast<void*>(data)); };
  const std::size_t strides[] = {sizeof(Graph::Constant), stride * sizeof(double),
                                 stride * sizeof(double), column_bytes};
  for (std::size_t row = 0; row < rows; row += pass_rows) {
    const auto count = static_cast<std::intptr_t>(std::min(pass_rows, rows - row));
    char* const starts[] = {bytes(constants_.data()), bytes(x + row), bytes(y + row),
                            bytes(cells.data())};
    const Place* place = places_.data();
    for (std::size_t next = 0; next < steps_.size();) {
      const auto run_some = [&] {
        for (const std::size_t stop = std::min(next + steps_between_checks, steps_.size());
             next < stop; ++next) {
          const Step& step = steps_[next];
          for (std::size_t i = 0; i < step.arguments; ++i, ++place) {
            arguments[i] = starts[place->space] + place->column * strides[place->space];
            steps[i] = place->step;
          }
          step.loop(arguments.data(), &count, steps.data(), step.data);
        }
      };
      if (guard_) {
        guard_(std::cref(run_some));
      } else {
        run_some();
      }
      if (check && next < steps_.size()) check();
    }
  }
}

}  // namespace sobolstream::detail
