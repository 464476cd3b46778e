#include <cmath>
#include <cstring>

#include "graph.hpp"
#include "loops.hpp"
#include "numbering.hpp"
#include "support/message.hpp"

namespace sobolstream::detail {
namespace {

/// Between these, a whole power by products is within 4 ulp or so.
constexpr int least_exponent = -4;
constexpr int most_exponent = 8;

class Simplifier {
 public:
  using Value = Graph::Value;

  Simplifier(const Graph& graph, Simplifying how, Graph& result)
      : graph_(graph), how_(how), result_(result), numbering_(result) {
    result.guard = graph.guard;
    result.operations = graph.operations;
    for (Operation& operation : result.operations) {
      if (const kernels::Loop own = elementary_loop(operation.code); own != nullptr && !how.exact) {
        operation.loop = own;
      }
    }
  }

  void run() {
    const std::vector<bool> needed = needed_values();
    std::vector<Value> copies(graph_.nodes.size());
    std::vector<Value> operands;
    for (Value value = 0; value < copies.size(); ++value) {
      if (!needed[value]) continue;
      const Graph::Node& node = graph_.nodes[value];
      if (node.computed()) {
        operands.clear();
        for (const Value operand : graph_.operands_of(value)) operands.push_back(copies[operand]);
        copies[value] = rewritten(node.operation, operands);
      } else if (graph_.is_constant(value)) {
        copies[value] = numbering_.constant(graph_.constants[node.first]);
      } else {
        copies[value] = value;
      }
    }
    for (const Value output : graph_.outputs) result_.outputs.push_back(copies[output]);
  }

 private:
  [[nodiscard]] std::vector<bool> needed_values() const {
    std::vector<bool> needed(graph_.nodes.size());
    for (const Value output : graph_.outputs) {
      if (output >= needed.size()) refuse("The graph has no value ", output, ".");
      needed[output] = true;
    }
    for (auto value = static_cast<Value>(needed.size()); value-- > 0;) {
      if (!graph_.nodes[value].computed()) continue;
      if (how_.checked && graph_.operation_of(value).is_check()) needed[value] = true;
      if (!needed[value]) continue;
      for (const Value operand : graph_.operands_of(value)) needed[operand] = true;
    }
    return needed;
  }

  Value rewritten(std::uint32_t operation, const std::vector<Value>& operands) {
    const Opcode code = graph_.operations[operation].code;
    if (code == Opcode::copy) return operands[0];
    if (is_arithmetic(code) && operands.size() > 1) {
      Value total = operands[0];
      for (std::size_t i = 1; i < operands.size(); ++i) total = binary(code, total, operands[i]);
      return total;
    }
    if (code == Opcode::power && !how_.exact) {
      if (const std::optional<int> exponent = small_whole(operands[1])) {
        return whole_power(operands[0], *exponent);
      }
    }
    return numbering_.node(operation, operands);
  }

  [[nodiscard]] std::optional<int> small_whole(Value value) const {
    if (!result_.is_constant(value)) return std::nullopt;
    double number = 0;
    std::memcpy(&number, result_.constants[result_.nodes[value].first].data(), sizeof number);
    if (number < least_exponent || number > most_exponent || number != std::floor(number)) {
      return std::nullopt;
    }
    return static_cast<int>(number);
  }

  Value one() {
    const double number = 1;
    Graph::Constant bytes{};
    std::memcpy(bytes.data(), &number, sizeof number);
    return numbering_.constant(bytes);
  }

  /// The reciprocal comes first, so that nothing overflows unless the result does.
  Value whole_power(Value base, int exponent) {
    if (exponent == 0) return one();
    if (exponent < 0) base = binary(Opcode::divide, one(), base);
    std::optional<Value> product;
    for (int rest = std::abs(exponent); rest > 1; rest /= 2) {
      if (rest % 2 == 1) product = product ? binary(Opcode::multiply, *product, base) : base;
      base = binary(Opcode::multiply, base, base);
    }
    return product ? binary(Opcode::multiply, *product, base) : base;
  }

  Value binary(Opcode code, Value left, Value right) {
    if (code == Opcode::multiply && left == right) return arithmetic(Opcode::square, {left});
    return arithmetic(code, {left, right});
  }

  Value arithmetic(Opcode code, const std::vector<Value>& operands) {
    const auto [place, added] = arithmetic_.try_emplace(code);
    if (added) {
      const std::vector<std::uint8_t> sizes(operands.size() + 1, sizeof(double));
      place->second = result_.add_operation({code, nullptr, nullptr, operands.size(), sizes});
    }
    return numbering_.node(place->second, operands);
  }

  const Graph& graph_;
  Simplifying how_;
  Graph& result_;
  Numbering numbering_;
  std::map<Opcode, std::uint32_t> arithmetic_;
};

}  // namespace

Graph simplified(const Graph& graph, Simplifying how) {
  Graph result(graph.inputs);
  Simplifier(graph, how, result).run();
  return result;
}

}  // namespace sobolstream::detail
