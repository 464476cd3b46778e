#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <map>
#include <utility>
#include <vector>

#include "kernels/kernels.hpp"

namespace sobolstream::detail {

/// A place in the list of sums.
using Sum = std::uint32_t;
/// A column of outputs: one of a row's model runs, or a rearrangement of them.
using Slot = std::uint32_t;
/// A weighted sum of slots.
using Mix = std::vector<kernels::Term>;

/// A mix whose sum over the rows is kept. If its weights sum to zero, it ignores any offset.
struct Feature {
  std::uint32_t index;
  Sum sum;
};

/// A run whose outputs count towards the mean and the variance.
struct Anchor {
  Slot slot;
  Feature feature;
  Sum square;
};

/// Which sums an analysis keeps. Saved accumulators rely on the order in which they are declared.
class Layout {
 public:
  /// Double loop reordering keeps this many bins an input, and joins them at the end.
  static constexpr std::size_t bins = 1024;
  /// How many are left then: about the square root of the rows.
  static std::size_t joined_bins(double rows) {
    std::size_t count = 2;
    while (count < bins && 2.0 * static_cast<double>(count * count) < rows) count *= 2;
    return count;
  }

  /// Two layouts with the same `tag` are the same. A row has `runs` model runs, or with 0 as
  /// many as there are slots.
  Layout(std::vector<std::uint64_t> tag, std::size_t runs) : tag_(std::move(tag)), runs_(runs) {}

  Feature feature(const Mix& mix);
  /// The feature y[to] - y[from].
  Feature difference(Slot to, Slot from) { return feature({{from, -1}, {to, 1}}); }
  Sum pair(Feature left, Feature right);
  /// The feature d = y[to] - y[from], followed by the sums of d^2, d u and d v.
  Feature step(Slot to, Slot from, Feature u, Feature v);
  /// The product of several features that each hold one slot with weight 1.
  Sum product(const std::vector<Feature>& factors);
  Anchor anchor(Slot slot);
  /// Also sum the first anchor in bins of each of that many inputs.
  void bin(std::size_t inputs) { binned_ = inputs; }

  /// Declares that a run always has the inputs of the run `same`, so that the model is spared it.
  void repeat(Slot run, Slot same) { repeats_.emplace(run, same); }
  /// Declares that a stochastic model is to make a run with the random numbers of the run `same`.
  void share_seed(Slot run, Slot same) { seed_sources_.emplace(run, same); }

  [[nodiscard]] Slot seed_source(Slot run) const {
    const auto found = seed_sources_.find(run);
    return found == seed_sources_.end() ? run : found->second;
  }
  [[nodiscard]] const std::map<Slot, Slot>& repeats() const { return repeats_; }
  [[nodiscard]] const std::vector<std::uint64_t>& tag() const { return tag_; }
  [[nodiscard]] std::size_t runs() const { return runs_ > 0 ? runs_ : slots_; }
  [[nodiscard]] std::size_t slots() const { return std::max(runs_, slots_); }
  [[nodiscard]] std::size_t sums() const { return sums_; }
  [[nodiscard]] std::size_t binned() const { return binned_; }
  /// The highest power of the outputs in any sum.
  [[nodiscard]] int degree() const { return degree_; }
  [[nodiscard]] const std::vector<Anchor>& anchors() const { return anchors_; }
  [[nodiscard]] kernels::Program program() const;

  /// Turns sums about one origin into sums about that origin plus `delta`. Sum s of section i
  /// stands at sums[s * sections + i], and was formed from counts[i] rows.
  void recentre(double* sums, const double* counts, std::size_t sections, double delta) const;

 private:
  std::vector<std::uint64_t> tag_;
  std::size_t runs_;
  std::size_t slots_ = 0;
  std::size_t binned_ = 0;
  Sum sums_ = 0;
  int degree_ = 2;
  std::vector<kernels::Feature> features_;
  std::vector<kernels::Term> terms_;
  std::vector<kernels::Pair> pairs_;
  std::vector<kernels::Pair> step_pairs_;  // which the steps form
  std::vector<kernels::Step> steps_;
  std::vector<kernels::Product> products_;
  std::vector<std::uint32_t> factors_;
  std::vector<Anchor> anchors_;
  std::map<Slot, Slot> repeats_, seed_sources_;
};

/// Refuses an accumulator that is too large to hold. Call it before building a large layout.
void check_size(double doubles_per_output, double outputs);

}  // namespace sobolstream::detail
