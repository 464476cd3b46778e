#include <algorithm>
#include <limits>
#include <utility>

#include "bindings.hpp"
#include "study/run_store.hpp"

namespace sobolstream::bindings {
namespace {

using detail::RunStore;
using Ids = std::vector<std::uint64_t>;

std::vector<py::ssize_t> with_first_axis(std::size_t count, const detail::Shape& shape) {
  std::vector<py::ssize_t> sizes{signed_size(count)};
  for (const std::uint64_t size : shape) sizes.push_back(signed_size(size));
  return sizes;
}

void finish_runs(RunStore& store, const Ids& ids, const RowMajor& y) {
  if (y.ndim() == 0 || y.shape(0) != signed_size(ids.size())) {
    throw std::logic_error("outputs for other runs");
  }
  const detail::Shape shape(y.shape() + 1, y.shape() + y.ndim());
  const auto outputs = static_cast<std::size_t>(detail::count_outputs(shape));
  for (std::size_t i = 0; i < ids.size(); ++i) store.finish(ids[i], y.data() + i * outputs, shape);
}

/// With NaN for the runs that are not held, or have failed.
RowMajor held_outputs(const RunStore& store, const Ids& ids) {
  const detail::Shape& shape = store.finished_count() > 0 ? store.shape() : store.sums().shape();
  const auto outputs = static_cast<std::size_t>(detail::count_outputs(shape));
  RowMajor y(with_first_axis(ids.size(), shape));
  double* out = y.mutable_data();
  for (const std::uint64_t id : ids) {
    const double* own = store.outputs(id);
    out = own != nullptr ? std::copy_n(own, outputs, out)
                         : std::fill_n(out, outputs, std::numeric_limits<double>::quiet_NaN());
  }
  return y;
}

/// The runs of some rows that have no outputs: with the failed ones, or without.
Ids missing_runs(const RunStore& store, std::uint64_t start, std::uint64_t stop, bool with_failed) {
  Ids ids;
  for (std::uint64_t id = start * store.runs(); id < stop * store.runs(); ++id) {
    const RunStore::State state = store.state(id);
    const bool lacks =
        state == RunStore::State::missing || (with_failed && state == RunStore::State::failed);
    if (lacks && store.is_needed(id)) ids.push_back(id);
  }
  return ids;
}

/// Turns a method that gives a RowSet into one that gives a list of pairs.
template <class Set, class... Arguments>
auto listing(Set (RunStore::*method)(Arguments...) const) {
  return [method](const RunStore& store, Arguments... arguments) {
    return as_pairs((store.*method)(arguments...));
  };
}

template <class Value, class Method>
auto on_range(Method method) {
  return [method](RunStore& store, std::uint64_t start, std::uint64_t stop) -> Value {
    return (store.*method)({start, stop});
  };
}

}  // namespace

// These keep the GIL, so that each is one step for Ctrl-C and for other threads.
void bind_runs(py::module_& module) {
  py::class_<RunStore>(module, "RunStore")
      .def(py::init<const detail::Plan&>())
      .def("give", on_range<void>(&RunStore::give))
      .def("take_back", on_range<void>(&RunStore::take_back))
      .def("awaits", on_range<bool>(&RunStore::awaits))
      .def("finish", &finish_runs)
      .def("fail", &RunStore::fail)
      .def("fold", &RunStore::fold)
      .def("all_sums", &RunStore::all_sums)
      .def("outputs", &held_outputs)
      .def("missing", &missing_runs)
      .def("has_finished",
           [](const RunStore& self, std::uint64_t id) { return self.outputs(id) != nullptr; })
      .def("has_failed", [](const RunStore& self,
                            std::uint64_t id) { return self.state(id) == RunStore::State::failed; })
      .def("cause", [](const RunStore& self, std::uint64_t id) { return self.failures().at(id); })
      .def("holds_any", [](const RunStore& self, std::uint64_t start,
                           std::uint64_t stop) { return self.begun().meets({start, stop}); })
      .def("finished_ids", &RunStore::finished_ids)
      .def("failures", &RunStore::failures)
      .def("out", listing(&RunStore::out))
      .def("counted", listing(&RunStore::counted))
      .def("unfinished", listing(&RunStore::unfinished))
      .def("untouched", listing(&RunStore::untouched))
      .def("wanted", listing(&RunStore::wanted))
      .def("n", [](const RunStore& self,
                   bool drop) { return self.sums().n() + self.counted(drop).size(); })
      .def_property_readonly("sums", py::overload_cast<>(&RunStore::sums))
      .def_property_readonly("shape",
                             [](const RunStore& self) { return py::tuple(py::cast(self.shape())); })
      .def_property_readonly("frontier", &RunStore::frontier)
      .def_property_readonly("finished_count", &RunStore::finished_count)
      .def_property_readonly("failed_count",
                             [](const RunStore& self) { return self.failures().size(); });
}

}  // namespace sobolstream::bindings
