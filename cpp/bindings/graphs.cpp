// Graphs of traced models, whose operations are NumPy's own inner loops or the core's.
#include <cstring>
#include <memory>

#include "bindings.hpp"
#include "graph/loops.hpp"
#include "pipeline/plan.hpp"

namespace sobolstream::bindings {
namespace {

using detail::Graph;
using Values = py::array_t<Graph::Value, py::array::c_style | py::array::forcecast>;

/// The first fields of NumPy's PyUFuncObject, which are public and the same in NumPy 1 and 2.
/// Spelling them out spares the build NumPy's headers, and the wheel their version.
struct Ufunc {
  PyObject base;
  int nin, nout, nargs, identity;
  kernels::Loop* functions;
  void* const* data;
  int ntypes;
};

std::vector<detail::Type> as_types(const std::vector<int>& numbers) {
  std::vector<detail::Type> types;
  types.reserve(numbers.size());
  for (const int number : numbers) types.push_back(static_cast<detail::Type>(number));
  return types;
}

std::size_t add_operation(Graph& graph, detail::Operation operation) {
  graph.operations.push_back(std::move(operation));
  return graph.operations.size() - 1;
}

/// `loop` is a place in the ufunc's `types`.
std::size_t add_ufunc(Graph& graph, const py::object& object, int loop,
                      const std::vector<int>& types, std::size_t result) {
  if (!py::isinstance(object, py::module_::import("numpy").attr("ufunc"))) {
    throw py::type_error("not a ufunc");
  }
  const auto* ufunc = reinterpret_cast<const Ufunc*>(object.ptr());
  const auto same = [&](const char* name, int value) {
    return object.attr(name).cast<int>() == value;
  };
  if (!same("nin", ufunc->nin) || !same("nargs", ufunc->nargs) || !same("ntypes", ufunc->ntypes) ||
      loop < 0 || loop >= ufunc->ntypes || ufunc->functions[loop] == nullptr) {
    throw py::type_error("This NumPy does not show the loops of " + std::string(py::str(object)) +
                         ". Leave out sobolstream.trace.");
  }
  detail::Operation operation{ufunc->functions[loop],
                              ufunc->data != nullptr ? ufunc->data[loop] : nullptr,
                              static_cast<std::size_t>(ufunc->nin),
                              {},
                              result};
  for (const detail::Type type : as_types(types)) operation.sizes.push_back(detail::size_of(type));
  return add_operation(graph, std::move(operation));
}

void add_constants(Graph& graph, const py::bytes& bytes, std::size_t size) {
  const std::string_view all = bytes;
  for (std::size_t at = 0; at + size <= all.size(); at += size) {
    Graph::Constant constant{};
    std::memcpy(constant.data(), all.data() + at, std::min(size, sizeof constant));
    graph.add_constant(constant);
  }
}

/// The operands of each node lie along the last axis.
void add_nodes(Graph& graph, std::uint32_t operation, const Values& operands) {
  const std::size_t arity = graph.operations.at(operation).arity;
  for (std::size_t at = 0; at + arity <= static_cast<std::size_t>(operands.size()); at += arity) {
    graph.add_node(operation, operands.data() + at);
  }
}

/// A loop signals an error by setting it in its thread's Python state. So that state must outlast
/// the loops, also on threads that Python does not know.
void raise_signalled(const std::function<void()>& run_loops) {
  with_gil([&] {
    {
      const Unlocked unlocked;
      run_loops();
    }
    if (PyErr_Occurred() != nullptr) throw py::error_already_set();
  });
}

detail::Evaluator finish(Graph& graph, const Values& outputs, const detail::Shape& shape,
                         bool may_signal) {
  graph.outputs.assign(outputs.data(), outputs.data() + outputs.size());
  if (may_signal) graph.guard = raise_signalled;
  return detail::Evaluator::of(std::make_shared<const Graph>(graph), shape);
}

}  // namespace

void bind_graphs(py::module_& module) {
  py::class_<Graph>(module, "Graph")
      .def(py::init<std::size_t>())
      .def("add_ufunc", &add_ufunc, py::keep_alive<1, 2>())
      .def("add_operation",
           [](Graph& self, const std::string& name, const std::vector<int>& types) {
             return add_operation(self, detail::own_operation(name, as_types(types)));
           })
      .def("add_constants", &add_constants)
      .def("add_nodes", &add_nodes)
      .def("finish", &finish, py::keep_alive<0, 1>());
}

}  // namespace sobolstream::bindings
