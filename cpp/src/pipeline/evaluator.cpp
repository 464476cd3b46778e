#include "evaluator.hpp"

#include <algorithm>
#include <mutex>
#include <utility>

#include "support/message.hpp"

namespace sobolstream::detail {

Evaluator Evaluator::of(const Model& model, OnFailure on_failure) {
  struct First {
    std::once_flag once;
    std::string said;
  };
  const auto first = std::make_shared<First>();
  std::function<void(const std::exception&)> caught;
  if (on_failure == OnFailure::drop) {
    caught = [first](const std::exception& error) {
      std::call_once(first->once, [&] { first->said = text('"', error.what(), '"'); });
    };
  }
  const auto call = [&model, caught](const double* x, std::size_t rows, std::size_t d, double* y,
                                     const RunIds& ids) {
    const auto seed = [&ids](Model::Size row) { return ids.seed(static_cast<std::size_t>(row)); };
    return model.block_(x, static_cast<Model::Size>(rows), static_cast<Model::Size>(d), y,
                        static_cast<Model::Size>(model.outputs()), {caught, seed});
  };
  Evaluator evaluator{Style::compiled, shape_of(model.outputs()), call};
  evaluator.thrown = [first] { return first->said; };
  if (model.single_precision_) evaluator.rounding = float_rounding;
  return evaluator;
}

Evaluator Evaluator::of(std::shared_ptr<const Graph> graph, Shape shape,
                        std::function<void(const std::vector<double>& x)> unmet) {
  if (static_cast<double>(graph->outputs.size()) != count_outputs(shape)) {
    refuse("The graph does not have the outputs that it names.");
  }
  const auto call =
      [one_run = std::make_shared<const Tape>(*graph), d = graph->inputs, unmet = std::move(unmet)](
          const double* x, std::size_t rows, std::size_t inputs, double* y, const RunIds& /*ids*/) {
        if (inputs != d)
          refuse("The model was traced with ", d, " inputs, and is given ", inputs, ".");
        const std::vector<std::size_t> failed = one_run->run(x, y, rows, rows);
        if (failed.empty()) return 0;
        std::vector<double> point(d);
        for (std::size_t j = 0; j < d; ++j) point[j] = x[j * rows + failed[0]];
        unmet(point);
        return 1;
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
