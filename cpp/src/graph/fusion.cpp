#include "fusion.hpp"

#include <algorithm>
#include <bitset>
#include <cstring>
#include <tuple>
#include <unordered_map>

#include "support/message.hpp"

namespace sobolstream::detail {
namespace {

constexpr std::size_t most_fused_inputs = 256;
/// The nodes of one loop. It has many divisors, so that time steps tend to give equal loops.
constexpr std::size_t longest_loop = 120;
/// A shorter loop gains too little on the tape's arithmetic.
constexpr std::size_t shortest_loop = 8;

bool is_fusable(const Graph& graph, Graph::Value value) {
  const Opcode code = graph.operation_of(value).code;
  return is_arithmetic(code) || is_logic(code);
}

/// The rows that a loop takes at a time: several vector registers, to hide their latency.
std::size_t fused_width() {
  const std::string name = kernels::active().name;
  if (name == "avx512") return 32;
  return name == "avx2" ? 16 : 8;
}

/// Nodes of one stage depend on the same inputs, and either all or none of them can be fused. A
/// node depends only on its own stage and on lesser ones.
struct Stage {
  std::size_t input_count = 0;
  std::size_t input_set = 0;
  std::size_t depth = 0;  ///< Even if the nodes can be fused.

  [[nodiscard]] auto key() const { return std::tie(input_count, input_set, depth); }
};

std::vector<Stage> stages_of(const Graph& graph) {
  using InputSet = std::bitset<most_fused_inputs>;
  std::vector<InputSet> inputs(graph.nodes.size());
  std::unordered_map<InputSet, std::size_t> numbers;
  std::vector<Stage> stages(graph.nodes.size());
  for (Graph::Value value = 0; value < stages.size(); ++value) {
    if (value < graph.inputs) inputs[value].set(value);
    for (const Graph::Value operand : graph.operands_of(value)) inputs[value] |= inputs[operand];
    Stage& stage = stages[value];
    stage.input_count = inputs[value].count();
    stage.input_set = numbers.try_emplace(inputs[value], numbers.size()).first->second;
    if (!graph.nodes[value].computed()) continue;
    for (const Graph::Value operand : graph.operands_of(value)) {
      if (stages[operand].input_set != stage.input_set) continue;
      stage.depth = std::max(stage.depth, stages[operand].depth);
    }
    if ((stage.depth % 2 == 0) != is_fusable(graph, value)) ++stage.depth;
  }
  return stages;
}

/// `readers` counts the uses of each value, as an output too.
FusedLoop loop_of_nodes(const Graph& graph, std::vector<Graph::Value> nodes,
                        const std::vector<std::size_t>& readers) {
  FusedLoop loop{std::move(nodes), {}, {}};
  std::unordered_map<Graph::Value, std::size_t> own_readers;
  for (const Graph::Value value : loop.nodes) {
    for (const Graph::Value operand : graph.operands_of(value)) {
      const bool is_new = own_readers.count(operand) == 0;
      if (is_new) loop.operands.push_back(operand);
      ++own_readers[operand];
    }
    own_readers[value] = 0;
  }
  for (const Graph::Value value : loop.nodes) {
    if (readers[value] > own_readers[value]) loop.results.push_back(value);
  }
  return loop;
}

/// Whether it computes much more than it loads and stores.
bool is_worth_fusing(const Graph& graph, const FusedLoop& loop) {
  std::size_t columns = loop.results.size();
  for (const Graph::Value operand : loop.operands) columns += graph.is_constant(operand) ? 0 : 1;
  return !loop.results.empty() && loop.nodes.size() >= std::max(shortest_loop, 2 * columns);
}

struct CompiledLoop {
  MachineCode code;
  std::size_t width, operands, arguments;
};

/// Fewer rows than a vector go through columns of a whole one.
void run_padded(const CompiledLoop& loop, char** arguments, std::size_t rows,
                const std::intptr_t* steps) {
  std::vector<double> cells(loop.arguments * loop.width);
  std::vector<char*> padded(arguments, arguments + loop.arguments);
  const auto bytes = [&](std::size_t i) { return rows * static_cast<std::size_t>(steps[i]); };
  for (std::size_t i = 0; i < loop.arguments; ++i) {
    if (steps[i] != 0) padded[i] = reinterpret_cast<char*>(&cells[i * loop.width]);
    if (steps[i] != 0 && i < loop.operands) std::memcpy(padded[i], arguments[i], bytes(i));
  }
  loop.code(padded.data(), 0, static_cast<std::int64_t>(loop.width));
  for (std::size_t i = loop.operands; i < loop.arguments; ++i) {
    std::memcpy(arguments[i], padded[i], bytes(i));
  }
}

void run_compiled(char** arguments, const std::intptr_t* count, const std::intptr_t* steps,
                  void* data) {
  const auto& loop = *static_cast<const CompiledLoop*>(data);
  const std::int64_t rows = *count;
  const auto width = static_cast<std::int64_t>(loop.width);
  if (rows < width) return run_padded(loop, arguments, static_cast<std::size_t>(rows), steps);
  loop.code(arguments, 0, rows - rows % width);
  if (rows % width != 0) loop.code(arguments, rows - width, rows);  // which repeats some rows
}

/// The size of each value's elements, as those who compute or read it see it.
std::vector<std::uint8_t> element_sizes(const Graph& graph) {
  std::vector<std::uint8_t> sizes(graph.nodes.size());
  for (Graph::Value value = 0; value < sizes.size(); ++value) {
    if (!graph.nodes[value].computed()) continue;
    const Operation& operation = graph.operation_of(value);
    auto size = operation.sizes.begin();
    for (const Graph::Value operand : graph.operands_of(value)) sizes[operand] = *size++;
    sizes[value] = operation.sizes.back();
  }
  return sizes;
}

}  // namespace

Fusion::Fusion(std::shared_ptr<const Graph> graph)
    : graph_(std::move(graph)), width_(fused_width()) {
  for (Graph::Value value = 0; value < graph_->nodes.size(); ++value) {
    if (graph_->nodes[value].computed()) order_.push_back(value);
  }
  if (graph_->inputs > most_fused_inputs) return;
  const std::vector<Stage> stages = stages_of(*graph_);
  std::sort(order_.begin(), order_.end(), [&](auto a, auto b) {
    return std::pair(stages[a].key(), a) < std::pair(stages[b].key(), b);
  });
  std::vector<std::size_t> readers(stages.size());
  for (const Graph::Value value : graph_->operands) ++readers[value];
  for (const Graph::Value value : graph_->outputs) ++readers[value];

  for (std::size_t next = 0; next < order_.size();) {
    const Stage& stage = stages[order_[next]];
    std::vector<Graph::Value> nodes;
    while (next < order_.size() && nodes.size() < longest_loop &&
           stages[order_[next]].key() == stage.key()) {
      nodes.push_back(order_[next++]);
    }
    if (!is_fusable(*graph_, nodes[0])) continue;
    FusedLoop loop = loop_of_nodes(*graph_, std::move(nodes), readers);
    if (is_worth_fusing(*graph_, loop)) loops_.push_back(std::move(loop));
  }
}

std::vector<std::string> Fusion::functions() const {
  std::vector<std::string> texts;
  texts.reserve(loops_.size());
  for (const FusedLoop& loop : loops_) texts.push_back(llvm_function(*graph_, loop, width_));
  return texts;
}

std::size_t Fusion::fused_nodes() const {
  std::size_t count = 0;
  for (const FusedLoop& loop : loops_) count += loop.nodes.size();
  return count;
}

Graph Fusion::fused(const std::vector<MachineCode>& code) const {
  if (code.size() != loops_.size()) refuse("Give the machine code of each function.");
  const Graph& graph = *graph_;
  const std::vector<std::uint8_t> sizes = element_sizes(graph);
  Graph result(graph.inputs);
  result.operations = graph.operations;
  result.guard = graph.guard;
  std::vector<Graph::Value> copies(graph.nodes.size());
  for (Graph::Value value = 0; value < copies.size(); ++value) {
    const bool is_constant = graph.is_constant(value);
    copies[value] =
        is_constant ? result.add_constant(graph.constants[graph.nodes[value].first]) : value;
  }
  const auto add_node = [&](std::uint32_t operation, const auto& operands) {
    std::vector<Graph::Value> copied(operands.begin(), operands.end());
    for (Graph::Value& operand : copied) operand = copies[operand];
    return result.add_node(operation, copied.data());
  };
  const auto add_loop = [&](const FusedLoop& loop, MachineCode function) {
    const std::size_t arity = loop.operands.size();
    const auto compiled = std::make_shared<CompiledLoop>(
        CompiledLoop{function, width_, arity, arity + loop.results.size()});
    Operation operation{Opcode::other, run_compiled, compiled.get(), arity, {}};
    operation.owner = compiled;
    for (const Graph::Value value : loop.operands) operation.sizes.push_back(sizes[value]);
    for (const Graph::Value value : loop.results) operation.sizes.push_back(sizes[value]);
    const Graph::Value first = add_node(result.add_operation(operation), loop.operands);
    copies[loop.results[0]] = first;
    for (std::size_t k = 1; k < loop.results.size(); ++k) {
      const std::uint32_t sibling =
          result.add_operation({Opcode::sibling, nullptr, nullptr, 1, {}, k});
      copies[loop.results[k]] = result.add_node(sibling, &first);
    }
  };

  for (std::size_t next = 0, loop = 0; next < order_.size();) {
    const Graph::Value value = order_[next];
    if (loop < loops_.size() && loops_[loop].nodes[0] == value) {
      add_loop(loops_[loop], code[loop]);
      next += loops_[loop++].nodes.size();
    } else {
      copies[value] = add_node(graph.nodes[value].operation, graph.operands_of(value));
      ++next;
    }
  }
  for (const Graph::Value output : graph.outputs) result.outputs.push_back(copies[output]);
  return result;
}

}  // namespace sobolstream::detail
