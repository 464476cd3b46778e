// What the binding files share. Each checks, allocates, releases the GIL and calls the core.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <memory>
#include <mutex>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "assessment/finding.hpp"
#include "gil.hpp"
#include "moments/estimates.hpp"
#include "pipeline/reduce.hpp"
#include "sobolstream/options.hpp"
#include "support/words.hpp"

namespace sobolstream::bindings {

namespace py = pybind11;
using namespace pybind11::literals;  // NOLINT(*-using-namespace)

using detail::parse;
using detail::parse_on_failure;
using RowMajor = py::array_t<double, py::array::c_style | py::array::forcecast>;
using ColumnMajor = py::array_t<double, py::array::f_style | py::array::forcecast>;

/// Wrapped, so that pybind11 does not turn the vector into a list.
struct Formula {
  detail::Formula fields;
};

void bind_analyses(py::module_& module);
void bind_assessment(py::module_& module);
void bind_distributions(py::module_& module);
void bind_graphs(py::module_& module);
void bind_indices(py::module_& module);
void bind_models(py::module_& module);
void bind_moments(py::module_& module);
void bind_pipeline(py::module_& module);
void bind_runs(py::module_& module);
void bind_screening(py::module_& module);
void bind_sobol(py::module_& module);

inline py::ssize_t signed_size(std::size_t size) { return static_cast<py::ssize_t>(size); }

inline RowMajor array_of(const std::vector<double>& values) {
  return RowMajor(signed_size(values.size()), values.data());
}

/// The findings from `first` on, each in the order of the fields of Python's Finding.
py::list tuples_of(const detail::Findings& findings, std::size_t first = 0);

inline const std::uint8_t* unsigned_data(std::string_view bytes) {
  return reinterpret_cast<const std::uint8_t*>(bytes.data());
}

inline std::vector<std::pair<std::uint64_t, std::uint64_t>> as_pairs(const detail::RowSet& rows) {
  std::vector<std::pair<std::uint64_t, std::uint64_t>> pairs;
  for (const auto& [start, stop] : rows.ranges()) pairs.emplace_back(start, stop);
  return pairs;
}

/// Checks for Ctrl-C, then tells `report` unless it is None. That must outlive the result.
inline detail::Progress interruptible(py::handle report) {
  return [report](std::uint64_t rows) {
    with_gil([&] {
      if (PyErr_CheckSignals() != 0) throw py::error_already_set();
      if (!report.is_none()) call_python(report, py::int_(rows));
    });
  };
}

/// A Python function that the core may keep, copy and drop on any thread.
struct SharedFunction {
  py::object function;
  std::mutex mutex;  ///< for one call at a time
};

inline std::shared_ptr<SharedFunction> shared_function(const py::object& function) {
  return {new SharedFunction{function, {}},
          [](const SharedFunction* last) { with_gil([last] { delete last; }); }};
}

inline std::string in_python(const std::string& message) {
  return detail::in_words(message, "None");
}

}  // namespace sobolstream::bindings
