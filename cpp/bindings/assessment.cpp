#include <utility>
#include <variant>

#include "analyses/order_check.hpp"
#include "assessment/advice.hpp"
#include "assessment/assess.hpp"
#include "assessment/output_checks.hpp"
#include "bindings.hpp"
#include "pipeline/plan.hpp"
#include "support/threads.hpp"

namespace sobolstream::bindings {
namespace {

using detail::Context;
using detail::Finding;
using detail::Findings;
using detail::Moments;
using detail::Names;
using detail::OutputLabels;
using detail::Withdrawn;
using Rounding = std::variant<double, std::vector<double>>;  // for all outputs, or for each
using Positions = py::array_t<std::size_t, py::array::c_style | py::array::forcecast>;

constexpr std::array withdraws_names{"nothing", "inputs", "outputs", "say", "everything"};

template <class Array>
auto vector_of(const Array& values) {
  return std::vector(values.data(), values.data() + values.size());
}

py::array_t<bool> mask_of(const std::vector<bool>& marks) {
  py::array_t<bool> mask(signed_size(marks.size()));
  std::copy(marks.begin(), marks.end(), mask.mutable_data());
  return mask;
}

/// Python keeps the messages of its own findings, and the names that withdraw nothing.
Findings findings_of(const py::iterable& given) {
  Findings findings;
  for (const py::handle each : given) {
    Finding& finding = findings.emplace_back();
    finding.code = each.attr("code").cast<std::string>();
    finding.withdraws =
        parse<detail::Withdraws>("withdraws", each.attr("withdraws").cast<std::string>(),
                                 {withdraws_names.begin(), withdraws_names.end()});
    if (finding.withdraws == detail::Withdraws::inputs) {
      finding.inputs = each.attr("inputs").cast<Names>();
    }
    finding.outputs = each.attr("outputs").cast<std::vector<std::size_t>>();
    finding.delays_tol = each.attr("delays_tol").cast<bool>();
  }
  return findings;
}

/// In the order of the fields of Python's Finding.
py::tuple tuple_of(const Finding& finding) {
  return py::make_tuple(finding.code, in_python(finding.message),
                        withdraws_names.at(static_cast<std::size_t>(finding.withdraws)),
                        py::tuple(py::cast(finding.inputs)), py::tuple(py::cast(finding.outputs)),
                        finding.delays_tol, finding.lasting);
}

py::dict fields_of(const detail::Estimates& estimates) {
  py::dict fields;
  for (const auto& [name, values, ci] : estimates.fields) {
    fields[name.c_str()] = py::make_tuple(array_of(values), array_of(ci.low), array_of(ci.high));
  }
  return fields;
}

OutputLabels make_labels(Names names,
                         const std::vector<std::pair<Positions, std::size_t>>& series) {
  OutputLabels labels{std::move(names), {}};
  for (const auto& [outputs, axes] : series) labels.series.push_back({vector_of(outputs), axes});
  return labels;
}

Context make_context(double confidence, int threads, const Rounding& rounding) {
  const double* one = std::get_if<double>(&rounding);
  Context context;
  context.request.confidence = confidence;
  context.request.threads = detail::usable_threads(threads);
  context.request.rounding =
      one != nullptr ? std::vector{*one} : std::get<std::vector<double>>(rounding);
  return context;
}

py::dict assess(const Moments& sums, const Formula& formula, const Context& context) {
  const auto [found, findings] = detail::assess(sums, formula.fields, context);
  const Summary& s = found.summary;
  return py::dict(
      "mean"_a =
          py::make_tuple(array_of(s.mean), array_of(s.mean_ci.low), array_of(s.mean_ci.high)),
      "variance"_a = array_of(s.variance), "evaluations"_a = s.evaluations,
      "replicates"_a = s.replicates, "fields"_a = fields_of(found),
      "findings"_a = tuples_of(findings, context.earlier.size()), "converged"_a = s.converged);
}

/// For methods that hold their runs. `sample` is (rows, outputs), and may have no rows.
py::list check_outputs(const ColumnMajor& sample, const RowMajor& variance,
                       const Positions& undefined, const RowMajor& kurtoses, double runs,
                       const OutputLabels& labels) {
  std::vector<detail::OutputFacts> facts;
  facts.reserve(static_cast<std::size_t>(variance.size()));
  for (py::ssize_t k = 0; k < variance.size(); ++k) {
    facts.push_back({static_cast<detail::Undefined>(undefined.at(k)), false, kurtoses.at(k)});
  }
  const auto rows = static_cast<std::size_t>(sample.shape(0));
  const auto values = [&](std::size_t k) {
    return std::vector(sample.data() + k * rows, sample.data() + (k + 1) * rows);
  };
  const auto may_be_noise = [](std::size_t) { return true; };
  return tuples_of(detail::check_outputs(
      {{runs, 1, false, "runs"}, facts, vector_of(variance), values, may_be_noise}, labels));
}

void bind_context(py::module_& module) {
  py::class_<OutputLabels>(module, "OutputLabels").def(py::init(&make_labels));
  py::class_<Context>(module, "Context")
      .def(py::init(&make_context))
      .def_readwrite("names", &Context::names)
      .def_readwrite("labels", &Context::labels)
      .def_readwrite("exception", &Context::exception)
      .def_readwrite("tol", &Context::tol)
      .def_readwrite("last_size", &Context::last_size)
      .def("pool_outputs", [](Context& self) { self.request.pooling = detail::Pooling::only; })
      .def(
          "set_earlier",
          [](Context& self, const py::iterable& findings) { self.earlier = findings_of(findings); })
      .def("check_sample", [](Context& self, const detail::Plan& plan,
                              std::uint64_t planned) { plan.add_checks(self, planned); })
      .def("check_order", [](Context& self, bool related) {
        self.request.told = true;
        self.checks.push_back(detail::order_check(related));
      });
}

void bind_advice(py::module_& module) {
  py::class_<Withdrawn>(module, "Withdrawn")
      .def(py::init([](const py::iterable& findings, const Names& names, const RowMajor& variance,
                       const OutputLabels& labels) {
        return Withdrawn(findings_of(findings), names, vector_of(variance), labels.series);
      }))
      .def_readonly("everything", &Withdrawn::everything)
      .def_property_readonly("inputs", [](const Withdrawn& self) { return mask_of(self.inputs); })
      .def_property_readonly("unsure", [](const Withdrawn& self) { return mask_of(self.unsure); })
      .def_property_readonly("ignored", [](const Withdrawn& self) { return mask_of(self.ignored); })
      .def_property_readonly("minor", [](const Withdrawn& self) { return mask_of(self.minor); })
      .def("applied_to", [](const Withdrawn& self, const RowMajor& bounds) -> py::object {
        const auto left = self.applied_to(vector_of(bounds));
        if (!left) return py::none();
        return array_of(*left).reshape({bounds.shape(0), bounds.shape(1)});
      });
  module.def("choose_fixable", [](const RowMajor& bounds) {
    const auto inputs = static_cast<std::size_t>(bounds.shape(1));
    const detail::Fixable fixable = detail::choose_fixable(vector_of(bounds), inputs);
    return std::pair(fixable.inputs, fixable.bound);
  });
  module.def("meets_tol", [](double widest, double tol, const py::iterable& findings) {
    return detail::meets_tol(widest, tol, findings_of(findings));
  });
  module.attr("NEGLIGIBLE") = detail::negligible_share;
  module.attr("LEAST_CELLS") = detail::least_cells;
  module.attr("FEW_OUTPUTS") = detail::few_outputs;
}

}  // namespace

py::list tuples_of(const Findings& findings, std::size_t first) {
  py::list tuples;
  for (std::size_t i = first; i < findings.size(); ++i) tuples.append(tuple_of(findings[i]));
  return tuples;
}

void bind_assessment(py::module_& module) {
  bind_context(module);
  bind_advice(module);
  module.def("assess", &assess);
  module.def("estimate", [](const Moments& sums, const Formula& formula, const Context& context) {
    return fields_of(detail::estimate(sums, formula.fields, context.request));
  });
  module.def("check_outputs", &check_outputs);
  module.def("tol_missed", [](double tol, const std::string& option, std::uint64_t size) {
    return tuple_of(detail::tol_missed(tol, option, size));
  });
  module.def("pending_rows",
             [](std::uint64_t count) { return tuple_of(detail::pending_rows(count)); });
  module.def("out_of_order",
             [](const std::string& symptom) { return tuple_of(detail::out_of_order(symptom)); });
}

}  // namespace sobolstream::bindings
