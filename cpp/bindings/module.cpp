#include <new>

#include "bindings.hpp"
#include "kernels/dispatch.hpp"
#include "sobolstream/model.hpp"
#include "support/limits.hpp"
#include "support/threads.hpp"

PYBIND11_MODULE(_core, module) {
  using namespace sobolstream;            // NOLINT(*-using-namespace)
  using namespace sobolstream::bindings;  // NOLINT(*-using-namespace)

  // pybind11 looks up NumPy's interface at the first array, and gives up the GIL to do so. A daemon
  // thread that is ended just then aborts the process, so the Python layer asks for it early.
  module.def("load_numpy", [] { py::dtype::of<double>(); });

  // A NaN is a bad value and a failure code is a run-time error, and one type reports both.
  const auto bases = py::make_tuple(py::handle(PyExc_ValueError), py::handle(PyExc_RuntimeError));
  static const py::handle error = py::exception<ModelError>(module, "ModelError", bases).release();
  py::register_local_exception_translator([](std::exception_ptr thrown) {
    try {
      std::rethrow_exception(std::move(thrown));
    } catch (const ModelError& found) {
      py::set_error(error, in_python(found.what()).c_str());
    } catch (const std::invalid_argument& found) {
      py::set_error(PyExc_ValueError, in_python(found.what()).c_str());
    } catch (const std::bad_alloc&) {
      py::set_error(PyExc_MemoryError,
                    "There is not enough memory. Each output has its own sums for every input, so "
                    "analyze fewer outputs at a time, or use fewer threads.");
    }
  });
  error.attr("__module__") = "sobolstream";

  module.attr("__version__") = SOBOLSTREAM_VERSION;
  module.attr("MAX_INPUTS") = detail::max_inputs;
  module.attr("MAX_ROWS") = detail::max_rows;
  module.attr("REPLICATES_FOR_TOL") = detail::replicates_for_tol;
  module.attr("FIRST_LOOK") = detail::first_look;
  module.def("instruction_sets", &kernels::available);
  module.def("instruction_set", [] { return kernels::active().name; });
  module.def("select_instruction_set", &kernels::select);
  module.def("thread_library", &detail::thread_library);
  module.def("usable_threads", &detail::usable_threads);
  module.def("cpu_quota", &detail::cpu_quota);
  detail::keep_callers_unbound();

  bind_distributions(module);
  bind_sobol(module);
  bind_moments(module);
  bind_models(module);
  bind_graphs(module);
  bind_pipeline(module);
  bind_assessment(module);
  bind_runs(module);
  bind_analyses(module);
  bind_indices(module);
  bind_screening(module);
}
