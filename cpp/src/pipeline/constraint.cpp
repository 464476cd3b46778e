#include "constraint.hpp"

#include <algorithm>
#include <iomanip>
#include <numeric>
#include <utility>

#include "kernels/hash.hpp"
#include "problem.hpp"
#include "sample.hpp"
#include "support/message.hpp"

namespace sobolstream::detail {
namespace {

using Keys = std::vector<std::uint64_t>;
using Verdicts = std::vector<std::uint8_t>;

/// Below this share, drawing the points would take longer than most models do.
constexpr double least_share = 1e-4;
/// The trial sample grows between these sizes, until it has so many feasible points.
constexpr std::size_t least_trial = 1 << 14;
constexpr std::size_t most_trial = 1 << 18;
constexpr std::size_t enough_feasible = 64;
constexpr std::size_t judged_alone = 64;

/// With a feasible share p, a point needs at most 1 / p tries on average, also given some of its
/// inputs. By Markov's inequality, under one row in this many needs this many times as many. Such a
/// row keeps its old values, which biases no index by more than about a millionth.
constexpr double patience = 1 << 20;
/// Of the points in one call of the test, and the least points that are worth an interpreted call.
constexpr std::size_t most_values = 1 << 20;
constexpr std::size_t least_interpreted_points = 512;

/// Gives some inputs independent draws from their distributions: one point for each key.
void propose(const Problem& problem, const Sample* sample, const Indices& inputs, const Keys& keys,
             double* x) {
  const std::size_t rows = keys.size();
  for (const std::size_t j : inputs) {
    for (std::size_t r = 0; r < rows; ++r) {
      x[j * rows + r] = (static_cast<double>(kernels::hash(keys[r], j) >> 12) + 0.5) * 0x1p-52;
    }
  }
  const Indices members = problem.copula.among(inputs);
  problem.copula.correlate(x, rows, members);
  for (const std::size_t m : members) {
    double* scores = x + problem.copula.members()[m] * rows;
    to_unit(scores, rows, scores);
  }
  for (const std::size_t j : inputs) {
    sample != nullptr ? sample->to_values(j, x + j * rows, rows)
                      : problem.to_values(j, x + j * rows, rows);
  }
  for (const Joint& joint : problem.joints) {
    if (std::count(inputs.begin(), inputs.end(), joint.inputs()[0]) > 0) joint.finish(x, rows);
  }
}

Verdicts verdicts_on(const Constraint& constraint, const double* x, std::size_t rows) {
  if (!constraint.test) {
    refuse("A file cannot hold the constraint, which is your own code. To extend the study, give ",
           "it again: Study.load(path, inputs=...).");
  }
  Verdicts feasible(rows);
  constraint.test(x, rows, feasible.data());
  return feasible;
}

Verdicts verdicts_at(const Problem& problem, const Constraint& constraint, const Keys& keys) {
  Buffer x(problem.size() * keys.size());
  propose(problem, nullptr, constraint.inputs, keys, x.data());
  return verdicts_on(constraint, x.data(), keys.size());
}

/// The keys of one batch of the trial sample.
Keys trial_keys(const Problem& problem, std::size_t first) {
  Keys keys(std::clamp<std::size_t>(most_values / problem.size(), judged_alone, least_trial));
  for (std::size_t r = 0; r < keys.size(); ++r) keys[r] = kernels::hash(0, first + r);
  return keys;
}

/// Judges the later half of some points again without the others, and the first few alone.
void check_repeatable(const Problem& problem, const Constraint& constraint, const Keys& keys,
                      const Verdicts& verdicts) {
  const auto half = static_cast<std::ptrdiff_t>(keys.size() / 2);
  const Verdicts again = verdicts_at(problem, constraint, {keys.begin() + half, keys.end()});
  bool repeats = std::equal(again.begin(), again.end(), verdicts.begin() + half);
  for (std::size_t r = 0; r < judged_alone && repeats; ++r) {
    repeats = verdicts_at(problem, constraint, {keys[r]})[0] == verdicts[r];
  }
  if (repeats) return;
  refuse("The constraint gave two answers for the same point. It must not be random, or depend on ",
         "the other points in its call, as a mean or a maximum without axis= does.");
}

/// The rejection sampling of one matrix of points.
class Rejection {
 public:
  Rejection(const Problem& problem, const Sheet& sheet, std::size_t matrix, const Indices& moving,
            double* x, const Moves& moves)
      : problem_(problem),
        constraint_(problem.constraint),
        sheet_(sheet),
        matrix_(matrix),
        moving_(moving),
        moves_(moves),
        x_(x),
        pending_(sheet.rows) {
    std::iota(pending_.begin(), pending_.end(), 0);
    std::set_difference(constraint_.inputs.begin(), constraint_.inputs.end(), moving.begin(),
                        moving.end(), std::back_inserter(given_));
  }

  /// Each row takes its first feasible try, however the tries are batched. Returns whether all did.
  bool run() {
    first_tries();
    settle(1);
    const double most_tries = patience / constraint_.share;
    for (std::uint64_t done = 1; !pending_.empty() && static_cast<double>(done) < most_tries;) {
      const auto left = static_cast<std::size_t>(most_tries) + 1 - done;
      const std::size_t each = std::min(tries_for_each(done), left);
      later_tries(done, each);
      settle(each);
      done += each;
    }
    return pending_.empty();
  }

 private:
  /// They grow with the tries so far, so that a row in a corner takes few calls.
  [[nodiscard]] std::size_t tries_for_each(std::uint64_t done) const {
    const std::size_t least = constraint_.interpreted ? least_interpreted_points : 1;
    const std::size_t wanted = std::max<std::size_t>(done / 2, least / pending_.size());
    return std::max<std::size_t>(std::min(wanted, most_values / problem_.size() / pending_.size()),
                                 1);
  }

  void first_tries() {
    const std::size_t rows = sheet_.rows;
    tries_.resize(problem_.size() * rows);
    for (const std::size_t j : moving_) {
      std::copy_n(sheet_.first_tries(matrix_ * problem_.size() + j), rows, &tries_[j * rows]);
    }
  }

  void later_tries(std::uint64_t done, std::size_t each) {
    const std::uint64_t stream = kernels::hash(sheet_.key, matrix_);
    keys_.clear();
    for (const std::size_t r : pending_) {
      const std::uint64_t of_row = kernels::hash(stream, sheet_.first + r);
      for (std::size_t t = 0; t < each; ++t) keys_.push_back(kernels::hash(of_row, done + t));
    }
    tries_.resize(problem_.size() * keys_.size());
    propose(problem_, sheet_.sample, moving_, keys_, tries_.data());
  }

  /// Completes so many tries for each pending row with its other inputs, and takes those that work.
  void settle(std::size_t each) {
    const std::size_t count = pending_.size() * each;
    const auto keep = [&](std::size_t j, std::size_t i) {
      std::fill_n(&tries_[j * count + i * each], each, x_[j * sheet_.rows + pending_[i]]);
    };
    for (const std::size_t j : given_) {
      for (std::size_t i = 0; i < pending_.size(); ++i) keep(j, i);
    }
    for (std::size_t i = 0; moves_ && i < pending_.size(); ++i) {
      for (const std::size_t j : moving_) {
        if (!moves_(pending_[i], j)) keep(j, i);
      }
    }

    const Verdicts feasible = verdicts_on(constraint_, tries_.data(), count);
    std::size_t still_pending = 0;
    for (std::size_t i = 0; i < pending_.size(); ++i) {
      std::size_t at = i * each;
      while (at < (i + 1) * each && feasible[at] == 0) ++at;
      if (at == (i + 1) * each) {
        pending_[still_pending++] = pending_[i];
        continue;
      }
      for (const std::size_t j : moving_)
        x_[j * sheet_.rows + pending_[i]] = tries_[j * count + at];
    }
    pending_.resize(still_pending);
  }

  const Problem& problem_;
  const Constraint& constraint_;
  const Sheet& sheet_;
  std::size_t matrix_;
  const Indices& moving_;
  const Moves& moves_;
  double* x_;
  Indices given_, pending_;
  Keys keys_;
  Buffer tries_;
};

}  // namespace

void try_out(const Problem& problem, Constraint& constraint) {
  std::size_t tried = 0;
  std::size_t feasible = 0;
  constraint.digest = 0;
  while (tried < least_trial || (feasible < enough_feasible && tried < most_trial)) {
    const Keys keys = trial_keys(problem, tried);
    const Verdicts verdicts = verdicts_at(problem, constraint, keys);
    if (tried == 0) check_repeatable(problem, constraint, keys, verdicts);
    for (const std::uint8_t verdict : verdicts) {
      constraint.digest = kernels::hash(constraint.digest, verdict);
      feasible += verdict;
    }
    tried += keys.size();
  }
  constraint.digest >>= 12;  // which JSON readers keep whole
  constraint.share = static_cast<double>(feasible) / static_cast<double>(tried);
  if (constraint.share >= least_share) return;
  refuse("Only ", feasible, " of ", with_commas(tried), " points meet the constraint, a share of ",
         std::setprecision(2), constraint.share, ", and the least is ", least_share,
         ". An equality is never met: compute one input from the others, or give fractions that "
         "sum to 1 a Dirichlet distribution. Otherwise narrow the inputs' ranges.");
}

bool answer_alike(const Problem& problem, const Constraint& one, const Constraint& other) {
  const Keys keys = trial_keys(problem, 0);
  return verdicts_at(problem, one, keys) == verdicts_at(problem, other, keys);
}

void make_feasible(const Problem& problem, Sheet& sheet, std::size_t matrix) {
  const Indices& inputs = problem.constraint.inputs;
  for (const std::size_t j : inputs) sheet.keep_first_tries(matrix * problem.size() + j);
  if (!Rejection(problem, sheet, matrix, inputs, sheet.column(matrix * problem.size()), {}).run()) {
    refuse("No point meets the constraint any more. It must not change during an analysis.");
  }
}

void redraw(const Problem& problem, const Sheet& sheet, std::size_t matrix, const Indices& moving,
            double* x, const Moves& moves) {
  if (!moving.empty()) Rejection(problem, sheet, matrix, moving, x, moves).run();
}

}  // namespace sobolstream::detail
