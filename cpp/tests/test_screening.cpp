// Screening by bisection, and Morris's method.
#include <sstream>

#include "check.hpp"

namespace ss = sobolstream;
using check::seeded;

namespace {

double two_of_many(const double* x) { return x[6] + 2 * x[141] + 0.01 * x[3]; }

std::vector<ss::Distribution> many_inputs() { return {200, ss::uniform(0, 1)}; }

}  // namespace

TEST(screening_finds_the_few_inputs_on_any_threads) {
  auto options = seeded(600);
  const ss::Screening found = ss::screen(two_of_many, many_inputs(), options);
  CHECK(found.important == std::vector<std::size_t>({141, 6}));
  CHECK(check::near(found.total_order, {0.8, 0.2}, 0.2));
  CHECK(found.rest_ci.low[0] < 2e-5 && 2e-5 < found.rest_ci.high[0]);
  CHECK(found.fixable.size() == 198 && found.evaluations <= 600);
  CHECK(found.reduced[3].quantile(0.9) == 0.5 && found.reduced[6].quantile(0.9) == 0.9);
  options.threads = 1;
  CHECK(ss::screen(two_of_many, many_inputs(), options).total_order == found.total_order);
  std::ostringstream out;
  out << found;
  CHECK(out.str().find("x142") != std::string::npos);
}

TEST(screening_stops_at_a_failed_run_or_drops_it) {
  const auto model = [](const double* x) { return x[9] > 0.97 ? std::nan("") : two_of_many(x); };
  auto options = seeded(600);
  CHECK(check::throws<ss::ModelError>("NaN", [&] { ss::screen(model, many_inputs(), options); }));
  options.on_failure = ss::OnFailure::drop;
  const ss::Screening found = ss::screen(model, many_inputs(), options);
  CHECK(found.important.size() == 2 && found.diagnostics.at(0).code == "dropped");
}

TEST(morris_gives_a_linear_models_coefficients) {
  const auto model = [](const double* x) { return x[0] - 2 * x[1] + x[2]; };
  const std::vector inputs{ss::uniform(0, 1), ss::uniform(0, 3), ss::constant(1)};
  const ss::ElementaryEffects effects = ss::morris(model, inputs, seeded(20));
  CHECK(check::near(effects.mu, {1, -6, 0}, 1e-12));
  CHECK(check::near(effects.mu_star, {1, 6, 0}, 1e-12));
  CHECK(check::near(effects.sigma, {0, 0, 0}, 0));
  CHECK(effects.evaluations == 60 && effects.warnings.empty() && effects.fixable.empty());
}
