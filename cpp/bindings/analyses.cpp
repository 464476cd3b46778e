#include <tuple>

#include "analyses/catalogue.hpp"
#include "analyses/piecewise.hpp"
#include "analyses/reordering.hpp"
#include "analyses/terms.hpp"
#include "bindings.hpp"

namespace sobolstream::bindings {
namespace {

using HeldProblem = std::shared_ptr<detail::Problem>;

/// pybind11 holds a problem that is not const.
template <class... Settings>
auto analysis(detail::Analysis (*make)(const detail::SharedProblem&, Settings...)) {
  return [make](const HeldProblem& problem, Settings... settings) {
    return make(problem, settings...);
  };
}

detail::Analysis generalized(const HeldProblem& problem,
                             const std::vector<std::tuple<Subset, Subset, double>>& terms) {
  std::vector<Weight> weights;
  weights.reserve(terms.size());
  for (const auto& [u, v, weight] : terms) weights.push_back({u, v, weight});
  return detail::generalized_analysis(problem, weights);
}

detail::Analysis extremes(const HeldProblem& problem, int p, const std::string& kind) {
  return detail::extreme_analysis(
      problem, p, parse<ExtremeKind>("kind", kind, {"pick_freeze", "fourier", "walsh"}));
}

/// x is (rows, inputs) and y is (rows, outputs). Each array that comes back is (outputs, inputs).
py::tuple reorder(const py::array_t<double>& x, const RowMajor& y, int threads) {
  const detail::DataTable table{{x.data(), x.strides(0) / 8, x.strides(1) / 8},
                                y.data(),
                                static_cast<std::size_t>(x.shape(0)),
                                static_cast<std::size_t>(x.shape(1)),
                                static_cast<std::size_t>(y.shape(1))};
  const py::none silent;
  detail::Reordered found;
  {
    const Unlocked unlocked;
    found = detail::reorder(table, threads, interruptible(silent));
  }
  const auto shaped = [&](const std::vector<double>& values) {
    return RowMajor({y.shape(1), x.shape(1)}, values.data());
  };
  return py::make_tuple(shaped(found.corrected), shaped(found.raw), found.bins, found.edges);
}

/// Returns each output's share, the degrees of freedom, and the squares of the residuals.
py::tuple fit_piecewise(const RowMajor& column, const RowMajor& y, const RowMajor& edges,
                        bool sloped) {
  if (y.ndim() != 2 || y.shape(0) == 0 || column.size() != y.shape(0))
    throw py::value_error("Give a value of the column for each row of y.");
  const detail::SortedRuns runs{column.data(), y.data(), static_cast<std::size_t>(y.shape(0)),
                                static_cast<std::size_t>(y.shape(1))};
  RowMajor squares({y.shape(0), y.shape(1)});
  const std::vector<double> limits(edges.data(), edges.data() + edges.size());
  double* written = squares.mutable_data();
  detail::PiecewiseFit fit{};
  {
    const Unlocked unlocked;
    fit = detail::fit_piecewise(runs, limits, sloped, written);
  }
  return py::make_tuple(RowMajor(y.shape(1), fit.shares.data()), fit.freedom, squares);
}

template <class Real>
py::array_t<Real> multiply_terms(const py::array_t<Real, py::array::c_style>& factors,
                                 const py::array_t<std::int64_t, py::array::c_style>& places) {
  const std::int64_t* own = places.data();
  if (factors.ndim() != 2 || places.ndim() != 2 ||
      std::any_of(own, own + places.size(), [&](auto place) { return place >= factors.shape(0); }))
    throw py::value_error(
        "Give (factors, points) and (terms, inputs) of places among the factors.");
  py::array_t<Real> values({places.shape(0), factors.shape(1)});
  Real* written = values.mutable_data();
  {
    const Unlocked unlocked;
    detail::multiply_terms(factors.data(), static_cast<std::size_t>(factors.shape(1)), own,
                           static_cast<std::size_t>(places.shape(0)),
                           static_cast<std::size_t>(places.shape(1)), written);
  }
  return values;
}

}  // namespace

void bind_analyses(py::module_& module) {
  module.def("subset_indices", analysis(detail::subset_analysis));
  module.def("plain_sample", analysis(detail::sample_analysis));
  module.def("shapley", analysis(detail::shapley_analysis));
  module.def("morris", analysis(detail::morris_analysis));
  module.def("dimensions", analysis(detail::dimension_analysis));
  module.def("derivative_bounds", analysis(detail::derivative_analysis));
  module.def("poincare_constant", &poincare_constant);
  module.def("generalized_index", &generalized);
  module.def("extremes", &extremes);
  module.def("fit_piecewise", &fit_piecewise);
  module.def("multiply_terms", &multiply_terms<double>);
  module.def("multiply_terms", &multiply_terms<float>);
  module.def("reorder", &reorder);
}

}  // namespace sobolstream::bindings
