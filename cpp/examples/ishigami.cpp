// Prints the first-order and total indices of the Ishigami function, with their intervals.
#include <cmath>
#include <cstdio>
#include <sobolstream/sobolstream.hpp>
#include <vector>

int main() {
  const double pi = std::acos(-1.0);
  const std::vector<sobolstream::Distribution> inputs(3, sobolstream::uniform(-pi, pi));
  const auto model = [](const double* x) {
    return std::sin(x[0]) * (1 + 0.1 * std::pow(x[2], 4)) + 7 * std::pow(std::sin(x[1]), 2);
  };

  sobolstream::Options options;
  options.n = 1 << 16;
  options.seed = 0;
  const auto result = sobolstream::analyze(model, inputs, options);

  for (std::size_t i = 0; i < inputs.size(); ++i) {
    std::printf("%.16f in %.16f %.16f, total %.16f in %.16f %.16f\n", result.first_order[i],
                result.first_order_ci.low[i], result.first_order_ci.high[i], result.total_order[i],
                result.total_order_ci.low[i], result.total_order_ci.high[i]);
  }
}
