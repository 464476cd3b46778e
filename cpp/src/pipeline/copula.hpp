#pragma once

#include <cstddef>
#include <string>
#include <vector>

namespace sobolstream::detail {

using Indices = std::vector<std::size_t>;

/// A Gaussian copula on the inputs that are correlated with any other: its members. Matrices here
/// are row-major, and count members, not inputs.
class Copula {
 public:
  /// Refuses what is not a correlation matrix of that many inputs. An empty one is the identity.
  Copula(const std::vector<double>& correlation, const std::vector<std::string>& names);

  /// The members' positions among the inputs.
  [[nodiscard]] const Indices& members() const { return members_; }
  [[nodiscard]] std::size_t size() const { return members_.size(); }
  /// The members among some inputs.
  [[nodiscard]] Indices among(const Indices& inputs) const;
  /// The sets of inputs that are correlated with each other, and with no others.
  [[nodiscard]] std::vector<Indices> blocks() const;

  /// Turns independent unit values into correlated normal scores, for some whole blocks of members
  /// or for all. Input j of row r is at x[j * rows + r].
  void correlate(double* x, std::size_t rows, Indices some) const;
  void correlate(double* x, std::size_t rows) const { correlate(x, rows, among(members_)); }

  /// The Cholesky factor for the members in this order. A member that those before it determine
  /// has a zero column.
  [[nodiscard]] std::vector<double> factor(const Indices& order) const;
  /// The R, of `target` by `given`, for which E[target scores | given scores] = R given scores.
  [[nodiscard]] std::vector<double> regression(const Indices& target, const Indices& given) const;

 private:
  Indices members_;
  std::vector<double> matrix_, lower_;  // and its Cholesky factor
};

/// Unit values to standard normal scores, in place.
void to_scores(double* values, std::size_t count);
/// Scores to unit values strictly between 0 and 1. The two arrays may be the same.
void to_unit(const double* scores, std::size_t count, double* values);

}  // namespace sobolstream::detail
