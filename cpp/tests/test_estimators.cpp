#include "check.hpp"

namespace ss = sobolstream;
using check::ishigami;
using check::ishigami_inputs;
using check::near;
using check::seeded;

TEST(fourier_and_correlation_estimators_of_ishigami) {
  auto options = seeded(1 << 13);
  options.total = ss::Total::none;
  for (const auto first : {ss::First::easi, ss::First::rbd, ss::First::glen_isaacs}) {
    options.first = first;
    const auto result = ss::analyze(ishigami, ishigami_inputs(), options);
    CHECK(near(result.first_order, {0.313905, 0.442411, 0}, 0.03));
    CHECK(result.evaluations == options.n * (first == ss::First::glen_isaacs ? 8 : 1));
  }
}

TEST(owens_pairs_and_vars) {
  auto options = seeded(1 << 13);
  options.second_order = true;
  options.second = ss::Second::owen;
  const auto pairs = ss::analyze(ishigami, ishigami_inputs(), options).second_order;
  CHECK(near({pairs[1], pairs[2], pairs[5]}, {0, 0.243684, 0}, 0.01));

  // On a line with spacing 0.2, the weighted squares of x about their mean are 0.06, not 1/12.
  options.total = ss::Total::vars;
  const auto line = [](const double* x) { return x[0]; };
  const std::vector<ss::Distribution> unit(2, ss::uniform(0, 1));
  CHECK(near(ss::analyze(line, unit, options).total_order, {0.72, 0}, 1e-3));
}

TEST(derivative_bounds_are_exact_for_a_sum_of_normals) {
  const std::vector<ss::Distribution> inputs{ss::normal(0, 1), ss::normal(5, 2)};
  const auto sum = [](const double* x) { return x[0] + x[1]; };
  const ss::Model gradient([](const double* /*x*/, double* y) { y[0] = y[1] = 1; }, 2);
  for (const auto& found : {ss::derivative_bounds(sum, inputs, seeded(4096)),
                            ss::derivative_bounds(sum, gradient, inputs, seeded(4096))}) {
    CHECK(near(found.bounds, {0.2, 0.8}, 0.005));
    CHECK(near(found.mean_square_derivative, {1, 1}, 1e-6));
    CHECK(found.warnings.empty());
  }
  CHECK(near({ss::poincare_constant(ss::exponential(0.5))}, {1}, 1e-3));
}

TEST(extended_fast_of_ishigami) {
  auto options = seeded(64);
  options.first = ss::First::efast;
  options.total = ss::Total::efast;
  const auto result = ss::analyze(ishigami, ishigami_inputs(), options);
  CHECK(near(result.first_order, {0.313905, 0.442411, 0}, 0.03));
  CHECK(near(result.total_order, {0.557589, 0.442411, 0.243684}, 0.05));
  CHECK(result.evaluations == options.n * 3 * 257);
}
