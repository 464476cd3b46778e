#include "dependent.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "pipeline/sample.hpp"

namespace sobolstream::detail {
namespace {

/// Moves the `target` scores of the matrix `from` to where the other matrix's `given` scores put
/// their conditional mean.
struct Transfer {
  std::size_t from = 0;
  Indices target, given;
  std::vector<double> regression;
};

class CorrelatedDesign final : public PickFreezeDesign {
 public:
  CorrelatedDesign(const std::shared_ptr<const Problem>& problem, const Scheme& scheme,
                   std::vector<PickFreezeRun> runs)
      : PickFreezeDesign(problem, columns_for(*problem, scheme), std::move(runs)),
        copula_(problem->copula),
        transfers_(scheme.runs()) {
    Indices all(copula_.size());
    std::iota(all.begin(), all.end(), 0);
    for (std::size_t run = 1; run < scheme.first_line(); ++run) {
      Indices y = copula_.among(problem->groups[run_at(run).groups[0]]);
      std::sort(y.begin(), y.end());
      Indices z;
      std::set_difference(all.begin(), all.end(), y.begin(), y.end(), std::back_inserter(z));
      if (y.empty() || z.empty()) continue;
      const bool total = scheme.for_total && run <= scheme.groups;
      transfers_[run] = total ? Transfer{1, y, z, copula_.regression(y, z)}
                              : Transfer{0, z, y, copula_.regression(z, y)};
    }
  }

  void transform(Sheet& sheet) const override {
    Design::transform(sheet);
    const std::size_t m = copula_.size();
    for (std::size_t matrix = 0; matrix < columns().matrices; ++matrix) {
      for (std::size_t j = 0; j < m; ++j) {
        const double* own = sheet.column(matrix * problem().size() + copula_.members()[j]);
        std::copy_n(own, sheet.rows, scores(sheet, matrix, j));
      }
    }
    for (std::size_t j = 0; j < m && columns().matrices > 1; ++j) {
      std::copy_n(scores(sheet, 1, j), sheet.rows, change(sheet, j));
      kernels::active().add_scaled(change(sheet, j), sheet.rows, -1, scores(sheet, 0, j));
    }
  }

  const double* compose(Sheet& sheet, std::size_t run) const override {
    const std::size_t rows = sheet.rows;
    const double* x = PickFreezeDesign::compose(sheet, run);
    const auto& [from, target, given, regression] = transfers_[run];
    for (std::size_t t = 0; t < target.size(); ++t) {
      const std::size_t input = copula_.members()[target[t]];
      double* out = sheet.borrow(input);
      std::copy_n(scores(sheet, from, target[t]), rows, out);
      for (std::size_t g = 0; g < given.size(); ++g) {
        const double weight = regression[t * given.size() + g] * (from == 0 ? 1 : -1);
        kernels::active().add_scaled(out, rows, weight, change(sheet, given[g]));
      }
      sheet.sample->from_scores(input, out, rows, out);
    }
    return x;
  }

  /// A run's columns are made for it alone.
  [[nodiscard]] std::vector<RunColumns> run_columns() const override { return {}; }

 private:
  static Columns columns_for(const Problem& problem, const Scheme& scheme) {
    Columns columns = sampled(problem, scheme.paired ? 2 : 1);
    columns.room += (columns.matrices + 1) * problem.copula.size();
    return columns;
  }

  double* scores(Sheet& sheet, std::size_t matrix, std::size_t member) const {
    return sheet.column(columns().sampled + matrix * copula_.size() + member);
  }

  /// B's score less A's.
  double* change(Sheet& sheet, std::size_t member) const { return scores(sheet, 2, member); }

  const Copula& copula_;
  std::vector<Transfer> transfers_;
};

/// A conditional draw tries the other matrix's points again, from its first try on.
class ConstrainedDesign final : public PickFreezeDesign {
 public:
  ConstrainedDesign(const std::shared_ptr<const Problem>& problem, const Scheme& scheme,
                    std::vector<PickFreezeRun> runs)
      : PickFreezeDesign(problem, sampled(*problem, scheme.paired ? 2 : 1), std::move(runs)),
        draws_(scheme.runs()) {
    const Indices& tied = problem->constraint.inputs;
    for (std::size_t run = 1; run < scheme.first_line(); ++run) {
      Indices group = problem->groups[run_at(run).groups[0]];
      std::sort(group.begin(), group.end());
      Indices y;
      std::set_intersection(tied.begin(), tied.end(), group.begin(), group.end(),
                            std::back_inserter(y));
      if (y.empty()) continue;
      Indices z;
      std::set_difference(tied.begin(), tied.end(), y.begin(), y.end(), std::back_inserter(z));
      const bool total = scheme.for_total && run <= scheme.groups;
      draws_[run] = total ? Draw{1, y, group} : Draw{0, z, group};
    }
  }

  const double* compose(Sheet& sheet, std::size_t run) const override {
    const auto& [from, moving, group] = draws_[run];
    if (group.empty()) return PickFreezeDesign::compose(sheet, run);
    // Until they are drawn again, the tied inputs are all those of the matrix that is given.
    const Indices& tied = problem().constraint.inputs;
    const auto take_from_b = [&](std::size_t j) {
      std::copy_n(sheet.column(problem().size() + j), sheet.rows, sheet.borrow(j));
    };
    sheet.give_back();
    for (const std::size_t j : group) {
      if (!std::binary_search(tied.begin(), tied.end(), j)) take_from_b(j);
    }
    if (from == 0) {
      std::for_each(tied.begin(), tied.end(), take_from_b);
    } else {
      for (const std::size_t j : moving) sheet.borrow(j);
    }
    redraw(problem(), sheet, from, moving, sheet.column(0));
    return sheet.column(0);
  }

  [[nodiscard]] std::vector<RunColumns> run_columns() const override { return {}; }

 private:
  struct Draw {
    std::size_t from = 0;
    Indices moving, group;
  };
  std::vector<Draw> draws_;
};

}  // namespace

std::shared_ptr<const Design> dependent_design(const std::shared_ptr<const Problem>& problem,
                                               const Scheme& scheme,
                                               std::vector<PickFreezeRun> runs) {
  if (problem->constraint_spans_groups) {
    return std::make_shared<ConstrainedDesign>(problem, scheme, std::move(runs));
  }
  return std::make_shared<CorrelatedDesign>(problem, scheme, std::move(runs));
}

}  // namespace sobolstream::detail
