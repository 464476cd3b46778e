// Whether a model gives the same outputs on one thread as it did on several.
#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "plan.hpp"
#include "support/message.hpp"
#include "support/threads.hpp"

namespace sobolstream::detail {
namespace {

constexpr std::size_t most_repeated = 64;
constexpr std::size_t stretches = 8;
constexpr std::size_t kept_for_each_repeated = 8;
constexpr std::size_t most_compared_outputs = 16;
/// So many further passes must all agree, or the model may just be random.
constexpr int confirming_passes = 16;
constexpr std::size_t interleaved = 3;
/// They must agree so much more closely than the threads must differ.
constexpr double margin = 4;
/// Of an output's range, and of its size.
constexpr double least_change = 1e-3;
constexpr double least_relative_change = 1e-6;

}  // namespace

Findings Plan::check_threads(const Evaluator& model, const Moments& sums) const {
  const std::vector<std::uint64_t> rows = sums.kept_runs().rows();
  const std::size_t count = std::min(most_repeated, rows.size() / kept_for_each_repeated);
  if (usable_threads(options_.threads) < 2 || count == 0) return {};
  const std::size_t outputs = sums.outputs();
  const std::size_t step = (outputs + most_compared_outputs - 1) / most_compared_outputs;
  // A few stretches of neighbouring rows, since each call for points has its price.
  const std::size_t length = (count + stretches - 1) / stretches;
  const auto place = [&](std::size_t i) {
    return (2 * (i / length) + 1) * rows.size() / (2 * stretches) + i % length;
  };
  const std::size_t d = analysis_.design->problem().size();
  std::vector<double> points(count * d);
  for (std::size_t start = 0; start < count; start += length) {
    const std::size_t stop = std::min(start + length, count);
    const Range range{rows[place(start)], rows[place(stop - 1)] + 1};
    const std::size_t size = range.stop - range.start;
    std::vector<double> columns(size * d);
    kept_points(range, columns.data(), size);
    for (std::size_t at = start * d; at < stop * d; ++at) {
      points[at] = columns[at % d * size + (rows[place(at / d)] - range.start)];
    }
  }

  std::vector<double> y(outputs);
  const std::size_t compared = (outputs + step - 1) / step;
  // Each pass has its own order, so that a model which starts from its last answer shows that.
  std::vector<std::size_t> order(count);
  std::iota(order.begin(), order.end(), 0);
  const auto one_pass = [&] {
    std::vector<double> found(count * compared);  // a run after another
    for (const std::size_t i : order) {
      const std::uint64_t row = rows[place(i)];
      std::fill(y.begin(), y.end(), std::numeric_limits<double>::quiet_NaN());
      const int code =
          model.call(&points[i * d], 1, d, y.data(), ids_from(row * runs() + kept_run()));
      for (std::size_t k = 0; k < outputs; k += step) {
        found[i * compared + k / step] =
            code == 0 ? y[k] : std::numeric_limits<double>::quiet_NaN();
      }
    }
    std::vector<std::size_t> next;
    for (std::size_t start = 0; start < interleaved; ++start) {
      for (std::size_t i = start; i < count; i += interleaved) next.push_back(order[count - 1 - i]);
    }
    order.swap(next);
    return found;
  };

  const std::vector<double> alone = one_pass();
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
      if (std::abs(again[at] - alone[at]) > allowed[at] / margin) return {};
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
