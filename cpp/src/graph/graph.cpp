#include "graph.hpp"

#include "support/message.hpp"

namespace sobolstream::detail {

Graph::Graph(std::size_t input_count) : inputs(input_count) {
  for (std::uint32_t j = 0; j < inputs; ++j) nodes.push_back({Node::input, j});
}

Graph::Value Graph::add_constant(const Constant& constant) {
  nodes.push_back({Node::constant, static_cast<std::uint32_t>(constants.size())});
  constants.push_back(constant);
  return static_cast<Value>(nodes.size() - 1);
}

Graph::Value Graph::add_node(std::uint32_t operation, const Value* its_operands) {
  const Operands given{its_operands, its_operands + operations.at(operation).arity};
  for (const Value operand : given) {
    if (operand >= nodes.size()) refuse("The graph has no value ", operand, ".");
  }
  nodes.push_back({operation, static_cast<std::uint32_t>(operands.size())});
  operands.insert(operands.end(), given.begin(), given.end());
  return static_cast<Value>(nodes.size() - 1);
}

std::uint32_t Graph::add_operation(Operation operation) {
  operations.push_back(std::move(operation));
  return static_cast<std::uint32_t>(operations.size() - 1);
}

Graph::Operands Graph::operands_of(Value value) const {
  const Node& node = nodes[value];
  if (!node.computed()) return {nullptr, nullptr};
  const Value* first = operands.data() + node.first;
  return {first, first + operations[node.operation].arity};
}

}  // namespace sobolstream::detail
