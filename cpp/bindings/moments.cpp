#include <algorithm>
#include <utility>
#include <variant>

#include "analyses/order_check.hpp"
#include "bindings.hpp"
#include "moments/diagnostics.hpp"
#include "moments/estimates.hpp"
#include "pipeline/column_check.hpp"
#include "support/threads.hpp"

namespace sobolstream::bindings {
namespace {

using detail::Moments;
using Rounding = std::variant<double, std::vector<double>>;  // for all outputs, or for each

std::vector<double> as_vector(const Rounding& rounding) {
  if (const double* one = std::get_if<double>(&rounding)) return {*one};
  return std::get<std::vector<double>>(rounding);
}

RowMajor as_array(const std::vector<double>& values) {
  return RowMajor(signed_size(values.size()), values.data());
}

py::dict as_dict(const detail::Estimates& estimates) {
  const Summary& s = estimates.summary;
  py::dict fields;
  for (const auto& [name, values, ci] : estimates.fields) {
    fields[name.c_str()] = py::make_tuple(as_array(values), as_array(ci.low), as_array(ci.high));
  }
  py::list warnings;
  for (std::size_t i = 0; i < s.warnings.size(); ++i) {
    warnings.append(py::make_tuple(estimates.codes.at(i), in_python(s.warnings[i])));
  }
  return py::dict("mean"_a = as_array(s.mean), "variance"_a = as_array(s.variance), "n"_a = s.n,
                  "evaluations"_a = s.evaluations, "failed"_a = s.failed,
                  "replicates"_a = s.replicates, "warnings"_a = warnings, "fields"_a = fields,
                  "unsure"_a = estimates.unsure);
}

py::bytes as_bytes(const Moments& moments) {
  py::bytes bytes(nullptr, moments.write({}));
  char* out = PyBytes_AsString(bytes.ptr());
  moments.write(
      [&](const std::uint8_t* data, std::size_t size) { out = std::copy_n(data, size, out); });
  return bytes;
}

void write_pieces(const Moments& moments, const py::function& take) {
  moments.write([&](const std::uint8_t* data, std::size_t size) {
    take(py::bytes(reinterpret_cast<const char*>(data), size));
  });
}

/// The first field of each formula, as one formula whose fields are named "0", "1", ...
Formula joined(const std::vector<Formula>& formulas) {
  Formula all;
  for (const Formula& one : formulas) {
    all.fields.push_back(one.fields.front());
    all.fields.back().name = std::to_string(all.fields.size() - 1);
  }
  return all;
}

}  // namespace

void bind_moments(py::module_& module) {
  py::class_<Formula>(module, "Formula").def_static("joined", &joined);
  // These keep the GIL, so that two Python threads cannot change one accumulator at once.
  py::class_<Moments>(module, "Moments")
      .def_property_readonly("shape",
                             [](const Moments& m) { return py::tuple(py::cast(m.shape())); })
      .def_property_readonly("n", &Moments::n)
      .def_property_readonly("kept", &Moments::kept)
      .def_property_readonly("rows", [](const Moments& self) { return as_pairs(self.rows()); })
      .def("copy", [](const Moments& self) { return self; })
      .def("merge", [](Moments& self, const Moments& other) { self.merge(other); })
      .def("take", [](Moments& self, Moments& other) { self.take(other); })
      .def("assign", [](Moments& self, const Moments& other) { self = other; })
      .def("select", &Moments::select)
      .def_property_readonly("sections", &Moments::sections)
      .def_property_readonly("names", [](const Moments& self) { return self.description().names; })
      .def_property_readonly("byte_count", [](const Moments& self) { return self.write({}); })
      .def("write", &write_pieces)
      .def("to_bytes", &as_bytes)
      .def(
          "estimate",
          [](const Moments& self, const Formula& with, double confidence, bool aggregate,
             int threads, const Rounding& rounding, bool told, const detail::Names& names,
             bool check_order, bool related, const detail::Plan* plan) {
            const auto pooling = aggregate ? detail::Pooling::only : detail::Pooling::none;
            const detail::Request request{confidence, detail::usable_threads(threads),
                                          pooling,    as_vector(rounding),
                                          told,       names};
            auto found = estimate(self, with.fields, request);
            const auto doubtful =
                plan ? detail::ColumnCheck(*plan).doubtful(found) : detail::Indices();
            // Correlated columns break the bounds of that check, and have their own warning.
            if (check_order && doubtful.empty()) {
              found.warn("out_of_order", detail::order_warning(self, found, request, related));
            }
            py::dict result = as_dict(found);
            result["doubtful"] = doubtful;
            return result;
          },
          "formula"_a, "confidence"_a, "aggregate"_a, "threads"_a,
          "rounding"_a = detail::double_rounding, "told"_a = false, "names"_a = detail::Names(),
          "check_order"_a = false, "related"_a = false, "plan"_a = py::none());
  module.def("columns_warning", &detail::columns_warning);
  module.attr("DOUBLE_ROUNDING") = detail::double_rounding;
  module.attr("FLOAT_ROUNDING") = detail::float_rounding;
  py::enum_<detail::Undefined>(module, "Undefined")
      .value("no", detail::Undefined::no)
      .value("constant", detail::Undefined::constant)
      .value("missing", detail::Undefined::missing)
      .value("too_small", detail::Undefined::too_small);
  module.def("undefined_warning", &detail::undefined_warning);
  module.def("few_runs_warning",
             [](double rows, const std::vector<double>& kurtoses, const detail::Names& names) {
               return detail::few_runs_warning({rows, 1, false, "runs"}, kurtoses, names);
             });
}

}  // namespace sobolstream::bindings
