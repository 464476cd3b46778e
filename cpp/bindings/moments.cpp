#include <algorithm>
#include <utility>

#include "bindings.hpp"
#include "moments/estimates.hpp"

namespace sobolstream::bindings {
namespace {

using detail::Moments;

py::bytes as_bytes(const Moments& moments, bool only_sums) {
  const auto contents = only_sums ? Moments::Contents::only_sums : Moments::Contents::all;
  py::bytes bytes(nullptr, moments.write({}, contents));
  char* out = PyBytes_AsString(bytes.ptr());
  moments.write(
      [&](const std::uint8_t* data, std::size_t size) { out = std::copy_n(data, size, out); },
      contents);
  return bytes;
}

/// The kept runs' row numbers, and their outputs as (rows, outputs).
py::tuple kept_runs(const Moments& moments) {
  const detail::KeptRuns& kept = moments.kept_runs();
  ColumnMajor y({signed_size(kept.size()), signed_size(moments.outputs())});
  for (std::size_t k = 0; k < moments.outputs() && kept.size() > 0; ++k) {
    const std::vector<double> column = kept.column(k);
    std::copy(column.begin(), column.end(), y.mutable_data() + k * kept.size());
  }
  const std::vector<std::uint64_t> rows = kept.rows();
  return py::make_tuple(py::array_t<std::uint64_t>(signed_size(rows.size()), rows.data()), y);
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
      .def("to_bytes", &as_bytes, "only_sums"_a = false)
      .def_property_readonly("whole_doublings", &Moments::whole_doublings)
      .def("doublings", &Moments::doublings)
      .def("kept_runs", &kept_runs);
  module.attr("MOST_KEPT_RUNS") = detail::KeptRuns::most_rows;
  module.attr("DOUBLE_ROUNDING") = detail::double_rounding;
  module.attr("FLOAT_ROUNDING") = detail::float_rounding;
}

}  // namespace sobolstream::bindings
