// What a C++ program gets beside the numbers.
#include <algorithm>
#include <sstream>

#include "check.hpp"

namespace ss = sobolstream;
using check::ishigami;
using check::ishigami_inputs;
using check::seeded;

namespace {

template <class Result>
bool prints(const Result& result, const std::string& words) {
  std::ostringstream out;
  out << result;
  std::string unwrapped = out.str();
  std::replace(unwrapped.begin(), unwrapped.end(), '\n', ' ');
  return (out.str() + unwrapped).find(words) != std::string::npos;
}

}  // namespace

TEST(a_solver_that_starts_from_its_last_answer_is_thread_safe) {
  for (const double tolerance : {1e-4, 1e-3, 3e-3, 1e-2}) {
    const auto model = ss::Model::per_thread([tolerance] {
      return [tolerance, u = 0.0](const double* x) mutable {
        double step = 1;
        while (std::abs(step) > tolerance) {
          step = (x[0] + x[1] - u) / 2;
          u += step;
        }
        return u;
      };
    });
    for (std::uint64_t seed = 0; seed < 10; ++seed) {
      auto options = seeded(1024);
      options.seed = seed;
      options.threads = 2;
      CHECK(ss::analyze(model, {ss::uniform(0, 1), ss::uniform(0, 1)}, options).warnings.empty());
    }
  }
}

TEST(results_carry_names_and_print) {
  const std::vector<ss::Distribution> inputs(3, ss::uniform(0, 1));
  const auto model = [](const double* x) { return x[0] + 2 * x[1]; };
  auto options = seeded(1 << 16);
  options.names = {"flow", "depth", "k"};
  options.second_order = true;
  const auto result = ss::analyze(model, inputs, options);
  CHECK(result.names == options.names);
  CHECK(prints(result, "\ndepth  0.800 "));
  CHECK(ss::report(result).find("\ndepth       0.8000  [0.7") != std::string::npos);
  CHECK(ss::report(result).find("\nflow & k  ") != std::string::npos);
  CHECK(ss::accumulate(model, inputs, options, 0, 64).result().names == options.names);
  CHECK(prints(ss::shapley(model, inputs, options), "\nk      0.000"));
  CHECK(prints(ss::subset_indices(model, inputs, options, {{0, 1}}), "{flow, depth}  1.0000"));
  CHECK(prints(ss::generalized_index(model, inputs, options, {{{0}, {0}, 1}}), "\nindex  "));
  CHECK(prints(ss::dimensions(model, inputs, options), "mean dimension             1.0000"));
  CHECK(prints(ss::extremes(model, inputs, options), "\ndepth  "));
  CHECK(prints(ss::derivative_bounds(model, inputs, options), "4.000e+00"));
  options.groups = {{2, 0}};
  CHECK(ss::analyze(model, inputs, options).names == std::vector<std::string>{"k+flow", "depth"});
}

TEST(a_tolerance_stops_at_the_first_size_that_meets_it) {
  auto options = seeded(1 << 20);
  options.tol = 0.01;
  const auto result = ss::analyze(ishigami, ishigami_inputs(), options);
  CHECK(result.converged == true && result.replicates == 8 && result.n < options.n);
  CHECK(check::near(result.total_order, {0.5576, 0.4424, 0.2437}, 0.01));
  options.n = result.n / 2;
  const auto short_of_it = ss::analyze(ishigami, ishigami_inputs(), options);
  CHECK(short_of_it.converged == false && prints(short_of_it, "tol=0.01 was not reached"));
  options.tol = -1;
  CHECK(check::throws<std::invalid_argument>(
      "tol=-1", [&] { ss::analyze(ishigami, ishigami_inputs(), options); }));
}

TEST(a_row_that_throws_is_dropped_like_one_that_gives_nan) {
  const auto throwing = [](const double* x) {
    if (x[1] > 3) throw std::domain_error("no root");
    return ishigami(x);
  };
  const auto quiet = [](const double* x) { return x[1] > 3 ? std::nan("") : ishigami(x); };
  const auto inputs = ishigami_inputs();
  auto options = seeded(1024);
  CHECK(
      check::throws<std::domain_error>("no root", [&] { ss::analyze(throwing, inputs, options); }));
  CHECK(check::throws<ss::ModelError>("on_failure=OnFailure::drop",
                                      [&] { ss::analyze(quiet, inputs, options); }));
  options.on_failure = ss::OnFailure::drop;
  const auto result = ss::analyze(throwing, inputs, options);
  CHECK(result.failed > 0 && check::same(result, ss::analyze(quiet, inputs, options), 1e-12));
  CHECK(prints(result, "The first exception was \"no root\"") &&
        prints(result, "total=Total::none"));
  const std::vector<ss::Distribution> hopeless(3, ss::uniform(4, 5));
  CHECK(
      check::throws<ss::ModelError>("no root", [&] { ss::analyze(throwing, hopeless, options); }));
}

TEST(beta_and_gamma_meet_their_closed_forms) {
  for (const double p : {1e-12, 0.01, 0.3, 0.5, 0.8, 1 - 1e-9}) {
    const double arcsine = std::pow(std::sin(p * std::acos(0.0)), 2);
    const double chi = std::sqrt(ss::gamma(0.5, 1).quantile(p));
    CHECK(check::near({ss::gamma(1, 3).quantile(p) / (-3 * std::log1p(-p)), std::erf(chi) / p,
                       ss::beta(0.5, 0.5, 0, 2).quantile(p) / (2 * arcsine),
                       ss::beta(4, 1, 0, 1).quantile(p) / std::pow(p, 0.25)},
                      {1, 1, 1, 1}, 1e-13));
  }
  CHECK(check::throws<std::invalid_argument>("shape is -1", [] { ss::gamma(-1, 1); }));
}
