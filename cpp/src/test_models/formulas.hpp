// The test models; python/sobolstream/models.py gives their sources. Only kernels.cpp includes
// this, so that they too are built for each instruction set.
#pragma once

#include "kernels/math.hpp"
#include "names.hpp"

namespace sobolstream::kernels {

/// Folds step(so far, x_j, j) over the inputs of each row.
template <class Step>
SOBOLSTREAM_INLINE void fold_inputs(const double* __restrict x, std::size_t rows,
                                    std::size_t inputs, double* __restrict y, double initial,
                                    Step step) {
  for (std::size_t r = 0; r < rows; ++r) y[r] = initial;
  for (std::size_t j = 0; j < inputs; ++j) {
    for (std::size_t r = 0; r < rows; ++r) y[r] = step(y[r], x[j * rows + r], j);
  }
}

static void ishigami(double a, double b, const double* __restrict x, std::size_t rows,
                     double* __restrict y) {
  const auto with = [&](auto sine) {
    for (std::size_t r = 0; r < rows; ++r) {
      const double second = sine(x[rows + r]);
      const double square = x[2 * rows + r] * x[2 * rows + r];
      y[r] = sine(x[r]) * (1 + b * square * square) + a * second * second;
    }
  };
  Word huge = 0;
  for (std::size_t i = 0; i < 2 * rows; ++i) huge |= to_bits(1e6 - std::fabs(x[i]));
  if (huge >> 63 == 0) {
    with([](double angle) { return sin_moderate(angle); });
  } else {
    with([](double angle) { return std::sin(angle); });
  }
}

static void piston(const double* __restrict x, std::size_t rows, double* __restrict y) {
  for (std::size_t r = 0; r < rows; ++r) {
    const auto input = [&](std::size_t j) { return x[j * rows + r]; };
    const double mass = input(0);
    const double area = input(1);
    const double spring = input(3);
    const double gas = input(4) * input(2) * input(5) / input(6);
    const double force = input(4) * area + 19.62 * mass - spring * input(2) / area;
    // This is the gas volume divided by the area.
    const double stroke = (std::sqrt(force * force + 4 * spring * gas) - force) / (2 * spring);
    y[r] = 2 * pi * std::sqrt(mass / (spring + gas / (stroke * stroke)));
  }
}

static void flood(const double* __restrict x, std::size_t rows, double* __restrict y) {
  double* height = y;
  double* overflow = y + rows;
  double* cost = y + 2 * rows;
  const auto input = [&](std::size_t j, std::size_t r) { return x[j * rows + r]; };
  for (std::size_t r = 0; r < rows; ++r) {
    const double slope = (input(3, r) - input(2, r)) / input(6, r);
    const double base = input(0, r) / (input(7, r) * input(1, r) * std::sqrt(slope));
    const double power = exp_any(0.6 * log_positive(base));
    height[r] = base > 1e-300 ? (base < 1e300 ? power : base) : std::sqrt(base);  // NaN stays NaN
  }
  for (std::size_t r = 0; r < rows; ++r) {
    overflow[r] = input(2, r) + height[r] - input(4, r) - input(5, r);
  }
  for (std::size_t r = 0; r < rows; ++r) {
    const double square = overflow[r] * overflow[r];
    const double upkeep = 0.2 + 0.8 * (1 - exp_any(-1000 / (square * square)));
    cost[r] = (overflow[r] > 0 ? 1 : upkeep) + 0.05 * (input(4, r) < 8 ? 8 : input(4, r));
  }
}

static void test_model(TestModel model, const double* __restrict p, const double* __restrict x,
                       std::size_t rows, std::size_t d, double* __restrict y) {
  switch (model) {
    case TestModel::sum:  // p holds the weights
    case TestModel::reciprocal_sum:
      fold_inputs(x, rows, d, y, 0,
                  [p](double s, double v, std::size_t j) { return s + p[j] * v; });
      if (model == TestModel::reciprocal_sum) {
        for (std::size_t r = 0; r < rows; ++r) y[r] = 1 / (1 + y[r]);
      }
      break;
    case TestModel::product:  // p holds the factors' intercepts, then their slopes
      fold_inputs(x, rows, d, y, 1,
                  [p, d](double s, double v, std::size_t j) { return s * (p[j] + p[d + j] * v); });
      break;
    case TestModel::g_function:  // the same, in |4 x - 2|
      fold_inputs(x, rows, d, y, 1, [p, d](double s, double v, std::size_t j) {
        return s * (p[j] + p[d + j] * std::fabs(4 * v - 2));
      });
      break;
    case TestModel::minimum:
      fold_inputs(x, rows, d, y, HUGE_VAL,
                  [](double s, double v, std::size_t) { return v < s || v != v ? v : s; });
      break;
    case TestModel::ishigami:
      ishigami(p[0], p[1], x, rows, y);
      break;
    case TestModel::tanh:
      for (std::size_t r = 0; r < rows; ++r) {
        const double second = x[rows + r];
        y[r] = 1 - 2 / (1 + exp_any(6 * (x[r] - 0.2 * second - 0.5) * (1 + second)));
      }
      break;
    case TestModel::piston:
      piston(x, rows, y);
      break;
    case TestModel::flood:
      flood(x, rows, y);
      break;
  }
}

}  // namespace sobolstream::kernels
