// Whether a model gives the same outputs on one thread as it did on several.
#include <algorithm>
#include <cmath>
#include <limits>

#include "plan.hpp"
#include "support/message.hpp"
#include "support/threads.hpp"

namespace sobolstream::detail {
namespace {

constexpr std::size_t most_repeated = 64;
constexpr std::size_t kept_for_each_repeated = 8;
constexpr std::size_t most_compared_outputs = 16;
/// So many further passes must all agree, or the model may just be random.
constexpr int confirming_passes = 16;
/// Of an output's range, and of its size. A solver that starts from its last answer differs less.
constexpr double least_change = 1e-3;
constexpr double least_relative_change = 1e-6;

}  // namespace

Findings Plan::check_threads(const Evaluator& model, const Moments& sums) const {
  const std::vector<std::uint64_t> rows = sums.kept_runs().rows();
  const std::size_t count = std::min(most_repeated, rows.size() / kept_for_each_repeated);
  if (usable_threads(options_.threads) < 2 || count == 0) return {};
  const std::size_t outputs = sums.outputs();
  const std::size_t step = (outputs + most_compared_outputs - 1) / most_compared_outputs;
  const auto place = [&](std::size_t i) { return (2 * i + 1) * rows.size() / (2 * count); };

  std::vector<double> x(analysis_.design->problem().size());
  std::vector<double> y(outputs);
  const auto one_pass = [&] {
    std::vector<double> found;  // a run after another
    for (std::size_t i = 0; i < count; ++i) {
      const std::uint64_t row = rows[place(i)];
      kept_points({row, row + 1}, x.data(), 1);
      std::fill(y.begin(), y.end(), std::numeric_limits<double>::quiet_NaN());
      const int code =
          model.call(x.data(), 1, x.size(), y.data(), ids_from(row * runs() + kept_run()));
      for (std::size_t k = 0; k < outputs; k += step) {
        found.push_back(code == 0 ? y[k] : std::numeric_limits<double>::quiet_NaN());
      }
    }
    return found;
  };

  const std::vector<double> alone = one_pass();
  const std::size_t compared = alone.size() / count;
  std::vector<double> allowed(alone.size());
  std::vector<bool> differs(count);
  for (std::size_t c = 0; c < compared; ++c) {
    const std::vector<double> kept = sums.kept_runs().column(c * step);
    const auto [low, high] = std::minmax_element(kept.begin(), kept.end());
    for (std::size_t i = 0; i < count; ++i) {
      const std::size_t at = i * compared + c;
      allowed[at] = least_change * (*high - *low) + least_relative_change * std::abs(alone[at]);
      if (std::abs(alone[at] - kept[place(i)]) > allowed[at]) differs[i] = true;
    }
  }
  const auto different = std::count(differs.begin(), differs.end(), true);
  for (int pass = 0; pass < confirming_passes && different > 0; ++pass) {
    const std::vector<double> again = one_pass();
    for (std::size_t at = 0; at < again.size(); ++at) {
      if (std::abs(again[at] - alone[at]) > allowed[at]) return {};
    }
  }
  if (different == 0) return {};
  Finding finding{"not_thread_safe",
                  text("The model gave other outputs on several threads than on one, in ",
                       different, " of ", count,
                       " runs that were made again, so the indices are wrong. Set threads to 1, or "
                       "remove the state that its calls share. In Fortran, declare it recursive."),
                  Withdraws::everything};
  finding.lasting = true;
  return {finding};
}

}  // namespace sobolstream::detail
