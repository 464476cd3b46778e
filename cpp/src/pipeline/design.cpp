#include "design.hpp"

#include <algorithm>

namespace sobolstream::detail {

void HybridDesign::compose(Sheet& sheet, std::size_t run, double* x) const {
  const std::size_t d = problem().size();
  const auto take = [&](const Indices& groups, std::size_t matrix) {
    for (const std::size_t g : groups) {
      for (const std::size_t j : problem().groups[g]) {
        std::copy_n(sheet.column(matrix * d + j), sheet.rows, x + j * sheet.rows);
      }
    }
  };
  const Hybrid& now = runs_[run];
  if (run > 0 && runs_[run - 1].base == now.base) {
    take(runs_[run - 1].groups, now.base);  // undoing the last run is cheaper than a whole copy
  } else {
    std::copy_n(sheet.column(now.base * d), d * sheet.rows, x);
  }
  take(now.groups, now.donor);
}

}  // namespace sobolstream::detail
