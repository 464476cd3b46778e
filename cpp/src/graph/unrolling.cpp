// Sharing subexpressions among the runs of a base sample.
#include <cstring>
#include <map>
#include <numeric>

#include "graph.hpp"
#include "numbering.hpp"

namespace sobolstream::detail {
namespace {

using Value = Graph::Value;

/// The unrolled graph and its program then take up to about 400 MB.
constexpr std::size_t most_operands = std::size_t{1} << 24;

/// The nodes that read each value.
class Readers {
 public:
  explicit Readers(const Graph& graph)
      : starts_(graph.nodes.size() + 1), readers_(graph.operands.size()) {
    for (const Value operand : graph.operands) ++starts_[operand];
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    for (Value value = 0; value < graph.nodes.size(); ++value) {
      for (const Value operand : graph.operands_of(value)) readers_[--starts_[operand]] = value;
    }
  }

  [[nodiscard]] Graph::Operands of(Value value) const {
    return {readers_.data() + starts_[value], readers_.data() + starts_[value + 1]};
  }

 private:
  std::vector<std::uint32_t> starts_;
  std::vector<Value> readers_;
};

/// Copies a graph into another, once for each run. A run with swaps visits only the nodes that they
/// reach, so the work follows the size of the result, not the number of runs times that of nodes.
class Unroller {
 public:
  Unroller(const Graph& graph, Graph& result)
      : graph_(graph),
        result_(result),
        numbering_(result),
        readers_(graph),
        stale_(graph.nodes.size()) {}

  void add(const RunColumns& run) {
    std::vector<Value>& copies = copies_for(run.first);
    std::vector<std::pair<Value, Value>> replaced;
    const auto replace = [&](Value value, Value copy) {
      replaced.emplace_back(value, std::exchange(copies[value], copy));
      for (const Value reader : readers_.of(value)) stale_[reader] = 1;
    };
    for (const auto& [input, column] : run.swaps) {
      replace(static_cast<Value>(input), static_cast<Value>(column));
    }
    for (Value value = next_stale(0); value < stale_.size(); value = next_stale(value)) {
      stale_[value] = 0;
      replace(value, copy_of(value, copies));
    }
    for (const Value output : graph_.outputs) result_.outputs.push_back(copies[output]);
    for (auto undo = replaced.rbegin(); undo != replaced.rend(); ++undo) {
      copies[undo->first] = undo->second;
    }
  }

 private:
  [[nodiscard]] Value next_stale(Value from) const {
    const auto* found =
        static_cast<const char*>(std::memchr(stale_.data() + from, 1, stale_.size() - from));
    return static_cast<Value>(found != nullptr ? static_cast<std::size_t>(found - stale_.data())
                                               : stale_.size());
  }

  /// The copy of each value in the run without swaps whose columns begin there.
  std::vector<Value>& copies_for(std::size_t first) {
    std::vector<Value>& copies = plain_runs_[first];
    for (auto value = static_cast<Value>(copies.size()); value < graph_.nodes.size(); ++value) {
      const Graph::Node& node = graph_.nodes[value];
      if (node.computed()) {
        copies.push_back(copy_of(value, copies));
      } else if (node.operation == Graph::Node::constant) {
        copies.push_back(numbering_.constant(graph_.constants[node.first]));
      } else {
        copies.push_back(static_cast<Value>(first + node.first));
      }
    }
    return copies;
  }

  Value copy_of(Value value, const std::vector<Value>& copies) {
    operands_.clear();
    for (const Value operand : graph_.operands_of(value)) operands_.push_back(copies[operand]);
    return numbering_.node(graph_.nodes[value].operation, operands_);
  }

  const Graph& graph_;
  Graph& result_;
  Numbering numbering_;
  Readers readers_;
  std::vector<char> stale_;
  std::map<std::size_t, std::vector<Value>> plain_runs_;
  std::vector<Value> operands_;
};

}  // namespace

std::optional<Graph> unrolled(const Graph& graph, std::size_t columns,
                              const std::vector<RunColumns>& runs) {
  Graph result(columns);
  result.operations = graph.operations;
  result.guard = graph.guard;
  Unroller unroller(graph, result);
  for (const RunColumns& run : runs) {
    if (result.operands.size() + result.outputs.size() > most_operands) return std::nullopt;
    unroller.add(run);
  }
  return result;
}

}  // namespace sobolstream::detail
