#include "events.hpp"

#include <algorithm>
#include <cmath>

namespace sobolstream::detail {
namespace {

std::size_t position_of(const Formula& formula, bool Field::* flag) {
  const auto has_it = [flag](const Field& field) { return field.*flag; };
  return static_cast<std::size_t>(std::find_if(formula.begin(), formula.end(), has_it) -
                                  formula.begin());
}

/// What one row adds to a first-order index if two of its runs meet the event, or NaN if the output
/// is no event.
double effect_of_row(const Moments& moments, const Summary& summary, std::size_t output) {
  const double usual = usual_extreme(moments.kept_runs().column(output));
  // The typical size of an event, E[(y - usual)^2] / E|y - usual|, in standard deviations.
  const double offset =
      std::abs(summary.mean[output] - usual) / std::sqrt(summary.variance[output]);
  return std::pow(offset + 1 / offset, 2) / static_cast<double>(moments.kept());
}

void widen(Estimate& field, std::size_t i, double half_width) {
  if (field.ci.high[i] - field.values[i] < half_width) {
    field.ci.low[i] = field.values[i] - half_width;
    field.ci.high[i] = field.values[i] + half_width;
  }
}

}  // namespace

void allow_for_unseen_events(const Moments& moments, const Formula& formula, std::size_t output,
                             Estimates& found) {
  const std::size_t first = position_of(formula, &Field::from_pairs);
  const std::size_t total = position_of(formula, &Field::bounds_totals);
  const bool has_first = first < formula.size();
  const bool has_total = total < formula.size() && formula[total].name == "total_order";
  if (!(has_first || has_total) || moments.kept_runs().size() < kernels::lanes) return;
  const double rows = -std::log(1 - found.summary.confidence);
  const double hidden = rows * effect_of_row(moments, found.summary, output);
  if (std::isnan(hidden)) return;

  const Field& either = formula[has_first ? first : total];
  for (std::size_t j = 0; j < either.size; ++j) {
    if (std::count(either.constants.begin(), either.constants.end(), j) > 0) continue;
    const std::size_t i = output * either.size + j;
    // A change of the event adds half as much to a total. What is hidden there is shared by all
    // the inputs that showed none, so a negligible amount must not be counted for each.
    if (has_total && hidden / 2 > negligible_share) {
      widen(found.fields[total], i, std::min(hidden / 2, 1.0));
    }
    if (!has_first) continue;
    // No first-order index exceeds its total, so an input with no effect keeps its exact 0.
    Estimate& field = found.fields[first];
    double most = field.ci.high[i] > field.values[i] ? 1 : 0;
    if (has_total) most = found.fields[total].ci.high[i];
    widen(field, i, std::min(hidden, most));
  }
}

}  // namespace sobolstream::detail
