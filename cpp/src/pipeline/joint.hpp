// Inputs that are drawn together, as a function of independent ones.
#pragma once

#include <cstddef>
#include <vector>

#include "copula.hpp"
#include "sobolstream/distribution.hpp"

namespace sobolstream::detail {

class Joint {
 public:
  /// Fractions that sum to 1. Each takes a share of what those before it have left, and the shares
  /// are independent beta variables. So Sobol' points keep their gain.
  static Joint dirichlet(Indices inputs, const std::vector<double>& alpha);
  /// One of the rows of a table, which has a row after another.
  static Joint rows(Indices inputs, std::vector<double> table);

  [[nodiscard]] const Indices& inputs() const { return inputs_; }
  /// For each input, the distribution of the independent variable in its column.
  [[nodiscard]] const std::vector<Distribution>& sources() const { return sources_; }
  /// Turns those variables into the inputs. Input j of row r is at x[j * rows + r].
  void finish(double* x, std::size_t rows) const;

 private:
  Indices inputs_;
  std::vector<Distribution> sources_;
  std::vector<double> table_;  // empty for fractions
};

}  // namespace sobolstream::detail
