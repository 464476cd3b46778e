#include "scheme.hpp"

#include <algorithm>
#include <utility>

#include "dependent.hpp"
#include "support/limits.hpp"
#include "support/message.hpp"

namespace sobolstream::detail {
namespace {

/// The flags, in the order of their bits in a tag.
constexpr bool Scheme::* flags[] = {&Scheme::paired,       &Scheme::swapped,  &Scheme::third,
                                    &Scheme::second_order, &Scheme::binned,   &Scheme::dependent,
                                    &Scheme::for_total,    &Scheme::for_first};

constexpr std::size_t matrix_a = 0;
constexpr std::size_t matrix_b = 1;
constexpr std::size_t matrix_c = 2;

/// A lower bound on the sums, known before any is allocated.
double fewest_sums(const Scheme& scheme) {
  const auto groups = static_cast<double>(scheme.groups);
  return scheme.second_order ? groups * groups / 2 : groups;
}

}  // namespace

Scheme Scheme::of(const Problem& problem, First first, Total total, bool second_order) {
  if (first == First::none && total == Total::none && !second_order) {
    refuse("No estimator is chosen for either the first-order or the total index. Keep one.");
  }
  Scheme scheme;
  scheme.groups = problem.groups.size();
  scheme.paired = scheme.swapped = scheme.second_order = second_order;
  scheme.dependent = problem.copula.size() > 0;
  scheme.fixed = problem.fixed_groups();
  scheme.require(first, total);
  return scheme;
}

void Scheme::require(First first, Total total) {
  const bool direct = first != First::none && first != First::dlr;
  paired = paired || total != Total::none || direct;
  for_total = for_total || (dependent && total != Total::none);
  for_first = for_first || (dependent && direct);
  swapped = swapped || first == First::azzini || total == Total::azzini;
  third = third || first == First::owen;
  binned = binned || first == First::dlr;
}

bool Scheme::gives(First first, Total total) const {
  Scheme wider = *this;
  wider.require(first, total);
  return wider.tag() == tag();
}

std::size_t Scheme::runs() const {
  return paired ? 2 + groups * (step_sets() + (swapped ? 1U : 0U) + (third ? 1U : 0U)) : 1;
}

std::vector<std::uint64_t> Scheme::tag() const {
  std::vector<std::uint64_t> words{static_cast<std::uint64_t>(Tag::indices), groups, 0};
  for (std::size_t bit = 0; bit < std::size(flags); ++bit) {
    if (this->*flags[bit]) words[2] |= 1U << bit;
  }
  for (const std::size_t group : fixed) words.push_back(group);
  return words;
}

Scheme Scheme::from_tag(const std::vector<std::uint64_t>& tag) {
  if (tag.size() < 3 || tag[0] != static_cast<std::uint64_t>(Tag::indices)) {
    refuse("The saved accumulator is of another analysis than first-order and total indices.");
  }
  Scheme scheme;
  scheme.groups = tag[1];
  for (std::size_t bit = 0; bit < std::size(flags); ++bit) scheme.*flags[bit] = tag[2] >> bit & 1;
  scheme.fixed.assign(tag.begin() + 3, tag.end());
  const bool consistent =
      (scheme.paired || (scheme.binned && !scheme.swapped && !scheme.third)) &&
      (scheme.swapped || !scheme.second_order) &&
      (scheme.dependent ? !scheme.swapped && !scheme.third &&
                              scheme.paired == (scheme.for_total || scheme.for_first)
                        : !scheme.for_total && !scheme.for_first);
  if (!consistent || scheme.tag() != tag || scheme.groups < 1 || scheme.groups > max_inputs ||
      std::any_of(tag.begin() + 3, tag.end(), [&](auto g) { return g >= scheme.groups; })) {
    refuse_damaged("its design is impossible");
  }
  return scheme;
}

IndexLayout::IndexLayout(const Scheme& wanted)
    : Layout(wanted.tag(), wanted.runs()), scheme(wanted) {
  check_size(fewest_sums(scheme) * kernels::lanes, 1);
  const auto d = static_cast<Slot>(scheme.groups);
  if (scheme.binned) bin(d);
  a = anchor(0);
  if (!scheme.paired) return;
  b = anchor(static_cast<Slot>(runs() - 1));
  ab = pair(a.feature, b.feature);
  for (Slot i = 0; i < d * scheme.step_sets(); ++i) {
    const Feature delta = step(1 + i, a.slot, a.feature, b.feature);
    steps.push_back({delta, delta.sum + 1, delta.sum + 2, delta.sum + 3});
  }
  for (Slot i = 0; i < d && scheme.swapped; ++i) {
    const Feature eta = difference(1 + d + i, b.slot);
    const Feature gap = difference(1 + i, 1 + d + i);
    swaps.push_back({eta, pair(eta, eta), pair(eta, steps[i].delta), pair(gap, gap),
                     scheme.second_order ? pair(eta, a.feature) : 0});
  }
  for (Slot i = 0; i < d && scheme.third; ++i) {
    theta_delta.push_back(pair(difference(b.slot - d + i, b.slot), steps[i].delta));
  }
  for (const std::size_t group : scheme.fixed) {  // a constant from another matrix changes nothing
    for (auto run = static_cast<Slot>(1 + group); run < b.slot; run += d) {
      repeat(run, run <= steps.size() ? a.slot : b.slot);
    }
  }
  eta_delta = static_cast<Sum>(sums());
  for (Slot j = 0; j < d && scheme.second_order; ++j) {
    for (Slot k = j + 1; k < d; ++k) pair(swaps[j].eta, steps[k].delta);
  }
}

std::shared_ptr<const IndexLayout> IndexLayout::of(const Moments& moments) {
  Scheme::from_tag(moments.layout().tag());  // only an IndexLayout has such a tag
  return std::static_pointer_cast<const IndexLayout>(moments.kind().layout);
}

std::shared_ptr<const Design> index_design(const std::shared_ptr<const Problem>& problem,
                                           const Scheme& scheme) {
  if (scheme.binned && scheme.groups != problem->size()) {
    refuse("\"dlr\" bins one input at a time, so it has no index for a group. Use another ",
           "first-order estimator.");
  }
  if (scheme.second_order) problem->need_independence("The second order");
  if (scheme.swapped) problem->need_independence("The estimator \"azzini\"");
  if (scheme.third) problem->need_independence("The estimator \"owen\"");
  std::vector<Hybrid> runs{{matrix_a}};
  const auto add = [&](std::size_t base, std::size_t donor) {
    for (std::size_t g = 0; g < scheme.groups; ++g) runs.push_back({base, donor, {g}});
  };
  for (std::size_t set = 0; set < scheme.step_sets(); ++set) add(matrix_a, matrix_b);
  if (scheme.swapped) add(matrix_b, matrix_a);
  if (scheme.third) add(matrix_b, matrix_c);
  if (scheme.paired) runs.push_back({matrix_b});
  if (scheme.dependent) return dependent_design(problem, scheme, std::move(runs));
  const std::size_t matrices = 1U + (scheme.paired ? 1U : 0U) + (scheme.third ? 1U : 0U);
  Design::Columns columns = sampled(*problem, matrices);
  columns.reads_units = scheme.binned;
  return std::make_shared<HybridDesign>(problem, columns, std::move(runs));
}

std::shared_ptr<const IndexLayout> stored_layout(std::size_t groups, bool swapped, bool third,
                                                 bool second_order, const Moments* so_far) {
  check_input_count(groups);
  if (second_order && !swapped) refuse("Second-order indices need f(BA_i) too. Give f_ba.");
  const Scheme scheme{groups, true, swapped, third, second_order};
  if (so_far != nullptr && so_far->layout().tag() == scheme.tag()) return IndexLayout::of(*so_far);
  return std::make_shared<const IndexLayout>(scheme);
}

Moments index_moments_from_bytes(const std::uint8_t* data, std::size_t size) {
  return Moments::from_bytes(data, size, [](const auto& tag, std::size_t most_sums) {
    const Scheme scheme = Scheme::from_tag(tag);
    if (fewest_sums(scheme) > static_cast<double>(most_sums)) refuse_damaged("it ends too early");
    return std::make_shared<const IndexLayout>(scheme);
  });
}

}  // namespace sobolstream::detail
