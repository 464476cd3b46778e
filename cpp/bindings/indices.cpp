#include <memory>
#include <optional>

#include "analyses/estimators.hpp"
#include "bindings.hpp"
#include "pipeline/stored.hpp"

namespace sobolstream::bindings {
namespace {

using detail::first_names;
using detail::IndexLayout;
using detail::Moments;
using detail::Problem;
using detail::Scheme;
using detail::total_names;
using Name = std::optional<std::string>;

/// Python spells the first enumerator, `none`, as None.
template <class Enum, class Names>
Enum parse_estimator(const char* option, const Name& name, const Names& names) {
  if (!name) return Enum::none;
  return static_cast<Enum>(1 + parse<int>(option, *name, {names.begin() + 1, names.end()}));
}

std::optional<Second> parse_second(const Name& name) {
  if (!name) return {};
  return parse<Second>("second_order", *name, {"saltelli", "owen"});
}

Estimators parse_estimators(const Name& first, const Name& total, std::vector<double> mean = {}) {
  return {parse_estimator<First>("first", first, first_names),
          parse_estimator<Total>("total", total, total_names), std::move(mean)};
}

/// The design that gives all these pairs of estimators. Its formula is chosen afterwards.
detail::Analysis indices(const std::shared_ptr<Problem>& problem,
                         const std::vector<std::pair<Name, Name>>& pairs, const Name& second,
                         bool scattered, bool stochastic) {
  std::vector<Estimators> all;
  all.reserve(pairs.size());
  for (const auto& [first, total] : pairs) all.push_back(parse_estimators(first, total));
  Scheme scheme = Scheme::of(*problem, all.at(0).first, all.at(0).total, second.has_value());
  for (const Estimators& more : all) scheme.require(more.first, more.total);
  scheme.complete(parse_second(second).value_or(Second::saltelli),
                  scattered ? Sampler::random : Sampler::sobol, stochastic);
  return {index_design(problem, scheme), std::make_shared<const IndexLayout>(scheme), {}};
}

Formula formula(const Moments& moments, const Name& first, const Name& total,
                std::vector<double> mean, const Name& second) {
  return {index_formula(IndexLayout::of(moments), parse_estimators(first, total, std::move(mean)),
                        moments.outputs(), parse_second(second))};
}

Name second_of(const Scheme& scheme) {
  return scheme.second_order ? Name(scheme.mirrored ? "owen" : "saltelli") : std::nullopt;
}

/// Each array is (runs, rows, outputs), with any strides, and they come in the order of the runs.
/// Returns their sums, or nothing if they went straight into those so far.
std::optional<Moments> sum_stored(Moments& so_far, const std::vector<py::array_t<double>>& arrays,
                                  const detail::Shape& shape, bool swapped, bool third,
                                  std::optional<std::uint64_t> start, const std::string& on_failure,
                                  int threads) {
  const Scheme& scheme = IndexLayout::of(so_far)->scheme;
  const auto layout =
      stored_layout(scheme.groups, swapped, third, parse_second(second_of(scheme)), &so_far);
  detail::Stored stored{{}, static_cast<std::size_t>(arrays.at(0).shape(1)), start};
  for (const auto& array : arrays) {
    for (py::ssize_t run = 0; run < array.shape(0); ++run) {
      stored.runs.push_back({array.data() + run * (array.strides(0) / 8), array.strides(1) / 8,
                             array.strides(2) / 8});
    }
  }
  if (add_in_place(so_far, *layout, shape, stored)) return {};
  const std::uint64_t next_row = so_far.next_row();
  const int sections = so_far.sections();
  const OnFailure policy = parse_on_failure(on_failure);
  const py::none silent;
  const Unlocked unlocked;
  return detail::sum_stored({layout, shape, 1, sections}, stored, next_row, policy, threads,
                            interruptible(silent));
}

}  // namespace

void bind_indices(py::module_& module) {
  module.attr("FIRST") = std::vector(std::begin(first_names) + 1, std::end(first_names));
  module.attr("TOTAL") = std::vector(std::begin(total_names) + 1, std::end(total_names));
  module.def("indices", &indices, "problem"_a, "pairs"_a, "second"_a, "scattered"_a,
             "stochastic"_a = false);
  module.def("index_formula", &formula);
  module.def("sum_stored", &sum_stored);
  module.def("merge_stored", &detail::merge_stored);
  module.def("blank_sums", [](std::size_t groups, const Name& second, int sections) {
    return Moments(
        {detail::stored_layout(groups, second.has_value(), false, parse_second(second), nullptr),
         {},
         1,
         sections});
  });
  module.def("read_sums", [](std::string_view bytes) {
    return detail::index_moments_from_bytes(unsigned_data(bytes), bytes.size());
  });
  module.def("scheme_of", [](const Moments& moments) {
    const Scheme& scheme = IndexLayout::of(moments)->scheme;
    return py::make_tuple(scheme.groups, second_of(scheme), scheme.dependent);
  });
}

}  // namespace sobolstream::bindings
