#include "pairing.hpp"

#include <algorithm>
#include <deque>
#include <limits>
#include <numeric>
#include <utility>
#include <vector>

#include "sampling/marginal.hpp"
#include "support/limits.hpp"

namespace sobolstream::detail {
namespace {

/// Up to here no pair of A and B is defective, and every design keeps the numbers of each seed.
constexpr std::size_t most_inputs_in_order = 11;
/// Once a design's numbers change anyway, its pairs are made as good as random points, which half
/// of all pairs are. One with z = 2 is not defective, but can put a total 37% off at n = 64.
constexpr Score wanted_score = random_score;
/// In a larger set of inputs that move together, hardly any dimension suits them all.
constexpr std::size_t most_linked = 16;
/// The dimensions that are tried for one column before the best of them is taken.
constexpr std::size_t most_candidates = 64;

/// For each input, the others that move with it: those of its group, and those of the copula or the
/// constraint.
std::vector<Indices> linked_inputs(const Problem& problem) {
  std::vector<Indices> linked(problem.size());
  const auto link = [&](const Indices& inputs) {
    if (inputs.size() > most_linked) return;
    for (const std::size_t j : inputs) {
      for (const std::size_t k : inputs) {
        if (k != j && !Marginal::of(problem.inputs[k]).fixed()) linked[j].push_back(k);
      }
    }
  };
  for (const Indices& group : problem.groups) link(group);
  link(problem.copula.members());
  link(problem.constraint.inputs);
  return linked;
}

/// Chooses the dimensions of one matrix after another. A keeps its own.
class Matcher {
 public:
  Matcher(const Problem& problem, Indices& dimensions)
      : d_(problem.size()),
        linked_(linked_inputs(problem)),
        dimensions_(dimensions),
        unused_(dimensions.size()) {
    for (std::size_t j = 0; j < d_; ++j) {
      if (!Marginal::of(problem.inputs[j]).fixed()) varying_.push_back(j);
    }
  }

  bool has_defect(std::size_t matrix) {
    return std::any_of(varying_.begin(), varying_.end(), [&](std::size_t j) {
      return is_defective(matrix * d_ + j, dimensions_[matrix * d_ + j]);
    });
  }

  /// Deals the dimensions of the poor columns out again, and then any that the design leaves over.
  void match(std::size_t matrix) {
    Indices poor;
    for (const std::size_t j : varying_) {
      const std::size_t column = matrix * d_ + j;
      if (cost(column, dimensions_[column], wanted_score) == wanted_score) continue;
      poor.push_back(column);
      free_.push_back(dimensions_[column]);
    }
    Indices defective;
    for (const std::size_t column : poor) {
      if (take_best(column) > defective_score) defective.push_back(column);
    }
    for (const std::size_t column : defective) exchange(column, poor);
  }

 private:
  ColumnPair pair(std::size_t first, std::size_t second) {
    while (generators_.size() <= std::max(first, second)) {
      generators_.push_back(generator_of(generators_.size()));
    }
    return {generators_[first], generators_[second]};
  }

  /// The worst score, but at least `low`, of a dimension with the same input's earlier columns. It
  /// is exact only up to `high`.
  Score own_score(std::size_t column, std::size_t dimension, Score low, Score high) {
    for (std::size_t c = column % d_; c < column && low <= high; c += d_) {
      low = pair(dimensions_[c], dimension).worst(low, high);
    }
    return low;
  }

  /// Whether a dimension is defective with a linked input's column in an earlier matrix.
  bool clashes(std::size_t column, std::size_t dimension) {
    for (const std::size_t k : linked_[column % d_]) {
      for (std::size_t c = k; c / d_ < column / d_; c += d_) {
        const Score score = pair(dimensions_[c], dimension).worst(defective_score, defective_score);
        if (score > defective_score) return true;
      }
    }
    return false;
  }

  bool is_defective(std::size_t column, std::size_t dimension) {
    return own_score(column, dimension, defective_score, defective_score) > defective_score ||
           clashes(column, dimension);
  }

  /// `wanted_score` at best, and exact only up to `high`. A clash is better than an own defect.
  Score cost(std::size_t column, std::size_t dimension, Score high) {
    const Score own = own_score(column, dimension, wanted_score, high);
    return own <= std::min(high, defective_score) && clashes(column, dimension) ? defective_score
                                                                                : own;
  }

  /// Gives a column the first free dimension that suits it, or else the best. Returns its cost.
  Score take_best(std::size_t column) {
    Score lowest = std::numeric_limits<Score>::max();
    std::size_t best = 0;
    for (std::size_t i = 0; i < most_candidates && lowest > wanted_score; ++i) {
      if (i == free_.size()) {
        if (unused_ == max_sobol_dimensions) break;
        free_.push_back(unused_++);
      }
      if (const Score found = cost(column, free_[i], lowest - 1); found < lowest) {
        lowest = found;
        best = i;
      }
    }
    dimensions_[column] = free_[best];
    free_.erase(free_.begin() + static_cast<std::ptrdiff_t>(best));
    return lowest;
  }

  /// Near the limit on dimensions the last columns have little choice, so they trade with others.
  void exchange(std::size_t column, const Indices& others) {
    std::size_t& mine = dimensions_[column];
    for (const std::size_t other : others) {
      std::size_t& theirs = dimensions_[other];
      if (cost(column, theirs, defective_score) <= defective_score &&
          cost(other, mine, defective_score) <= defective_score) {
        std::swap(mine, theirs);
        return;
      }
    }
  }

  std::size_t d_;
  Indices varying_;
  std::vector<Indices> linked_;
  Indices& dimensions_;
  std::deque<std::size_t> free_;
  std::size_t unused_;  // the first dimension that no column has had
  std::vector<Generator> generators_;
};

}  // namespace

std::size_t sampled_matrices(const Design& design) {
  return std::min(design.columns().matrices, design.columns().sampled / design.problem().size());
}

Indices dimensions_for(const Design& design, Pairing pairing) {
  Indices dimensions(design.columns().sampled);
  std::iota(dimensions.begin(), dimensions.end(), 0);
  if (pairing == Pairing::in_order || design.problem().size() <= most_inputs_in_order) {
    return dimensions;
  }
  Matcher matcher(design.problem(), dimensions);
  const std::size_t matrices = sampled_matrices(design);
  bool defective = false;
  for (std::size_t m = 1; m < matrices && !defective; ++m) defective = matcher.has_defect(m);
  for (std::size_t m = 1; m < matrices && defective; ++m) matcher.match(m);
  return dimensions;
}

}  // namespace sobolstream::detail
