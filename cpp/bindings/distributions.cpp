#include <memory>
#include <mutex>

#include "bindings.hpp"
#include "sampling/marginal.hpp"
#include "sobolstream/distribution.hpp"

namespace sobolstream::bindings {
namespace {

/// A distribution whose quantiles come from Python, one call at a time whichever threads ask.
Distribution from_python(const py::function& ppf) {
  const auto shared = shared_function(ppf);
  return from_quantiles([shared](double* values, std::size_t count) {
    const std::scoped_lock lock(shared->mutex);  // before the GIL, or the two could deadlock
    with_gil([&] {
      const RowMajor found(call_python(shared->function, RowMajor(signed_size(count), values)));
      if (found.size() != signed_size(count)) {
        detail::refuse("A quantile function gave ", found.size(), " values for ", count,
                       " probabilities. It must give one for each.");
      }
      std::copy_n(found.data(), count, values);
    });
  });
}

}  // namespace

void bind_distributions(py::module_& module) {
  py::class_<Distribution>(module, "Distribution")
      .def("quantiles",
           [](const Distribution& self, const RowMajor& unit) {
             RowMajor values(unit.size(), unit.data());
             double* data = values.mutable_data();
             const auto count = static_cast<std::size_t>(values.size());
             {
               const Unlocked unlocked;
               self.quantiles(data, count);
             }
             return values;
           })
      .def("moved", &detail::moved)
      .def("truncated", &truncated)
      .def_property_readonly(
          "native", [](const Distribution& self) { return !detail::Marginal::of(self).custom; })
      .def_property_readonly(
          "constant", [](const Distribution& self) { return detail::Marginal::of(self).fixed(); })
      .def_static("uniform", &uniform)
      .def_static("log_uniform", &log_uniform)
      .def_static("triangular", &triangular)
      .def_static("normal", &normal)
      .def_static("truncated_normal", &truncated_normal)
      .def_static("log_normal", &log_normal)
      .def_static("exponential", &exponential)
      .def_static("weibull", &weibull)
      .def_static("gumbel", &gumbel)
      .def_static("integers", &integers)
      .def_static("discrete", &discrete)
      .def_static("from_python", &from_python);
}

}  // namespace sobolstream::bindings
