#include "analyses/morris.hpp"
#include "bindings.hpp"
#include "screening/conclusion.hpp"

namespace sobolstream::bindings {
namespace {

using detail::Search;

RowMajor search_points(const Search& search, std::uint64_t start, std::uint64_t stop) {
  RowMajor x({signed_size(stop - start), signed_size(search.runs().problem().size())});
  search.runs().points({start, stop}, x.mutable_data());
  return x;
}

void take_round(Search& search, const RowMajor& y) {
  const std::size_t count = search.runs().size() - search.runs().done();
  if (y.ndim() != 2 || y.shape(0) != signed_size(count)) {
    throw std::logic_error("outputs for other runs");
  }
  search.take(y.data(), static_cast<std::size_t>(y.shape(1)));
}

std::vector<detail::RunId> repeated_runs(const Search& search) {
  std::vector<detail::RunId> ids;
  for (const auto& [base, again] : search.repeats()) {
    if (again == base + 1) ids.push_back(again);
  }
  return ids;
}

py::dict conclusion(const Search& search, const detail::Context& context) {
  const auto [found, findings, centre] = detail::conclude(search, context);
  const auto field = [](const std::vector<double>& values, const Interval& ci) {
    return py::make_tuple(array_of(values), array_of(ci.low), array_of(ci.high));
  };
  return py::dict("important"_a = found.important, "mean"_a = field(found.mean, found.mean_ci),
                  "total_order"_a = field(found.total_order, found.total_order_ci),
                  "rest"_a = field(found.rest, found.rest_ci),
                  "variance"_a = array_of(found.variance), "failed"_a = found.failed,
                  "advice"_a = found.advice, "centre"_a = array_of(centre),
                  "findings"_a = tuples_of(findings, context.earlier.size()));
}

/// `ends` is (trajectories, 2, *outputs), and `effects` is (trajectories, groups, *outputs).
detail::Moments trajectory_sums(const detail::Plan& plan, const RowMajor& ends,
                                const RowMajor& effects) {
  const auto groups = signed_size(plan.analysis().design->problem().groups.size());
  if (ends.ndim() < 2 || ends.shape(1) != 2 || 2 * effects.size() != groups * ends.size()) {
    throw std::logic_error("effects of other trajectories");
  }
  return detail::trajectory_sums(plan.analysis(), {static_cast<std::size_t>(ends.shape(0)),
                                                   {ends.shape() + 2, ends.shape() + ends.ndim()},
                                                   ends.data(),
                                                   effects.data()});
}

}  // namespace

void bind_screening(py::module_& module) {
  py::class_<Search>(module, "Search")
      .def(py::init<const std::shared_ptr<detail::Problem>&, std::uint64_t>())
      .def("allow", &Search::allow)
      .def("take", &take_round)
      .def("points", &search_points)
      .def("conclusion", &conclusion)
      .def("digest",
           [](const Search& self, std::size_t count) { return self.runs().digest(count); })
      .def_property_readonly("done", [](const Search& self) { return self.runs().done(); })
      .def_property_readonly("stop", [](const Search& self) { return self.runs().size(); })
      .def_property_readonly("bases", [](const Search& self) { return self.measurement().bases; })
      .def_property_readonly("repeated_runs", &repeated_runs);
  module.attr("LEAST_SCREENING_RUNS") = Search::least_runs;
  module.attr("MOST_SCREENING_RUNS") = Search::most_runs;
  module.def("trajectory_sums", &trajectory_sums);
}

}  // namespace sobolstream::bindings
