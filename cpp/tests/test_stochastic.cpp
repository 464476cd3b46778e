#include <random>

#include "check.hpp"

namespace {

namespace ss = sobolstream;

/// Its noise is 4/9 of the variance, and its mean has the indices (1/9, 4/9, 0).
double noisy(const double* x, std::uint64_t seed) {
  std::mt19937 random(static_cast<std::uint32_t>(seed));
  return x[0] + 2 * x[1] + x[2] * std::normal_distribution<double>()(random);
}

ss::Options stochastic(std::uint64_t n) {
  ss::Options options = check::seeded(n);
  options.stochastic = true;
  return options;
}

}  // namespace

TEST(a_stochastic_model_has_the_indices_of_its_mean) {
  const std::vector<ss::Distribution> inputs(3, ss::uniform(0, 1));
  const auto result = ss::analyze(noisy, inputs, stochastic(1 << 13));
  CHECK(check::near(result.total_order, {1.0 / 9, 4.0 / 9, 0}, 0.04));
  CHECK(check::near(result.noise, {4.0 / 9}, 0.04));
  CHECK(result.evaluations == 6 << 13);
}

TEST(a_study_gives_the_seeds_of_analyze) {
  const std::vector<ss::Distribution> inputs(3, ss::uniform(0, 1));
  ss::Options options = stochastic(64);
  options.replicates = 4;
  ss::Study study(inputs, options);
  while (const auto run = study.ask()) {
    const double y = noisy(run->x.data(), study.seed(run->id));
    study.tell(run->id, &y);
  }
  const auto each_thread = ss::Model::per_thread([] { return noisy; });
  CHECK(check::same(study.result(), ss::analyze(each_thread, inputs, options), 1e-12));
}
