// A program written against release 0.3.0, with the names that are new since 0.1.0. It must go on
// compiling, and is never adapted.
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <iterator>
#include <random>
#include <sstream>

#include "check.hpp"
#include "released_study.hpp"
#include "sobolstream/derivatives.hpp"
#include "sobolstream/dimensions.hpp"
#include "sobolstream/extremes.hpp"
#include "sobolstream/further.hpp"
#include "sobolstream/print.hpp"
#include "sobolstream/shapley.hpp"
#include "sobolstream/study.hpp"
#include "sobolstream/subsets.hpp"

namespace ss = sobolstream;

// Enumerators keep their numbers, since programs may store them.
static_assert(static_cast<int>(ss::First::glen_isaacs) == 13 &&
              static_cast<int>(ss::First::easi) == 14 && static_cast<int>(ss::First::rbd) == 15 &&
              static_cast<int>(ss::First::efast) == 16 &&
              static_cast<int>(ss::Total::glen_isaacs) == 7 &&
              static_cast<int>(ss::Total::vars) == 8 && static_cast<int>(ss::Total::efast) == 9 &&
              static_cast<int>(ss::Second::saltelli) == 0 &&
              static_cast<int>(ss::Second::owen) == 1);

namespace {

constexpr const char* saved_study = SOBOLSTREAM_TEST_DATA "/0.3.0/core-study.bin";

std::vector<double> stored_numbers() {
  std::ifstream file(SOBOLSTREAM_TEST_DATA "/0.3.0/core-study.txt");
  return {std::istream_iterator<double>(file), std::istream_iterator<double>()};
}

/// Its indices are 0.2 and 0.8.
double linear(const double* x) { return x[0] + 2 * x[1]; }

std::vector<ss::Distribution> square() { return {2, ss::uniform(0, 1)}; }

template <class AnyResult>
bool prints(const AnyResult& result) {
  std::ostringstream out;
  out << result;
  return !out.str().empty();
}

}  // namespace

TEST(released_study_goes_on_to_the_stored_numbers) {
  auto study = ss::Study::load(saved_study, released::inputs(), released::options());
  CHECK(study.inputs() == 3 && study.outputs() == 2 && !study.done() && !study.converged());
  CHECK(study.n() == 38);
  CHECK(check::near(released::finish(study), stored_numbers(), 1e-9));
  CHECK(study.done() && study.n() == 128);
}

TEST(released_study_still_has_its_failed_run_to_retry) {
  auto study = ss::Study::load(saved_study, released::inputs(), released::options());
  CHECK(study.retry() == 1);
  while (const auto run = study.ask()) released::answer(study, *run);
  CHECK(study.result().failed == 0 && study.n() == 128);
}

TEST(released_study_starts_again_with_the_same_numbers) {
  const auto path = std::filesystem::temp_directory_path() /
                    ("released-" + std::to_string(std::random_device()()) + ".study");
  released::started_study().save(path);
  auto study = ss::Study::load(path, released::inputs(), released::options());
  std::filesystem::remove(path);
  CHECK(check::near(released::finish(study), stored_numbers(), 1e-9));
}

TEST(released_initializers_of_0_3_0_keep_their_meaning) {
  const ss::RunOptions run{
      1 << 16, 7, ss::Sampler::sobol, 8, 0.9, ss::OnFailure::raise, 1, {"a", "b"}, {}, {}, {},
      0.01,    32};
  const ss::Options options{run, {}, true, ss::Second::owen, false};
  const ss::Result result = ss::analyze(linear, square(), options);
  CHECK(result.converged == true && result.n < run.n && result.names == run.names);
  CHECK(check::near(result.aggregated().total_order, {0.2, 0.8}, 0.02));
  CHECK(result.second_order.size() == 4 && result.noise.empty());
}

TEST(released_stochastic_models_get_the_same_seeds) {
  ss::Options options = check::seeded(256);
  options.stochastic = true;
  const auto noisy = [](const double* x, std::uint64_t seed) {
    return linear(x) + static_cast<double>(seed % 100) / 100;
  };
  const ss::Result result = ss::analyze(noisy, square(), options);
  CHECK(check::near(result.noise, {0.169800188312}, 1e-9));
  CHECK(result.noise_ci.low[0] < result.noise[0] && result.noise[0] < result.noise_ci.high[0]);
  const auto writes = [&](const double* x, double* y, std::uint64_t seed) { *y = noisy(x, seed); };
  CHECK(check::same(ss::analyze(writes, square(), options), result, 1e-12));
  CHECK(ss::Study(square(), options).seed(0) == 884046017);
}

TEST(released_derivatives_and_printing_keep_their_meaning) {
  const ss::Options options = check::seeded(1024);
  const ss::Model model = ss::Model::per_thread([] { return linear; }, 1);
  const ss::Model gradient(
      [](const double* /*x*/, double* y) {
        y[0] = 1;
        y[1] = 2;
      },
      2);
  const double poincare = ss::poincare_constant(ss::uniform(0, 1));
  CHECK(check::near({poincare}, {1 / std::pow(std::acos(-1.0), 2)}, 1e-3));
  for (const ss::DerivativeBounds& found :
       {ss::derivative_bounds(model, square(), options, 1e-4),
        ss::derivative_bounds(model, gradient, square(), options)}) {
    CHECK(check::near(found.mean_square_derivative, {1, 4}, 1e-6));
    CHECK(check::near(found.bounds, {2.4 * poincare, 9.6 * poincare}, 1e-2));
    CHECK(found.bounds_ci.low.size() == 2 && found.mean_square_derivative_ci.high.size() == 2);
    CHECK(prints(found));
  }
  CHECK(prints(ss::analyze(model, square(), options)));
  CHECK(prints(ss::shapley(model, square(), options)));
  CHECK(prints(ss::subset_indices(model, square(), options, {{0}}, false)));
  CHECK(prints(ss::generalized_index(model, square(), options, {{{0}, {}, 1}, {{0, 1}, {}, -1}})));
  CHECK(prints(ss::dimensions(model, square(), options, 0.9, true)));
  CHECK(prints(ss::extremes(model, square(), options, 2, ss::ExtremeKind::walsh)));
}

TEST(released_accumulators_of_0_3_0_keep_their_meaning) {
  ss::Options options = check::seeded(256);
  options.sections = 4;
  ss::Accumulator sums = ss::accumulate(linear, square(), options, 0, 128);
  sums.merge(ss::accumulate(linear, square(), options, 128, 256, sums));
  const ss::Result whole = ss::analyze(linear, square(), options);
  CHECK(check::same(sums.result(), whole, 1e-12) &&
        check::same(sums.result(options), whole, 1e-12));
  std::ostringstream out;
  sums.write(out);
  CHECK(out.str().size() == sums.byte_count());

  const ss::AccumulatorOptions given{2, true, ss::OnFailure::drop, 1, ss::Second::owen, 4};
  CHECK(given.sections == 4 && ss::Accumulator(2, given).n() == 0);
}
