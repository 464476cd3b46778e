#include "evaluator.hpp"

#include <algorithm>
#include <mutex>
#include <utility>

#include "support/message.hpp"

namespace sobolstream::detail {

Evaluator Evaluator::of(const Model& model, OnFailure on_failure) {
  struct First {
    std::once_flag once;
    std::string warning;
  };
  const auto first = std::make_shared<First>();
  std::function<void(const std::exception&)> caught;
  if (on_failure == OnFailure::drop) {
    caught = [first](const std::exception& error) {
      std::call_once(first->once, [&] {
        first->warning = text("Runs that threw count as failed. One said: ", error.what());
      });
    };
  }
  const auto call = [&model, caught](const double* x, std::size_t rows, std::size_t d, double* y,
                                     const RunIds& ids) {
    const auto seed = [&ids](Model::Size row) { return ids.seed(static_cast<std::size_t>(row)); };
    return model.block_(x, static_cast<Model::Size>(rows), static_cast<Model::Size>(d), y,
                        static_cast<Model::Size>(model.outputs()), {caught, seed});
  };
  Evaluator evaluator{Style::compiled, shape_of(model.outputs()), call};
  evaluator.thrown = [first] { return first->warning; };
  return evaluator;
}

Evaluator Evaluator::of(std::shared_ptr<const Graph> graph, Shape shape) {
  const auto exists = [&](Graph::Value value) { return value < graph->nodes.size(); };
  if (static_cast<double>(graph->outputs.size()) != count_outputs(shape) ||
      !std::all_of(graph->outputs.begin(), graph->outputs.end(), exists)) {
    refuse("The graph does not have the outputs that it names.");
  }
  // Unrolling one run merges the subexpressions that it repeats.
  auto tape = unrolled(*graph, graph->inputs, {{}});
  if (!tape) refuse("The traced model is too large to run. Leave out sobolstream.trace.");
  const auto one_run = std::make_shared<const Tape>(std::move(*tape));
  const auto call = [one_run, d = graph->inputs](const double* x, std::size_t rows,
                                                 std::size_t inputs, double* y,
                                                 const RunIds& /*ids*/) {
    if (inputs != d) refuse("The model was traced with ", d, " inputs, and is given ", inputs, ".");
    one_run->run(x, y, rows, rows);
    return 0;
  };
  Evaluator evaluator{Style::compiled, std::move(shape), call};
  evaluator.graph = std::move(graph);
  return evaluator;
}

void Evaluator::share_runs(const std::shared_ptr<const Design>& design) {
  if (!graph || design == tape_design) return;
  tape_design = design;
  tape = nullptr;
  const std::vector<RunColumns> runs = design->run_columns();
  if (runs.empty() || graph->inputs != design->problem().size()) return;
  if (const auto all = unrolled(*graph, design->columns().room, runs)) {
    tape = std::make_shared<const Tape>(*all);
  }
}

}  // namespace sobolstream::detail
