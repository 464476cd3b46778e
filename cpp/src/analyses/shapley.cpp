// Shapley effects by Goda's (2021) walk from a row of A to its row of B, a group at a time in
// random order. With dependent inputs, each step draws the groups changed so far given the rest.
// The same formula then gives the increments of Song, Nelson and Staum (2016).
#include <algorithm>
#include <numeric>

#include "catalogue.hpp"
#include "pipeline/sample.hpp"
#include "scheme.hpp"

namespace sobolstream::detail {
namespace {

/// Its columns are A, B, a sorting key for each group and, for the copula's m members, their
/// scores, the change in their independent parts, and the m x m loadings of those on the scores.
class Walk final : public Design {
 public:
  explicit Walk(const SharedProblem& problem)
      : Design(problem, columns_for(*problem)),
        groups_(problem->groups.size()),
        copula_(walked_copula(*problem)),
        group_of_(problem->size()) {
    for (std::uint32_t g = 0; g < groups_; ++g) {
      correlated_.push_back(copula_.among(problem->groups[g]));
      for (const std::size_t j : problem->groups[g]) group_of_[j] = g;
    }
    is_tied_.resize(problem->size());
    if (!problem->constraint_spans_groups) return;
    for (const std::size_t j : problem->constraint.inputs) is_tied_[j] = true;
  }

  void transform(Sheet& sheet) const override {
    sheet.order.resize(sheet.rows * groups_);
    std::vector<std::pair<double, std::uint32_t>> keys(groups_);
    for (std::size_t r = 0; r < sheet.rows; ++r) {
      for (std::uint32_t g = 0; g < groups_; ++g) {
        keys[g] = {sheet.column(2 * problem().size() + g)[r], g};
      }
      std::sort(keys.begin(), keys.end());
      for (std::size_t step = 0; step < groups_; ++step) {
        sheet.order[r * groups_ + step] = keys[step].second;
      }
    }
    copula_.size() > 0 ? correlate(sheet) : Design::transform(sheet);
  }

  const double* compose(Sheet& sheet, std::size_t run) const override {
    const std::size_t d = problem().size();
    const std::size_t rows = sheet.rows;
    double* x = sheet.column(0);  // A, which becomes B
    if (run == 0) {
      if (problem().constraint_spans_groups) sheet.marks.assign(rows * groups_, false);
      return x;
    }
    for (std::size_t r = 0; r < rows; ++r) {
      const std::uint32_t g = sheet.order[r * groups_ + run - 1];
      for (const std::size_t j : problem().groups[g]) {
        if (!is_tied_[j]) x[j * rows + r] = sheet.column(d + j)[r];
      }
      for (const std::size_t k : correlated_[g]) {
        for (std::size_t j = 0; j < copula_.size(); ++j) {
          score(sheet, j)[r] += loading(sheet, j, k)[r] * change(sheet, k)[r];
        }
      }
    }
    for (std::size_t j = 0; j < copula_.size(); ++j) {
      const std::size_t input = copula_.members()[j];
      sheet.sample->from_scores(input, score(sheet, j), rows, x + input * rows);
    }
    if (problem().constraint_spans_groups) redraw_changed(sheet, run);
    return x;
  }

  /// Slots G + 1 + 2g and the next get the outputs before and after group g changed.
  void arrange(const Sheet& sheet, const OutputView& y) const override {
    for (std::size_t r = 0; r < sheet.rows; ++r) {
      for (std::size_t step = 0; step < groups_; ++step) {
        const std::size_t before = groups_ + 1 + 2 * sheet.order[r * groups_ + step];
        for (std::size_t k = 0; k < y.outputs; ++k) {
          y.at(before, r, k) = y.at(step, r, k);
          y.at(before + 1, r, k) = y.at(step + 1, r, k);
        }
      }
    }
  }

 private:
  /// A copula within groups is applied before a constraint, and then needs no walk of its own.
  static Copula walked_copula(const Problem& problem) {
    return problem.constraint && !problem.copula_spans_groups ? Copula({}, {}) : problem.copula;
  }

  /// Draws the tied inputs of the groups that have changed, given those of A for the others.
  void redraw_changed(Sheet& sheet, std::size_t run) const {
    for (std::size_t r = 0; r < sheet.rows; ++r) {
      sheet.marks[r * groups_ + sheet.order[r * groups_ + run - 1]] = true;
    }
    redraw(problem(), sheet, 1, problem().constraint.inputs, sheet.column(0),
           [&](std::size_t r, std::size_t j) { return sheet.marks[r * groups_ + group_of_[j]]; });
  }

  static Columns columns_for(const Problem& problem) {
    const std::size_t sampled = 2 * problem.size() + problem.groups.size();
    return {sampled, 2, sampled + problem.copula.size() * (problem.copula.size() + 2)};
  }

  double* score(Sheet& sheet, std::size_t j) const { return sheet.column(columns().sampled + j); }
  double* change(Sheet& sheet, std::size_t k) const { return score(sheet, copula_.size() + k); }
  double* loading(Sheet& sheet, std::size_t j, std::size_t k) const {
    return score(sheet, (2 + j) * copula_.size() + k);
  }

  /// Factors each row's correlation with the last group to change first. A group's new draw then
  /// moves only itself and the groups that have changed already.
  void correlate(Sheet& sheet) const {
    const std::size_t m = copula_.size();
    const auto of_a = [&](std::size_t j) { return sheet.column(copula_.members()[j]); };
    for (std::size_t k = 0; k < m; ++k) {
      double* gap = change(sheet, k);
      double* of_b = sheet.column(problem().size() + copula_.members()[k]);
      to_scores(of_b, sheet.rows);
      to_scores(of_a(k), sheet.rows);
      for (std::size_t r = 0; r < sheet.rows; ++r) gap[r] = of_b[r] - of_a(k)[r];
    }
    Indices order;
    for (std::size_t r = 0; r < sheet.rows; ++r) {
      order.clear();
      for (std::size_t step = groups_; step-- > 0;) {
        const Indices& members = correlated_[sheet.order[r * groups_ + step]];
        order.insert(order.end(), members.begin(), members.end());
      }
      const std::vector<double> lower = copula_.factor(order);
      for (std::size_t j = 0; j < m; ++j) {
        double sum = 0;
        for (std::size_t k = 0; k < m; ++k) {
          loading(sheet, order[j], order[k])[r] = lower[j * m + k];
          sum += lower[j * m + k] * of_a(order[k])[r];
        }
        score(sheet, order[j])[r] = sum;
      }
    }
    for (std::size_t j = 0; j < m; ++j) std::copy_n(score(sheet, j), sheet.rows, of_a(j));
  }

  std::size_t groups_;
  Copula copula_;
  std::vector<std::uint32_t> group_of_;
  std::vector<bool> is_tied_;        // to inputs of other groups, by a constraint
  std::vector<Indices> correlated_;  // each group's members of the copula
};

}  // namespace

Analysis shapley_analysis(const SharedProblem& problem) {
  const auto groups = static_cast<Slot>(problem->groups.size());
  const auto layout = layout_for(Tag::shapley, groups, groups + 1);
  layout->anchor(0);
  layout->anchor(groups);
  std::vector<Sum> gains;
  for (Slot before = groups + 1; before < 3 * groups + 1; before += 2) {
    const Feature distance = layout->feature({{0, 1}, {before, -0.5}, {before + 1, -0.5}});
    gains.push_back(layout->pair(distance, layout->difference(before, before + 1)));
  }
  // A row's gains add up to (f(A) - f(B))^2 / 2, so their total is itself the variance.
  const auto evaluate = [gains](const Means& s, double* effects) {
    double total = 0;
    for (const Sum gain : gains) total += s[gain];
    for (const Sum gain : gains) *effects++ = s[gain] / total;
  };
  return {std::make_shared<Walk>(problem), layout, {{"effects", groups, evaluate}}};
}

}  // namespace sobolstream::detail

namespace sobolstream {

ShapleyEffects shapley(const Model& model, const std::vector<Distribution>& inputs,
                       const RunOptions& options) {
  auto found = detail::run_whole(detail::shapley_analysis, model, inputs, options);
  auto result = found.as<ShapleyEffects>();
  found.take("effects", result.effects, result.effects_ci);
  return result;
}

}  // namespace sobolstream
