#include "analyses/further.hpp"

#include <tuple>

#include "analyses/reordering.hpp"
#include "bindings.hpp"

namespace sobolstream::bindings {
namespace {

using HeldProblem = std::shared_ptr<detail::Problem>;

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
  return py::make_tuple(shaped(found.corrected), shaped(found.raw), found.bins);
}

}  // namespace

void bind_further(py::module_& module) {
  module.def("subset_indices",
             [](const HeldProblem& problem, const std::vector<Subset>& subsets, bool interactions) {
               return detail::subset_analysis(problem, subsets, interactions);
             });
  module.def("generalized_index", [](const HeldProblem& problem,
                                     const std::vector<std::tuple<Subset, Subset, double>>& terms) {
    std::vector<Weight> weights;
    weights.reserve(terms.size());
    for (const auto& [u, v, weight] : terms) weights.push_back({u, v, weight});
    return detail::generalized_analysis(problem, weights);
  });
  module.def("shapley",
             [](const HeldProblem& problem) { return detail::shapley_analysis(problem); });
  module.def("dimensions", [](const HeldProblem& problem, double share, std::optional<bool> exact) {
    return detail::dimension_analysis(problem, share, exact);
  });
  module.def("extremes", [](const HeldProblem& problem, int p, const std::string& kind) {
    return detail::extreme_analysis(
        problem, p, parse<ExtremeKind>("kind", kind, {"pick_freeze", "fourier", "walsh"}));
  });
  module.def("reorder", &reorder);
}

}  // namespace sobolstream::bindings
