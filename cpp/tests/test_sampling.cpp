#include <algorithm>
#include <atomic>
#include <limits>
#include <set>

#include "check.hpp"

namespace ss = sobolstream;

TEST(the_first_points_are_the_published_ones) {
  std::vector<double> x(18);
  ss::Sobol(3, ss::Scramble::none).points(0, 6, x.data());
  CHECK(check::near(
      x, {0, 0, 0, .5, .5, .5, .75, .25, .25, .25, .75, .75, .375, .375, .625, .875, .875, .125},
      0));
}

TEST(scrambled_points_are_stratified_in_both_layouts) {
  for (const auto scramble : {ss::Scramble::linear, ss::Scramble::owen}) {
    const ss::Sobol sobol(5, scramble, 7);
    constexpr std::size_t count = 128;
    const std::uint64_t start = (std::uint64_t{1} << 52) - count;
    std::vector<double> rows(count * 5);
    std::vector<double> columns(count * 5);
    sobol.points(start, count, rows.data());
    sobol.columns(start, count, columns.data());
    for (std::size_t j = 0; j < 5; ++j) {
      std::set<int> strata;
      for (std::size_t r = 0; r < count; ++r) {
        CHECK(rows[r * 5 + j] == columns[j * count + r]);
        strata.insert(static_cast<int>(rows[r * 5 + j] * count));
      }
      CHECK(strata.size() == count);
    }
    CHECK(check::throws<std::invalid_argument>(
        "2^52", [&] { sobol.points(start + 1, count, rows.data()); }));
  }
}

TEST(quantiles_invert_the_distribution_functions) {
  const auto phi = [](double z) { return std::erfc(-z / std::sqrt(2.0)) / 2; };
  const auto above_two = ss::truncated_normal(0, 1, 2, std::numeric_limits<double>::infinity());
  for (const double u : {1e-15, 1e-6, 0.01, 0.3, 0.5, 0.9, 0.99999}) {
    const auto is_u = [u](double p) { return std::abs(p / u - 1) < 2e-13; };
    CHECK(is_u(phi((ss::normal(1, 2).quantile(u) - 1) / 2)));
    CHECK(is_u(phi(std::log(ss::log_normal(0, 3).quantile(u)) / 3)));
    CHECK(is_u(-std::expm1(-ss::exponential(2).quantile(u) / 2)));
    CHECK(is_u(-std::expm1(-std::pow(ss::weibull(3, 2).quantile(u) / 2, 3))));
    CHECK(is_u(std::exp(-std::exp(-ss::gumbel(0, 1).quantile(u)))));
    CHECK(is_u(std::pow(ss::triangular(0, 1, 1).quantile(u), 2)));
    CHECK(std::abs(std::log10(ss::log_uniform(1, 100).quantile(u)) / 2 - u) < 1e-15);
    CHECK(std::abs(phi(-above_two.quantile(u)) / phi(-2) - (1 - u)) < 1e-14);
    CHECK(ss::integers(1, 4).quantile(u) == 1 + std::floor(4 * u));
    CHECK(ss::discrete({7, 3}, {0.6, 0.4}).quantile(u) == (u < 0.4 ? 3 : 7));
  }
}

TEST(bad_parameters_are_refused) {
  CHECK(check::throws<std::invalid_argument>("(3, 1)", [] { ss::uniform(3, 1); }));
  CHECK(check::throws<std::invalid_argument>("positive", [] { ss::normal(0, -1); }));
  CHECK(check::throws<std::invalid_argument>("positive", [] { ss::log_uniform(-1, 1); }));
  CHECK(check::throws<std::invalid_argument>("peak", [] { ss::triangular(0, 2, 1); }));
  CHECK(check::throws<std::invalid_argument>("21201", [] { return ss::Sobol(21202); }));
}

TEST(a_users_law_is_tabulated_for_a_long_run) {
  std::atomic<std::size_t> calls{0};
  const auto own = sobolstream::from_quantiles([&](double* u, std::size_t count) {
    calls += count;
    for (std::size_t i = 0; i < count; ++i) u[i] = -std::log1p(-u[i]);
  });
  const auto model = [](const double* x) { return x[0] * (1 + x[1]); };
  const auto found = sobolstream::analyze(model, {own, own}, check::seeded(1 << 16));
  const auto exact =
      sobolstream::analyze(model, {2, sobolstream::exponential(1)}, check::seeded(1 << 16));
  CHECK(check::same(found, exact, 1e-12));
  CHECK(calls < (1 << 18) / 20);
}
