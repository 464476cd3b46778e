#include <limits>
#include <memory>

#include "bindings.hpp"
#include "pipeline/plan.hpp"

namespace sobolstream::bindings {
namespace {

using detail::Evaluator;

// An Evaluator holds Python functions as plain handles, so that threads may copy it without the
// GIL. keep_alive ties those functions to its Python object.

struct Release {
  void operator()(double* cells) const { detail::Aligned<double>().deallocate(cells, 0); }
};

py::object id_range(const detail::RunIds& ids, std::size_t rows) {
  return py::module_::import("builtins").attr("range")(ids.first, ids.id(rows), ids.step);
}

/// The model gets a new array each time, so that it may change it, keep it or return part of it.
Evaluator python_model(const py::function& function, const detail::Shape& shape, bool vectorized,
                       bool wants_ids) {
  const auto outputs = static_cast<std::size_t>(detail::count_outputs(shape));
  const auto call = [model = py::handle(function), outputs, wants_ids](
                        const double* x, std::size_t rows, std::size_t inputs, double* y,
                        const detail::RunIds& ids) {
    // Copied before the GIL is taken, so that a pool's other threads need not wait for it.
    std::unique_ptr<double, Release> copy(detail::Aligned<double>().allocate(rows * inputs));
    std::copy_n(x, rows * inputs, copy.get());
    with_gil([&] {
      if (PyErr_CheckSignals() != 0) throw py::error_already_set();
      const py::capsule owner(copy.get(),
                              [](void* cells) { Release()(static_cast<double*>(cells)); });
      const ColumnMajor points({signed_size(rows), signed_size(inputs)}, copy.release(), owner);
      const RowMajor values(wants_ids ? call_python(model, points, id_range(ids, rows))
                                      : call_python(model, points));
      if (values.size() != signed_size(rows * outputs)) throw std::logic_error("unchecked outputs");
      std::copy_n(values.data(), rows * outputs, y);
    });
    return 0;
  };
  return {vectorized ? Evaluator::Style::vectorized : Evaluator::Style::one_row, shape, call};
}

Evaluator compiled_model(std::uintptr_t address, std::uintptr_t data, const detail::Shape& shape,
                         const py::object& explain) {
  detail::check_size(1, detail::count_outputs(shape));
  // NOLINTBEGIN(*-no-int-to-ptr): ctypes and Numba give addresses as integers
  const Model model(reinterpret_cast<Model::CFunction>(address),
                    static_cast<std::size_t>(detail::count_outputs(shape)),
                    reinterpret_cast<void*>(data));
  // NOLINTEND(*-no-int-to-ptr)
  const auto call = [model](const double* x, std::size_t rows, std::size_t inputs, double* y,
                            const detail::RunIds& /*ids*/) { return model(x, rows, inputs, y); };
  Evaluator evaluator{Evaluator::Style::compiled, shape, call};
  if (!explain.is_none()) {
    evaluator.explain = [tell = py::handle(explain)](const auto& x, const std::string& where) {
      with_gil(
          [&] { call_python(tell, RowMajor(signed_size(x.size()), x.data()), py::str(where)); });
    };
  }
  return evaluator;
}

/// Runs a compiled model on an array, and returns the outputs as (outputs, rows).
RowMajor evaluate(const Evaluator& model, const ColumnMajor& x) {
  RowMajor y({static_cast<py::ssize_t>(detail::count_outputs(model.shape)), x.shape(0)});
  double* out = y.mutable_data();
  std::fill_n(out, y.size(), std::numeric_limits<double>::quiet_NaN());
  const auto rows = static_cast<std::size_t>(x.shape(0));
  const auto inputs = static_cast<std::size_t>(x.shape(1));
  int code = 0;
  if (rows > 0) {
    const Unlocked unlocked;
    code = model.call(x.data(), rows, inputs, out, {});
  }
  if (code != 0) throw ModelError(detail::text("The model returned the failure code ", code, "."));
  return y;
}

/// The C function of all test models. `data` holds the formula's number, then its parameters.
int test_model(const double* x, std::int64_t rows, std::int64_t inputs, double* y,
               std::int64_t /*outputs*/, void* data) {
  const auto* numbers = static_cast<const double*>(data);
  kernels::active().test_model(static_cast<kernels::TestModel>(static_cast<int>(numbers[0])),
                               numbers + 1, x, static_cast<std::size_t>(rows),
                               static_cast<std::size_t>(inputs), y);
  return 0;
}

}  // namespace

void bind_models(py::module_& module) {
  py::class_<Evaluator>(module, "Evaluator")
      .def_static("python", &python_model, "function"_a, "shape"_a, "vectorized"_a,
                  "wants_ids"_a = false, py::keep_alive<0, 1>())
      .def_static("compiled", &compiled_model, py::keep_alive<0, 4>())
      .def(
          "copy", [](const Evaluator& self) { return self; }, py::keep_alive<0, 1>())
      .def("evaluate", &evaluate);
  module.attr("TEST_MODEL") = reinterpret_cast<std::uintptr_t>(&test_model);
  module.attr("TEST_FORMULAS") = py::make_tuple("sum", "reciprocal_sum", "product", "g_function",
                                                "minimum", "ishigami", "tanh", "piston", "flood");
  module.def("capsule_addresses", [](const py::capsule& capsule) {
    return py::make_tuple(reinterpret_cast<std::uintptr_t>(capsule.get_pointer()),
                          reinterpret_cast<std::uintptr_t>(PyCapsule_GetContext(capsule.ptr())));
  });
}

}  // namespace sobolstream::bindings
