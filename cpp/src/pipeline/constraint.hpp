// Inputs that follow their distributions, given that a constraint holds (Kucherenko, Klymenko and
// Shah 2017). A point is drawn again until it does.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <vector>

#include "copula.hpp"

namespace sobolstream::detail {

struct Problem;
class Sheet;

struct Constraint {
  /// Marks the feasible points. Input j of row r is at x[j * rows + r], if it is among `inputs`.
  using Test = std::function<void(const double* x, std::size_t rows, std::uint8_t* feasible)>;

  /// Those that it reads. The problem adds any that are drawn together with them. Empty for none.
  Indices inputs = {};
  /// Absent if a study was read without it, whose points cannot then be drawn.
  Test test = {};
  bool interpreted = false;  ///< whether each call costs microseconds

  // From a fixed trial sample:
  double share = 1;          ///< of the points that are feasible
  std::uint64_t digest = 0;  ///< of which ones are

  explicit operator bool() const { return !inputs.empty(); }
};

/// Fills in the share and the digest. Refuses a constraint that is random, or is hardly ever met.
void try_out(const Problem& problem, Constraint& constraint);

/// Whether two constraints agree on the first points of that sample.
bool answer_alike(const Problem& problem, const Constraint& one, const Constraint& other);

/// Makes a sheet's matrix feasible. The sheet keeps its first tries.
void make_feasible(const Problem& problem, Sheet& sheet, std::size_t matrix);

/// Whether an input of a row is to be drawn again.
using Moves = std::function<bool(std::size_t row, std::size_t input)>;

/// Draws the `moving` inputs of the feasible points x again, given their other inputs. It takes the
/// tries of `matrix`, of which those points must be independent. With `moves`, each row has its own
/// part of those inputs.
void redraw(const Problem& problem, const Sheet& sheet, std::size_t matrix, const Indices& moving,
            double* x, const Moves& moves = {});

}  // namespace sobolstream::detail
