#include "check.hpp"

namespace ss = sobolstream;
using check::ishigami;
using check::ishigami_inputs;
using check::near;
using check::seeded;

TEST(subsets_shapley_dimensions_and_extremes_of_ishigami) {
  const auto options = seeded(1 << 13);
  const auto subsets = ss::subset_indices(ishigami, ishigami_inputs(), options, {{0, 2}, {0, 1}});
  CHECK(near(subsets.closed, {0.557589, 0.756316}, 0.02));
  CHECK(near(subsets.total, {0.557589, 1}, 0.02));
  CHECK(near(subsets.interaction, {0.243684, 0}, 0.02));
  CHECK(subsets.superset[1] >= 0 && subsets.superset[1] < 1e-28);

  const auto shapley = ss::shapley(ishigami, ishigami_inputs(), options);
  CHECK(near(shapley.effects, {0.435747, 0.442411, 0.121842}, 0.02));
  CHECK(shapley.evaluations == 4 * options.n);

  const auto dimensions = ss::dimensions(ishigami, ishigami_inputs(), options);
  CHECK(near(dimensions.mean_dimension, {1.243684}, 0.02));
  CHECK(dimensions.superposition[0] == 2 && dimensions.truncation[0] == 3);

  // The main effect of x2 is -3.5 cos(2 x2), whose variance is 49 / 8.
  const auto index = ss::generalized_index(ishigami, ishigami_inputs(), options,
                                           {{{0, 1, 2}, {1}, 1}, {{0, 1, 2}, {}, -1}});
  CHECK(near(index.value, {49. / 8}, 0.1));
  for (const auto kind :
       {ss::ExtremeKind::pick_freeze, ss::ExtremeKind::fourier, ss::ExtremeKind::walsh}) {
    const auto extremes = ss::extremes(ishigami, ishigami_inputs(), options, 2, kind);
    CHECK(std::abs(extremes.values[1] - 49. / 8) <
          extremes.values_ci.high[1] - extremes.values_ci.low[1]);
  }
}

TEST(correlated_normals) {
  auto options = seeded(1 << 13);
  options.correlation = {1, 0, 0, 0, 1, 0.5, 0, 0.5, 1};
  const std::vector<ss::Distribution> inputs{ss::normal(0, 1), ss::normal(0, 1), ss::normal(0, 2)};
  const auto sum = [](const double* x) { return x[0] + x[1] + x[2]; };
  const auto result = ss::analyze(sum, inputs, options);
  CHECK(near(result.first_order, {1. / 8, 4. / 8, 6.25 / 8}, 0.01));
  CHECK(near(result.total_order, {1. / 8, 0.75 / 8, 3. / 8}, 0.01));
  CHECK(near(ss::shapley(sum, inputs, options).effects, {0.125, 0.296875, 0.578125}, 0.02));
  CHECK(check::throws<std::invalid_argument>("independent",
                                             [&] { ss::dimensions(sum, inputs, options); }));
}

TEST(bad_subsets_are_refused) {
  for (const ss::Subset& subset : {ss::Subset{0, 3}, ss::Subset{1, 1}}) {
    CHECK(check::throws<std::invalid_argument>(
        "0 to 2", [&] { ss::subset_indices(ishigami, ishigami_inputs(), seeded(8), {subset}); }));
  }
}
