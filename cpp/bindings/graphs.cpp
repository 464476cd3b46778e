// Graphs of traced models, whose operations are NumPy's own inner loops or the core's.
#include <cfenv>
#include <cstring>
#include <map>
#include <memory>

#include "bindings.hpp"
#include "graph/fusion.hpp"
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

/// `loop` is a place in the ufunc's `types`. `traps` are keywords of np.errstate.
std::size_t add_ufunc(Graph& graph, const py::object& object, int loop,
                      const std::vector<int>& types, std::size_t result,
                      const std::vector<std::string>& traps) {
  const py::module_ numpy = py::module_::import("numpy");
  if (!py::isinstance(object, numpy.attr("ufunc"))) throw py::type_error("not a ufunc");
  const auto* ufunc = reinterpret_cast<const Ufunc*>(object.ptr());
  const auto same = [&](const char* name, int value) {
    return object.attr(name).cast<int>() == value;
  };
  if (!same("nin", ufunc->nin) || !same("nargs", ufunc->nargs) || !same("ntypes", ufunc->ntypes) ||
      loop < 0 || loop >= ufunc->ntypes || ufunc->functions[loop] == nullptr) {
    throw py::type_error("This NumPy does not show the loops of " + std::string(py::str(object)) +
                         ". Leave out sobolstream.trace.");
  }
  detail::Operation operation{detail::Opcode::other,
                              ufunc->functions[loop],
                              ufunc->data != nullptr ? ufunc->data[loop] : nullptr,
                              static_cast<std::size_t>(ufunc->nin),
                              {},
                              result};
  for (const detail::Type type : as_types(types)) operation.sizes.push_back(detail::size_of(type));
  const std::map<std::string, int> flags = {{"divide", FE_DIVBYZERO},
                                            {"over", FE_OVERFLOW},
                                            {"under", FE_UNDERFLOW},
                                            {"invalid", FE_INVALID}};
  for (const std::string& trap : traps) operation.traps |= flags.at(trap);
  const auto name = object.attr("__name__").cast<std::string>();
  const py::dict names = numpy.attr("__dict__");
  if (traps.empty() && names.contains(name) && object.is(names[name.c_str()])) {
    operation.code = detail::opcode_of(name, as_types(types));
  }
  return graph.add_operation(std::move(operation));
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
/// the loops, also on threads that Python does not know. If there is a lock, they run under it.
void raise_signalled(const std::function<void()>& run_loops, py::handle lock) {
  with_gil([&] {
    if (!lock.is_none()) call_python(lock.attr("acquire"));
    {
      const Unlocked unlocked;
      run_loops();
    }
    std::exception_ptr error;
    if (PyErr_Occurred() != nullptr) error = std::make_exception_ptr(py::error_already_set());
    if (!lock.is_none()) call_python(lock.attr("release"));
    if (error) std::rethrow_exception(error);
  });
}

using SharedGraph = std::shared_ptr<Graph>;

SharedGraph finish(Graph& graph, const Values& outputs, bool exact, bool checked) {
  graph.outputs.assign(outputs.data(), outputs.data() + outputs.size());
  return std::make_shared<Graph>(detail::simplified(graph, {exact, checked}));
}

/// `unmet` is called with a point that fails a check, and must raise.
detail::Evaluator evaluator_of(const SharedGraph& graph, const detail::Shape& shape,
                               const py::function& unmet) {
  return detail::Evaluator::of(graph, shape, [tell = py::handle(unmet)](const auto& x) {
    with_gil([&] { call_python(tell, RowMajor(signed_size(x.size()), x.data())); });
  });
}

/// Returns the outputs as (outputs, rows), and the rows that fail a check.
py::tuple probe(const Graph& graph, const ColumnMajor& x) {
  if (x.ndim() != 2 || x.shape(1) != signed_size(graph.inputs))
    throw std::logic_error("not a sample");
  RowMajor y({signed_size(graph.outputs.size()), x.shape(0)});
  double* out = y.mutable_data();
  const auto rows = static_cast<std::size_t>(x.shape(0));
  std::vector<std::size_t> failed;
  {
    const Unlocked unlocked;
    failed = detail::Tape(graph).run(x.data(), out, rows, rows);
  }
  return py::make_tuple(y, failed);
}

SharedGraph fused(const detail::Fusion& fusion, const std::vector<std::uintptr_t>& addresses) {
  std::vector<detail::MachineCode> code;
  code.reserve(addresses.size());
  for (const std::uintptr_t address : addresses) {
    // NOLINTNEXTLINE(*-no-int-to-ptr): llvmlite gives addresses as integers
    code.push_back(reinterpret_cast<detail::MachineCode>(address));
  }
  return std::make_shared<Graph>(fusion.fused(code));
}

}  // namespace

void bind_graphs(py::module_& module) {
  py::class_<Graph, SharedGraph>(module, "Graph")
      .def(py::init<std::size_t>())
      .def("add_ufunc", &add_ufunc, py::keep_alive<1, 2>())
      .def("add_operation",
           [](Graph& self, const std::string& name, const std::vector<int>& types) {
             return self.add_operation(detail::own_operation(name, as_types(types)));
           })
      .def("add_constants", &add_constants)
      .def("add_nodes", &add_nodes)
      .def(
          "watch_errors",
          [](Graph& self, py::handle lock) {
            self.guard = [lock](const auto& run_loops) { raise_signalled(run_loops, lock); };
          },
          py::keep_alive<1, 2>())
      .def("finish", &finish, "outputs"_a, "exact"_a, "checked"_a, py::keep_alive<0, 1>())
      .def("probe", &probe)
      .def("evaluator", &evaluator_of, py::keep_alive<0, 1>(), py::keep_alive<0, 3>());
  py::class_<detail::Fusion>(module, "Fusion")
      .def(py::init<SharedGraph>(), py::keep_alive<1, 2>())
      .def("functions", &detail::Fusion::functions)
      .def_property_readonly("fused_nodes", &detail::Fusion::fused_nodes)
      .def("fused", &fused, py::keep_alive<0, 1>());
}

}  // namespace sobolstream::bindings
