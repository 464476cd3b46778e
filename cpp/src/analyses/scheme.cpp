#include "scheme.hpp"

#include <algorithm>
#include <utility>

#include "dependent.hpp"
#include "lines_and_cosines.hpp"
#include "search_curves.hpp"
#include "support/limits.hpp"
#include "support/message.hpp"

namespace sobolstream::detail {
namespace {

/// The flags, in the order of their bits in a tag.
constexpr bool Scheme::* flags[] = {
    &Scheme::paired,    &Scheme::swapped,   &Scheme::third,      &Scheme::second_order,
    &Scheme::binned,    &Scheme::dependent, &Scheme::for_total,  &Scheme::for_first,
    &Scheme::crossed,   &Scheme::mirrored,  &Scheme::harmonic,   &Scheme::scattered,
    &Scheme::midpoints, &Scheme::lines,     &Scheme::stochastic, &Scheme::curves};

/// Far fewer inputs already share each frequency, and a row's slots must fit in memory.
constexpr std::size_t most_curves = 256;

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
  scheme.dependent = problem.has_dependent_groups();
  scheme.fixed = problem.fixed_groups();
  scheme.require(first, total);
  return scheme;
}

void Scheme::require(First first, Total total) {
  const bool fourier = first == First::easi || first == First::rbd;
  const bool direct =
      first != First::none && first != First::dlr && first != First::efast && !fourier;
  const bool needs_ab = total != Total::none && total != Total::vars && total != Total::efast;
  const bool correlations = first == First::glen_isaacs || total == Total::glen_isaacs;
  paired = paired || needs_ab || direct;
  for_total = for_total || (dependent && needs_ab);
  for_first = for_first || (dependent && direct);
  swapped = swapped || first == First::azzini || total == Total::azzini || correlations;
  third = third || first == First::owen;
  binned = binned || first == First::dlr;
  crossed = crossed || (correlations && !second_order);
  harmonic = harmonic || fourier;
  midpoints = midpoints || first == First::rbd;
  lines = lines || total == Total::vars;
  curves = curves || first == First::efast || total == Total::efast;
}

void Scheme::complete(Second second, Sampler sampler, bool is_stochastic) {
  if (is_stochastic && curves) {
    refuse("Extended FAST has no form for a stochastic model. Use the default estimators.");
  }
  stochastic = is_stochastic;
  mirrored = second_order && second == Second::owen;
  scattered = harmonic && !is_sobol(sampler);
}

Sampler sampler_for(First first, Sampler asked) {
  if (first != First::rbd) return asked;
  if (asked != Sampler::sobol && asked != Sampler::lhs) {
    refuse(
        "First::rbd is defined on a Latin hypercube. Leave the sampler out, or use First::easi.");
  }
  return Sampler::lhs;
}

bool Scheme::gives(First first, Total total) const {
  Scheme wider = *this;
  wider.require(first, total);
  return wider.tag() == tag();
}

std::size_t Scheme::first_line() const {
  return (has_a() ? 1 : 0) + groups * (step_sets() + (swapped ? 1U : 0U) + (third ? 1U : 0U));
}

std::size_t Scheme::a_again() const { return first_curve() + (curves ? groups * curve_points : 0); }

std::size_t Scheme::first_spectrum() const {
  return runs() + (lines ? groups * line_points : 0) + (harmonic ? 1 + groups * harmonics : 0);
}

std::size_t Scheme::first_curve() const {
  return first_line() + (lines ? groups * (line_points - 1) : 0);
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
      (scheme.paired || ((scheme.binned || scheme.harmonic || scheme.lines || scheme.curves) &&
                         !scheme.swapped && !scheme.third)) &&
      (!scheme.curves || (!scheme.stochastic && scheme.groups <= most_curves)) &&
      (scheme.second_order || !scheme.mirrored) && (scheme.swapped || !scheme.crossed) &&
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
  if (scheme.has_a()) a = anchor(0);
  if (scheme.paired) add_pick_freeze_runs();
  add_lines_and_cosines();
  if (scheme.curves) add_spectra();
  if (scheme.stochastic) add_noise();
  // A constant from another matrix, or moved along a line, changes nothing.
  const auto last = static_cast<Slot>(scheme.first_curve());
  const std::size_t from_b = steps.size() + swaps.size() + theta_delta.size();
  for (const std::size_t group : scheme.fixed) {
    for (auto run = static_cast<Slot>(1 + group); run < last; run += d) {
      repeat(run, run <= steps.size() || run > from_b ? a.slot : b.slot);
    }
  }
}

void IndexLayout::add_pick_freeze_runs() {
  const auto d = static_cast<Slot>(scheme.groups);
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
    theta_delta.push_back(
        pair(difference(1 + d * (scheme.swapped ? 2 : 1) + i, b.slot), steps[i].delta));
  }
  eta_delta = static_cast<Sum>(sums());
  for (Slot j = 0; j < d && scheme.second_order; ++j) {
    for (Slot k = j + 1; k < d; ++k) pair(swaps[j].eta, steps[k].delta);
  }
  mirror = static_cast<Sum>(sums());
  for (Slot j = 0; j < d && scheme.mirrored; ++j) {
    for (Slot k = j + 1; k < d; ++k) pair(swaps[k].eta, steps[j].delta);
  }
  for (Slot i = 0; i < d && scheme.crossed; ++i) swaps[i].with_a = pair(swaps[i].eta, a.feature);
}

/// The slots are those that `with_lines_and_cosines` fills.
void IndexLayout::add_lines_and_cosines() {
  auto slot = static_cast<Slot>(runs());
  for (std::size_t i = 0; i < scheme.groups && scheme.lines; ++i, slot += Scheme::line_points) {
    for (Slot k = 0; k < Scheme::line_points; ++k) {
      Mix centred;
      for (Slot m = 0; m < Scheme::line_points; ++m) {
        centred.push_back({slot + m, (m == k ? 1 : 0) - 1.0 / Scheme::line_points});
      }
      const Feature gap = feature(centred);
      line_squares.push_back(pair(gap, gap));
    }
  }
  // As its difference from a slot of zeros, a cosine is not moved by the outputs' shift.
  for (Slot k = 1; k <= scheme.groups * Scheme::harmonics && scheme.harmonic; ++k) {
    cosine_means.push_back(difference(slot + k, slot));
    cosines.push_back(pair(cosine_means.back(), a.feature));
  }
}

/// The slots are those that `with_search_curves` fills.
void IndexLayout::add_spectra() {
  const auto zeros = static_cast<Slot>(scheme.first_spectrum());
  Slot slot = zeros;
  const auto power = [&] {
    const Feature root = difference(++slot, zeros);
    return pair(root, root);
  };
  for (std::size_t i = 0; i < scheme.groups; ++i) spectra.push_back({power(), power(), power()});
  if (scheme.has_a()) return;  // whose estimators keep their own mean and variance
  anchor(++slot);
  anchor(++slot);
}

void IndexLayout::add_noise() {
  const Feature rho = difference(static_cast<Slot>(scheme.a_again()), a.slot);
  rho_square = pair(rho, rho);
  for (std::size_t i = 0; i < scheme.groups && scheme.paired; ++i) {
    rho_delta.push_back(pair(rho, steps[i].delta));
  }
  // Common random numbers: each pick-freeze run has those of the matrix that it is mostly made of.
  for (Slot run = 1; run < scheme.first_line(); ++run) {
    share_seed(run, run <= steps.size() ? a.slot : b.slot);
  }
}

std::shared_ptr<const IndexLayout> IndexLayout::of(const Moments& moments) {
  Scheme::from_tag(moments.layout().tag());  // only an IndexLayout has such a tag
  return std::static_pointer_cast<const IndexLayout>(moments.kind().layout);
}

std::shared_ptr<const Design> index_design(const std::shared_ptr<const Problem>& problem,
                                           const Scheme& scheme) {
  if ((scheme.binned || scheme.harmonic || scheme.lines) && scheme.groups != problem->size()) {
    refuse(scheme.binned  ? "First::dlr bins"
           : scheme.lines ? "Total::vars moves"
                          : "First::easi or First::rbd takes",
           " one input at a time, so it has no index for a group. Use another estimator.");
  }
  if (scheme.curves && (scheme.groups != problem->size() || scheme.groups > most_curves)) {
    refuse("Extended FAST takes up to ", most_curves,
           " inputs, and no groups. Use another estimator.");
  }
  if (scheme.curves) problem->need_independence("Extended FAST");
  if (scheme.lines) problem->need_independence("The estimator Total::vars");
  if (scheme.binned) problem->need_probabilities("The estimator First::dlr");
  if (scheme.harmonic) problem->need_probabilities("EASI or RBD");
  if (scheme.second_order) problem->need_independent_groups("The second order");
  if (scheme.swapped)
    problem->need_independent_groups(scheme.crossed ? "The estimator First::glen_isaacs"
                                                    : "The estimator First::azzini");
  if (scheme.third) problem->need_independent_groups("The estimator First::owen");
  std::vector<PickFreezeRun> runs{{matrix_a}};
  const auto add = [&](std::size_t base, std::size_t donor) {
    for (std::size_t g = 0; g < scheme.groups; ++g) runs.push_back({base, donor, {g}});
  };
  for (std::size_t set = 0; set < scheme.step_sets(); ++set) add(matrix_a, matrix_b);
  if (scheme.swapped) add(matrix_b, matrix_a);
  if (scheme.third) add(matrix_b, matrix_c);
  const std::size_t matrices = 1U + (scheme.paired ? 1U : 0U) + (scheme.third ? 1U : 0U);
  const std::size_t moved = scheme.lines ? Scheme::line_points - 1 : 0;
  for (std::size_t step = 0; step < moved; ++step) add(matrix_a, matrices + step);
  runs.resize(scheme.a_again(), {matrix_a});  // for the curves, which make their own points
  if (scheme.stochastic) runs.push_back({matrix_a});
  if (scheme.paired) runs.push_back({matrix_b});
  std::shared_ptr<const Design> design;
  if (scheme.dependent) {
    design = dependent_design(problem, scheme, std::move(runs));
  } else {
    Design::Columns columns = sampled(*problem, matrices + moved);
    columns.sampled = matrices * problem->size();
    columns.reads_units = columns.reads_units || scheme.binned;
    design = std::make_shared<PickFreezeDesign>(problem, columns, std::move(runs));
  }
  if (scheme.harmonic || scheme.lines) design = with_lines_and_cosines(problem, design, scheme);
  return scheme.curves ? with_search_curves(problem, design, scheme) : design;
}

std::shared_ptr<const IndexLayout> stored_layout(std::size_t groups, bool swapped, bool third,
                                                 std::optional<Second> second,
                                                 const Moments* so_far) {
  check_input_count(groups);
  if (second && !swapped) refuse("Second-order indices need f(BA_i) too. Give f_ba.");
  Scheme scheme{groups, true, swapped, third, second.has_value()};
  scheme.mirrored = second == Second::owen;
  for (const bool crossed : {false, swapped && !second}) {
    scheme.crossed = crossed;
    if (so_far != nullptr && so_far->layout().tag() == scheme.tag())
      return IndexLayout::of(*so_far);
  }
  return std::make_shared<const IndexLayout>(scheme);
}

void merge_stored(Moments& total, const Moments& other, int threads) {
  const auto mine = IndexLayout::of(total);
  const auto theirs = IndexLayout::of(other);
  Scheme alike = mine->scheme;
  alike.crossed = theirs->scheme.crossed;
  if (alike.crossed == mine->scheme.crossed || alike.tag() != theirs->tag() || alike.harmonic ||
      alike.lines) {
    total.merge(other, threads);
  } else if (alike.crossed) {
    total.merge(other.narrowed(mine), threads);
  } else {
    Moments fewer = total.narrowed(theirs);
    fewer.merge(other, threads);
    total = std::move(fewer);
  }
}

Moments index_moments_from_bytes(const std::uint8_t* data, std::size_t size) {
  return Moments::from_bytes(data, size, [](const auto& tag, std::size_t most_sums) {
    const Scheme scheme = Scheme::from_tag(tag);
    if (fewest_sums(scheme) > static_cast<double>(most_sums)) refuse_damaged("it ends too early");
    return std::make_shared<const IndexLayout>(scheme);
  });
}

}  // namespace sobolstream::detail
