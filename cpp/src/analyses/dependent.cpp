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

class DependentDesign final : public PickFreezeDesign {
 public:
  DependentDesign(const std::shared_ptr<const Problem>& problem, const Scheme& scheme,
                  std::vector<PickFreezeRun> runs)
      : PickFreezeDesign(problem, columns_for(*problem, scheme), std::move(runs)),
        copula_(problem->copula),
        transfers_(scheme.runs()) {
    Indices all(copula_.size());
    std::iota(all.begin(), all.end(), 0);
    lower_ = copula_.factor(all);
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
    const std::size_t m = copula_.size();
    for (std::size_t matrix = 0; matrix < columns().matrices; ++matrix) {
      const auto unit = [&](std::size_t j) {
        return sheet.column(matrix * problem().size() + copula_.members()[j]);
      };
      for (std::size_t j = 0; j < m; ++j) {
        to_scores(unit(j), sheet.rows);
        double* score = scores(sheet, matrix, j);
        std::fill_n(score, sheet.rows, 0);
        for (std::size_t k = 0; k <= j; ++k) {
          kernels::active().add_scaled(score, sheet.rows, lower_[j * m + k], unit(k));
        }
      }
      for (std::size_t j = 0; j < m; ++j)
        std::copy_n(scores(sheet, matrix, j), sheet.rows, unit(j));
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
  std::vector<double> lower_;
  std::vector<Transfer> transfers_;
};

}  // namespace

std::shared_ptr<const Design> dependent_design(const std::shared_ptr<const Problem>& problem,
                                               const Scheme& scheme,
                                               std::vector<PickFreezeRun> runs) {
  return std::make_shared<DependentDesign>(problem, scheme, std::move(runs));
}

}  // namespace sobolstream::detail
