// Value numbering (Cocke 1970).
#pragma once

#include <algorithm>
#include <map>
#include <vector>

#include "graph.hpp"
#include "kernels/hash.hpp"

namespace sobolstream::detail {

/// Adds nodes to a graph, unless it has them already.
class Numbering {
 public:
  using Value = Graph::Value;

  explicit Numbering(Graph& graph) : graph_(graph), table_(1024) {}

  Value constant(const Graph::Constant& bytes) {
    const auto [place, added] = constants_.try_emplace(bytes);
    if (added) place->second = graph_.add_constant(bytes);
    return place->second;
  }

  Value node(std::uint32_t operation, const std::vector<Value>& operands) {
    if (2 * ++lookups_ > table_.size()) make_room();
    Value& found = find(operation, {operands.data(), operands.data() + operands.size()});
    if (found == vacant) found = graph_.add_node(operation, operands.data());
    return found;
  }

 private:
  static constexpr Value vacant = 0;  // the first value is an input, which is never looked up

  /// An open hash table, since a node of std::unordered_set costs more than most operations.
  Value& find(std::uint32_t operation, Graph::Operands operands) {
    std::uint64_t hash = operation;
    for (const Value operand : operands) hash = kernels::hash(hash, operand);
    for (;; ++hash) {
      Value& held = table_[hash & (table_.size() - 1)];
      if (held == vacant) return held;
      if (graph_.nodes[held].operation == operation &&
          std::equal(operands.begin(), operands.end(), graph_.operands_of(held).begin())) {
        return held;
      }
    }
  }

  void make_room() {
    lookups_ = graph_.nodes.size();
    std::size_t size = table_.size();
    while (size < 4 * lookups_) size *= 2;
    table_.assign(size, vacant);
    for (Value value = 0; value < graph_.nodes.size(); ++value) {
      const Graph::Node& node = graph_.nodes[value];
      if (node.computed()) find(node.operation, graph_.operands_of(value)) = value;
    }
  }

  Graph& graph_;
  std::map<Graph::Constant, Value> constants_;
  std::vector<Value> table_;
  std::size_t lookups_ = 0;  // at least the number of entries
};

}  // namespace sobolstream::detail
