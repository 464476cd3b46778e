#include "sobolstream/sobol.hpp"

#include "bindings.hpp"

namespace sobolstream::bindings {

void bind_sobol(py::module_& module) {
  py::class_<Sobol>(module, "Sobol")
      .def(py::init([](std::size_t dimensions, const std::string& scramble, std::uint64_t seed) {
        return Sobol(dimensions, detail::parse_scramble(scramble), seed);
      }))
      .def("fill", [](const Sobol& self, std::uint64_t start, py::array out, int threads) {
        const bool by_rows = (out.flags() & py::array::c_style) != 0;
        if (!py::isinstance<py::array_t<double>>(out) || out.ndim() != 2 ||
            out.shape(1) != signed_size(self.dimensions()) || !out.writeable() ||
            (!by_rows && (out.flags() & py::array::f_style) == 0)) {
          detail::refuse("out must be a writable, contiguous float64 array with ",
                         self.dimensions(), " columns. Make it with numpy.empty((n, d)).");
        }
        auto* data = static_cast<double*>(out.mutable_data());
        const auto count = static_cast<std::size_t>(out.shape(0));
        const Unlocked unlocked;
        (self.*(by_rows ? &Sobol::points : &Sobol::columns))(start, count, data, threads);
      });
}

}  // namespace sobolstream::bindings
