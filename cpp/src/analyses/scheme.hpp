// The runs and sums behind first-order, second-order and total indices.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "moments/moments.hpp"
#include "pipeline/plan.hpp"
#include "sobolstream/options.hpp"

namespace sobolstream::detail {

/// The first word of a layout's tag. Saved accumulators rely on the numbers.
enum class Tag : std::uint8_t {
  indices = 1,
  subsets,
  generalized,
  shapley,
  dimensions,
  extremes,
  derivatives,
  morris,
  screening
};

/// An empty layout for an analysis that is not of indices.
inline std::shared_ptr<Layout> layout_for(Tag tag, std::size_t groups, std::size_t runs = 0) {
  return std::make_shared<Layout>(
      std::vector<std::uint64_t>{static_cast<std::uint64_t>(tag), groups}, runs);
}

/// Which matrices and sums an analysis holds. A row's runs are A, AB_1 ... AB_d, then BA_1 ... BA_d
/// and BC_1 ... BC_d if present, then any lines of VARS and curves of eFAST, then A again for a
/// stochastic model, then B: the order of SALib's rows.
struct Scheme {
  std::size_t groups = 0;
  bool paired = true;    ///< B and AB_i. Without them there is only A.
  bool swapped = false;  ///< BA_i
  bool third = false;    ///< BC_i
  bool second_order = false;
  bool binned = false;
  /// With correlated inputs, totals and first-order indices each have their own runs for AB_i.
  bool dependent = false, for_total = false, for_first = false;
  Indices fixed = {};       ///< Groups of constants, whose indices are 0 by any estimator.
  bool crossed = false;     ///< eta a is summed, also without the second order.
  bool mirrored = false;    ///< eta_j delta_k is summed for j > k too.
  bool harmonic = false;    ///< a is summed against cosines of each input's probability.
  bool scattered = false;   ///< The points are random, so that those sums hold noise.
  bool midpoints = false;   ///< A Latin hypercube has its points in the middles of its cells.
  bool lines = false;       ///< A line through A along each input is run.
  bool stochastic = false;  ///< A is run twice.
  bool curves = false;      ///< A search curve of extended FAST is run for each input.

  static constexpr std::size_t harmonics = 20, line_points = 5, curve_points = 257;

  /// The least that gives these estimators.
  static Scheme of(const Problem& problem, First first, Total total, bool second_order);
  static Scheme from_tag(const std::vector<std::uint64_t>& tag);
  [[nodiscard]] std::vector<std::uint64_t> tag() const;

  /// Adds what the estimators need.
  void require(First first, Total total);
  /// Settles what depends on the second-order estimator, the sampler and the model.
  void complete(Second second, Sampler sampler, bool is_stochastic);
  [[nodiscard]] bool gives(First first, Total total) const;
  [[nodiscard]] std::size_t step_sets() const {
    return !paired ? 0 : for_total && for_first ? 2 : 1;
  }
  /// False if there are only curves.
  [[nodiscard]] bool has_a() const { return !curves || paired || binned || harmonic || lines; }
  /// Where the runs of each kind begin, or would.
  [[nodiscard]] std::size_t first_line() const;
  [[nodiscard]] std::size_t first_curve() const;
  [[nodiscard]] std::size_t a_again() const;
  [[nodiscard]] std::size_t runs() const {
    return a_again() + (stochastic ? 1 : 0) + (paired ? 1 : 0);
  }
  /// The first slot past the runs and those of the lines and cosines.
  [[nodiscard]] std::size_t first_spectrum() const;
};

/// A scheme's layout, and where its sums are. With a = f(A), b = f(B), c = f(AB_i), e = f(BA_i) and
/// h = f(BC_i), the differences are delta = c - a, eta = e - b and theta = h - b.
struct IndexLayout : Layout {
  struct Step {
    Feature delta;
    Sum square, with_a, with_b;
  };
  struct Swap {
    Feature eta;
    Sum square, with_delta;
    Sum gap_square;  ///< of c - e
    Sum with_a;      ///< only if crossed, or for the second order
  };

  /// The power of one curve: in its input's harmonics, above the other inputs' band, and in all.
  struct Spectrum {
    Sum own, high, whole;
  };

  explicit IndexLayout(const Scheme& wanted);
  /// The layout of an accumulator of this kind.
  static std::shared_ptr<const IndexLayout> of(const Moments& moments);

  Scheme scheme;
  Anchor a{}, b{};
  Sum ab = 0;
  std::vector<Step> steps;  ///< The first d serve totals, and the last d first-order indices.
  std::vector<Swap> swaps;
  std::vector<Sum> theta_delta;
  Sum eta_delta = 0;  ///< The first of eta_j delta_k, for j < k in row order.
  Sum mirror = 0;     ///< The first of eta_k delta_j, likewise.
  /// For each input, the products of a with each cosine, and the squares about its line's mean.
  std::vector<Sum> cosines, line_squares;
  std::vector<Feature> cosine_means;
  std::vector<Spectrum> spectra;
  /// With rho = f(A) again - a: its square, and its product with each delta of the totals.
  Sum rho_square = 0;
  std::vector<Sum> rho_delta;

 private:
  void add_pick_freeze_runs();
  void add_lines_and_cosines();
  void add_spectra();
  void add_noise();
};

std::shared_ptr<const Design> index_design(const std::shared_ptr<const Problem>& problem,
                                           const Scheme& scheme);

/// The layout for stored outputs with or without f(BA_i) and f(BC_i). It is that of `so_far`, if
/// that is given and fits.
std::shared_ptr<const IndexLayout> stored_layout(std::size_t groups, bool swapped, bool third,
                                                 std::optional<Second> second,
                                                 const Moments* so_far);

/// Merges sums of stored outputs. If only one side has eta a, as older ones lack it, that is
/// dropped.
void merge_stored(Moments& total, const Moments& other, int threads);

/// The sampler that an estimator runs on: RBD has its own.
Sampler sampler_for(First first, Sampler asked);

/// Reads a saved accumulator of this kind.
Moments index_moments_from_bytes(const std::uint8_t* data, std::size_t size);

}  // namespace sobolstream::detail
