// A program written against release 0.1.0. It must go on compiling, and is never adapted.
#include <cstdint>
#include <type_traits>

#include "check.hpp"

namespace ss = sobolstream;

// Enumerators keep their numbers, since programs may store them.
static_assert(static_cast<int>(ss::Sampler::lhs) == 4 && static_cast<int>(ss::First::dlr) == 12 &&
              static_cast<int>(ss::Total::azzini) == 6 &&
              static_cast<int>(ss::Scramble::owen) == 2 &&
              static_cast<int>(ss::OnFailure::drop) == 1 &&
              static_cast<int>(ss::ExtremeKind::walsh) == 2);
static_assert(std::is_base_of_v<std::runtime_error, ss::ModelError>);

namespace {

int block(const double* x, std::int64_t rows, std::int64_t /*inputs*/, double* y,
          std::int64_t /*outputs*/, void* data) {
  for (std::int64_t r = 0; r < rows; ++r) y[r] = x[r] + *static_cast<double*>(data) * x[rows + r];
  return 0;
}

}  // namespace

TEST(released_distributions_keep_their_medians) {
  std::vector<double> medians;
  for (const ss::Distribution& marginal :
       {ss::constant(1), ss::uniform(0, 2), ss::log_uniform(0.5, 2), ss::triangular(0, 1, 2),
        ss::normal(1, 3), ss::truncated_normal(1, 3, 0, 2), ss::log_normal(0, 2),
        ss::exponential(1 / std::log(2)), ss::weibull(1, 1 / std::log(2)),
        ss::gumbel(1 + std::log(std::log(2)), 1), ss::integers(0, 2),
        ss::discrete({0, 1, 5}, {0.2, 0.6, 0.2}), ss::truncated(ss::uniform(0, 9), 0, 2),
        ss::from_quantiles([](double* u, std::size_t count) {
          for (std::size_t i = 0; i < count; ++i) u[i] *= 2;
        })}) {
    medians.push_back(marginal.quantile(0.5));
  }
  CHECK(check::near(medians, std::vector<double>(14, 1), 1e-13));
}

TEST(released_calls_and_initializers_keep_their_meaning) {
  double weight = 2;
  const ss::Model model(block, 1, &weight);
  const std::vector inputs(2, ss::uniform(0, 1));
  const ss::RunOptions run{
      4096, 7,  ss::Sampler::sobol,  2, 0.9, ss::OnFailure::drop, 1, {"a", "b"},
      {},   {}, [](std::uint64_t) {}};
  const ss::Options options{run, {ss::First::oracle, ss::Total::janon, {1.5}}, true};
  const std::vector truth{0.2, 0.8};

  const ss::Result result = ss::analyze(model, inputs, options);
  CHECK(check::near(result.first_order, truth, 1e-3) && result.second_order_ci.low.size() == 4);
  CHECK(result.outputs == 1 && result.n == 4096 && result.evaluations == 24576 &&
        result.failed == 0 && result.seed == 7 && result.confidence == 0.9 &&
        result.replicates == 2 && result.warnings.empty());
  ss::Accumulator sums = ss::accumulate(model, inputs, options, 0, 2048);
  sums.merge(ss::accumulate(model, inputs, options, 2048, 4096));
  const auto copy = ss::Accumulator::from_bytes(sums.to_bytes(), ss::OnFailure::drop, 1);
  CHECK(check::same(copy.result(options, 0.9), result, 1e-12));

  CHECK(check::near(ss::subset_indices(model, inputs, run, {{0}, {1}}, false).closed, truth, 1e-2));
  CHECK(
      check::near(ss::generalized_index(model, inputs, run, {{{0}, {}, 1}, {{0, 1}, {}, -1}}).value,
                  {1. / 3}, 1e-2));
  CHECK(check::near(ss::shapley(model, inputs, run).effects, truth, 3e-2));
  CHECK(check::near(ss::dimensions(model, inputs, run, 0.9, true).mean_dimension, {1}, 1e-2));
  CHECK(check::near(ss::extremes(model, inputs, run, 2, ss::ExtremeKind::walsh).values,
                    {1. / 12, 1. / 3}, 1e-2));

  std::vector<double> x(4);
  ss::Sobol(2, ss::Scramble::none, 0).points(2, 2, x.data(), 1);
  CHECK(x == std::vector{0.75, 0.25, 0.25, 0.75});
  const ss::Outputs outputs{2, x.data(), x.data() + 2, x.data(), nullptr, nullptr, 6};
  CHECK(ss::Accumulator(1, {1, false, ss::OnFailure::raise, 1}).update(outputs).n() == 2);
}
