#include <memory>

#include "analyses/emulator_design.hpp"
#include "bindings.hpp"
#include "pipeline/plan.hpp"
#include "support/threads.hpp"

namespace sobolstream::bindings {
namespace {

using detail::Analysis;
using detail::Moments;
using detail::Pairing;
using detail::Plan;
using detail::Problem;

/// It gets the columns of the inputs that it reads, and is called on one thread at a time.
detail::Constraint make_constraint(const detail::Indices& inputs, const py::object& function) {
  if (function.is_none()) return {inputs};
  const auto shared = shared_function(function);
  const auto test = [shared, inputs](const double* x, std::size_t rows, std::uint8_t* feasible) {
    const std::scoped_lock lock(shared->mutex);  // before the GIL, or the two could deadlock
    with_gil([&] {
      if (PyErr_CheckSignals() != 0) throw py::error_already_set();
      ColumnMajor points({signed_size(rows), signed_size(inputs.size())});
      for (std::size_t i = 0; i < inputs.size(); ++i) {
        std::copy_n(x + inputs[i] * rows, rows, points.mutable_data() + i * rows);
      }
      const py::array_t<bool, py::array::c_style> found(call_python(shared->function, points));
      if (found.size() != signed_size(rows)) throw std::logic_error("unchecked verdicts");
      std::copy_n(found.data(), rows, feasible);
    });
  };
  return {inputs, test, true};
}

std::shared_ptr<Problem> make_problem(std::vector<Distribution> inputs,
                                      std::vector<std::string> names,
                                      std::vector<detail::Indices> groups,
                                      std::vector<double> correlation,
                                      std::vector<detail::Joint> joints,
                                      const detail::Indices& constrained,
                                      const py::object& constraint) {
  RunOptions options;
  options.names = std::move(names);
  options.groups = std::move(groups);
  options.correlation = std::move(correlation);
  detail::Constraint own = make_constraint(constrained, constraint);
  const Unlocked unlocked;
  return std::make_shared<Problem>(std::move(inputs), options, std::move(joints), std::move(own));
}

std::shared_ptr<Problem> conditioning_on_copula(const Problem& problem) {
  auto copy = std::make_shared<Problem>(problem);
  copy->condition_on_copula();
  return copy;
}

Plan make_plan(const Analysis& analysis, std::uint64_t n, std::uint64_t seed,
               const std::string& sampler, int replicates, double confidence,
               const std::string& on_failure, int threads, bool matched, int sections) {
  RunOptions options;
  options.n = n;
  options.seed = seed;
  options.sampler = detail::parse_sampler(sampler);
  options.replicates = replicates;
  options.confidence = confidence;
  options.on_failure = parse_on_failure(on_failure);
  options.threads = threads;
  options.sections = sections;
  return {analysis, options, matched ? Pairing::matched : Pairing::in_order};
}

void run(const Plan& plan, detail::Evaluator& model, std::uint64_t start, std::uint64_t stop,
         Moments& total, py::handle progress) {
  const Unlocked unlocked;
  plan.run(model, {start, stop}, total, interruptible(progress));
}

/// The message of the finding, if there is one.
std::optional<std::string> check_threads(const Plan& plan, const detail::Evaluator& model,
                                         const Moments& sums) {
  const Unlocked unlocked;
  const detail::Findings found = plan.check_threads(model, sums);
  return found.empty() ? std::nullopt : std::optional(found[0].message);
}

ColumnMajor emulator_units(const Problem& problem, std::uint64_t seed, const std::string& sampler,
                           bool stochastic, std::uint64_t start, std::uint64_t stop) {
  const std::vector<double> units = detail::emulator_units(
      problem, seed, detail::parse_sampler(sampler), stochastic, {start, stop});
  return ColumnMajor({signed_size(stop - start), signed_size(problem.size())}, units.data());
}

ColumnMajor points(const Plan& plan, std::uint64_t start, std::size_t rows) {
  const std::size_t count = rows * plan.runs();
  ColumnMajor x({signed_size(count), signed_size(plan.analysis().design->problem().size())});
  double* data = x.mutable_data();
  {
    const Unlocked unlocked;
    plan.points({start, start + rows}, data, count);
  }
  return x;
}

ColumnMajor part_of_row(const Plan& plan, std::uint64_t row, std::size_t first, std::size_t stop) {
  if (first >= stop || stop > plan.runs()) throw std::logic_error("runs that no row has");
  ColumnMajor x({signed_size(stop - first), signed_size(plan.analysis().design->problem().size())});
  double* data = x.mutable_data();
  {
    const Unlocked unlocked;
    plan.points({row, row + 1}, {first, stop}, data, stop - first);
  }
  return x;
}

ColumnMajor kept_points(const Plan& plan, std::size_t rows) {
  ColumnMajor x({signed_size(rows), signed_size(plan.analysis().design->problem().size())});
  double* data = x.mutable_data();
  {
    const Unlocked unlocked;
    plan.kept_points({0, rows}, data, rows);
  }
  return x;
}

Moments absorb(const Plan& plan, std::uint64_t start, const RowMajor& y) {
  const auto count = static_cast<std::size_t>(y.shape(0));
  if (count % plan.runs() != 0) throw std::logic_error("outputs for part of a row");
  const detail::Shape shape(y.shape() + 1, y.shape() + y.ndim());
  const Unlocked unlocked;
  return plan.absorb({start, start + count / plan.runs()}, y.data(), shape);
}

Moments read(const Plan& plan, std::string_view bytes) {
  return plan.read(unsigned_data(bytes), bytes.size());
}

}  // namespace

void bind_pipeline(py::module_& module) {
  py::class_<detail::Joint>(module, "Joint")
      .def_static("dirichlet", &detail::Joint::dirichlet)
      .def_static("rows", [](detail::Indices inputs, const RowMajor& table) {
        return detail::Joint::rows(std::move(inputs), {table.data(), table.data() + table.size()});
      });
  py::class_<Problem, std::shared_ptr<Problem>>(module, "Problem")
      .def(py::init(&make_problem))
      .def("conditioning_on_copula", &conditioning_on_copula)
      .def_property_readonly("has_copula_within_groups", &Problem::has_copula_within_groups)
      .def_property_readonly("constrained",
                             [](const Problem& self) { return self.constraint.inputs; })
      .def_property_readonly("constraint_digest",
                             [](const Problem& self) { return self.constraint.digest; })
      .def("need_independence", &Problem::need_independence);
  module.def("emulated_inputs", &detail::emulated_inputs);
  module.def("emulator_units", &emulator_units);
  module.def("repeat_interval", &detail::repeat_interval);
  module.attr("MOST_FITTED") = detail::most_fitted_runs;
  module.attr("MOST_EMULATOR_INPUTS") = detail::most_emulator_inputs;
  module.def("run_seed", &detail::run_seed);
  const py::class_<Analysis> opaque(module, "Analysis");
  py::class_<Plan>(module, "Plan")
      .def(py::init(&make_plan), "analysis"_a, "n"_a, "seed"_a, "sampler"_a, "replicates"_a,
           "confidence"_a, "on_failure"_a, "threads"_a, "matched"_a = true, "sections"_a = 32)
      .def_property_readonly("matched",
                             [](const Plan& self) { return self.pairing() == Pairing::matched; })
      .def_property_readonly("dimensions", &Plan::dimensions)
      .def_property_readonly("runs", &Plan::runs)
      .def_property_readonly(
          "threads",
          [](const Plan& self) { return detail::usable_threads(self.options().threads); })
      .def_property_readonly("formula",
                             [](const Plan& self) { return Formula{self.analysis().formula}; })
      .def_property_readonly(
          "columns", [](const Plan& self) { return self.analysis().design->columns().sampled; })
      .def("use_points",
           [](Plan& self, const RowMajor& units) {
             self.use_points({units.data(), units.data() + units.size()});
           })
      .def("blank", &Plan::blank)
      .def("check_size", &Plan::check_size)
      .def_property_readonly("repeats",
                             [](const Plan& self) { return self.analysis().layout->repeats(); })
      .def("seed_source", [](const Plan& self,
                             detail::Slot run) { return self.analysis().layout->seed_source(run); })
      .def("prepare",
           [](const Plan& self, std::uint64_t start, std::uint64_t stop, bool concurrent) {
             const Unlocked unlocked;
             self.prepare({start, stop}, concurrent);
           })
      .def("run", &run)
      .def("check_threads", &check_threads)
      .def("points", &points)
      .def("part_of_row", &part_of_row)
      .def("kept_points", &kept_points)
      .def("absorb", &absorb)
      .def("read", &read);
}

}  // namespace sobolstream::bindings
