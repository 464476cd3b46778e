// T_i <= C_i E[(df/dx_i)^2] / V, with C_i the Poincaré constant of the input's distribution (Sobol'
// and Kucherenko 2009; Roustant, Barthe and Iooss 2017).
#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "catalogue.hpp"
#include "sampling/marginal.hpp"
#include "scheme.hpp"
#include "support/message.hpp"
#include "support/threads.hpp"

namespace sobolstream::detail {
namespace {

/// A, and then A with each input moved a step towards its median, which stays within its range.
class Nudges final : public Design {
 public:
  Nudges(const SharedProblem& problem, std::vector<double> steps)
      : Design(problem, sampled(*problem, 1)), steps_(std::move(steps)) {
    for (const Distribution& input : problem->inputs) medians_.push_back(input.quantile(0.5));
  }

  const double* compose(Sheet& sheet, std::size_t run) const override {
    sheet.give_back();
    if (const std::size_t j = run - 1; run > 0 && !Marginal::of(problem().inputs[j]).fixed()) {
      double* x = sheet.borrow(j);
      for (std::size_t r = 0; r < sheet.rows; ++r)
        x[r] += x[r] < medians_[j] ? steps_[j] : -steps_[j];
    }
    return sheet.column(0);
  }

 private:
  std::vector<double> steps_, medians_;
};

/// A alone, for a model whose outputs are its values and then their derivatives by each input.
/// Slot 1 gets zeros, and slot 2 + j the derivatives by input j.
class Gradients final : public Design {
 public:
  explicit Gradients(const SharedProblem& problem) : Design(problem, sampled(*problem, 1)) {}

  const double* compose(Sheet& sheet, std::size_t /*run*/) const override {
    return sheet.column(0);
  }

  void arrange(const Sheet& sheet, const OutputView& y) const override {
    const std::size_t d = problem().size();
    const std::size_t values = y.outputs / (d + 1);
    for (std::size_t slot = 1; slot < d + 2; ++slot) {
      for (std::size_t k = 0; k < y.outputs; ++k) {
        for (std::size_t r = 0; r < sheet.rows; ++r) {
          y.at(slot, r, k) = slot > 1 && k < values ? y.at(0, r, (slot - 1) * values + k) : 0;
        }
      }
    }
  }
};

/// A power of two, so that adding it is exact or nearly so.
double step_for(const Distribution& input, double share) {
  const double spread = input.quantile(0.75) - input.quantile(0.25);
  const double step = std::max(share * spread, 0x1p-36 * std::abs(input.quantile(0.5)));
  return spread > 0 ? std::exp2(std::floor(std::log2(std::min(step, spread / 4)))) : 1;
}

void check_bounds(const Moments& /*moments*/, const Estimates& found, const Request& /*request*/,
                  Findings& findings) {
  const Estimate& bounds = found.fields.front();
  const Names& names = found.summary.names;
  // The totals sum to 1 or more, so their bounds do.
  std::vector<double> sums(found.summary.outputs);
  std::vector<bool> unbounded(names.size());
  for (std::size_t i = 0; i < bounds.values.size(); ++i) {
    sums[i / names.size()] += bounds.ci.high[i];
    if (std::isinf(bounds.values[i])) unbounded[i % names.size()] = true;
  }
  Finding too_small{"invalid_bounds",
                    "The bounds sum to far less than 1, which is impossible for valid bounds. The "
                    "model has jumps or rounds its outputs, or the gradient is wrong. Use analyze, "
                    "or a larger step.",
                    Withdraws::outputs};
  for (std::size_t k = 0; k < sums.size(); ++k) {
    if (sums[k] < 0.5) too_small.outputs.push_back(k);
  }
  if (!too_small.outputs.empty() && !has_code(findings, too_small.code)) {
    findings.push_back(too_small);
  }
  Names heavy;
  for (std::size_t j = 0; j < names.size(); ++j) {
    if (unbounded[j]) heavy.push_back(names[j]);
  }
  if (heavy.empty()) return;
  findings.push_back({"invalid_bounds",
                      text("The distribution of ", quoted_names(heavy),
                           " has too heavy a tail for any bound. Truncate it, or give its "
                           "logarithm as the input."),
                      Withdraws::inputs, heavy});
}

}  // namespace

Analysis derivative_analysis(const SharedProblem& problem, double step, bool gradient) {
  problem->need_independence("derivative_bounds");
  if (std::isnan(step) || step <= 0 || step > 0.25) {
    refuse("step=", step, " is out of range. Give a share of an input's spread, such as 1e-6.");
  }
  const std::size_t d = problem->size();
  const auto layout = layout_for(Tag::derivatives, problem->groups.size(), gradient ? 1 : d + 1);
  layout->anchor(0);
  std::vector<double> steps;
  std::vector<double> constants;
  std::vector<Sum> squares;
  for (Slot j = 0; j < d; ++j) {
    const Distribution& input = problem->inputs[j];
    const bool fixed = Marginal::of(input).fixed();
    if (!fixed && (!Marginal::of(input).support.empty() ||
                   input.quantile(0.4142) == input.quantile(0.4143))) {
      refuse("Input '", problem->names[j], "' is discrete, so it has no derivative. Use analyze.");
    }
    steps.push_back(gradient ? 1 : step_for(input, step));
    constants.push_back(poincare_constant(input));
    const Feature change = gradient ? layout->difference(2 + j, 1) : layout->difference(1 + j, 0);
    squares.push_back(layout->pair(change, change));
    if (fixed && !gradient) layout->repeat(1 + j, 0);
  }
  const auto field = [&](const char* name, bool bound) -> Field {
    const auto evaluate = [=, groups = problem->groups](const Means& s, double* values) {
      for (const Indices& group : groups) {
        double sum = 0;
        for (const std::size_t j : group) {
          const double square = s[squares[j]] / steps[j] / steps[j];
          if (square > 0) sum += bound ? constants[j] * square / s.variance : square;
        }
        *values++ = sum;
      }
    };
    return {name, problem->groups.size(), evaluate, bound};
  };
  Formula formula{field("bounds", true), field("mean_square_derivative", false)};
  formula[0].bounds_totals = true;
  if (gradient)
    return {std::make_shared<Gradients>(problem), layout, std::move(formula), {check_bounds}};
  return {std::make_shared<Nudges>(problem, steps), layout, std::move(formula), {check_bounds}};
}

}  // namespace sobolstream::detail

namespace sobolstream {
namespace {

DerivativeBounds as_bounds(detail::Estimates found) {
  auto result = found.as<DerivativeBounds>();
  found.take("bounds", result.bounds, result.bounds_ci);
  found.take("mean_square_derivative", result.mean_square_derivative,
             result.mean_square_derivative_ci);
  return result;
}

}  // namespace

DerivativeBounds derivative_bounds(const Model& model, const std::vector<Distribution>& inputs,
                                   const RunOptions& options, double step) {
  return as_bounds(
      detail::run_whole(detail::derivative_analysis, model, inputs, options, step, false));
}

DerivativeBounds derivative_bounds(const Model& model, const Model& gradient,
                                   const std::vector<Distribution>& inputs,
                                   const RunOptions& options) {
  const std::size_t outputs = model.outputs();
  if (gradient.outputs() != outputs * inputs.size()) {
    detail::refuse("The gradient has ", gradient.outputs(), " outputs. Give it ",
                   outputs * inputs.size(), ", one for each input and output of the model.");
  }
  const auto values = detail::Evaluator::of(model, options.on_failure);
  const auto slopes = detail::Evaluator::of(gradient, options.on_failure);
  detail::Evaluator both = values;
  both.shape = detail::shape_of(outputs + gradient.outputs());
  both.call = [&](const double* x, std::size_t rows, std::size_t d, double* y,
                  const detail::RunIds& ids) {
    const int code = values.call(x, rows, d, y, ids);
    return code != 0 ? code : slopes.call(x, rows, d, y + outputs * rows, ids);
  };
  both.thrown = [&] { return values.thrown().empty() ? slopes.thrown() : values.thrown(); };
  const auto problem = std::make_shared<const detail::Problem>(inputs, options);
  return as_bounds(detail::Plan(detail::derivative_analysis(problem, 1e-6, true), options)
                       .complete(both, outputs));
}

}  // namespace sobolstream
