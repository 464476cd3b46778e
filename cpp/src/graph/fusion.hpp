// Joining a graph's arithmetic and logic into loops of machine code, which keep their values in
// registers. Whoever builds the graph brings the compiler.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "graph.hpp"

namespace sobolstream::detail {

/// Some nodes that one loop computes. They all depend on the same inputs, so the runs of a base
/// sample share the loop's results wherever they would have shared the nodes.
struct FusedLoop {
  std::vector<Graph::Value> nodes;              ///< In the order of their making.
  std::vector<Graph::Value> operands, results;  ///< What it reads, and what others read of it.
};

/// A compiled loop. It computes the rows from `first` to `end`, which are whole vectors of rows.
using MachineCode = void (*)(char** arguments, std::int64_t first, std::int64_t end);

/// The LLVM assembly of such a function, after its name, for vectors of `width` rows. It gives the
/// same bits as a tape, and is the same for loops that differ only in their constants.
std::string llvm_function(const Graph& graph, const FusedLoop& loop, std::size_t width);

class Fusion {
 public:
  explicit Fusion(std::shared_ptr<const Graph> graph);

  /// What to compile, with repeats. See `llvm_function`.
  [[nodiscard]] std::vector<std::string> functions() const;
  /// The nodes of one run that those would compute.
  [[nodiscard]] std::size_t fused_nodes() const;
  /// The graph in which the machine code of each function replaces its nodes.
  [[nodiscard]] Graph fused(const std::vector<MachineCode>& code) const;

 private:
  std::shared_ptr<const Graph> graph_;
  std::size_t width_;
  std::vector<Graph::Value> order_;  // of the computed values, with each loop's together
  std::vector<FusedLoop> loops_;
};

}  // namespace sobolstream::detail
