// Constrained inputs, against closed forms.
#include <atomic>
#include <filesystem>

#include "check.hpp"

namespace ss = sobolstream;
using check::near;
using check::seeded;

namespace {

std::vector<ss::Distribution> square() { return {2, ss::uniform(0, 1)}; }

ss::Options ordered(std::uint64_t n) {
  auto options = seeded(n);
  options.constraint = [](const double* x) { return x[0] < x[1]; };
  return options;
}

double sum(const double* x) { return x[0] + x[1]; }

}  // namespace

TEST(an_ordered_pair_has_its_indices_and_no_infeasible_run) {
  std::atomic<bool> strayed = false;
  const auto model = [&](const double* x) {
    if (x[0] >= x[1]) strayed = true;
    return sum(x);
  };
  const ss::Result result = ss::analyze(model, square(), ordered(1 << 13));
  CHECK(near(result.first_order, {0.75, 0.75}, 0.04));
  CHECK(near(result.total_order, {0.25, 0.25}, 0.02));
  CHECK(near(ss::shapley(model, square(), ordered(1 << 13)).effects, {0.5, 0.5}, 0.03));
  CHECK(result.correlated && result.fixable.empty() && !strayed);
}

TEST(constrained_parts_merge_to_the_whole) {
  auto parts = ss::accumulate(sum, square(), ordered(1000), 0, 333);
  parts.merge(ss::accumulate(sum, square(), ordered(1000), 333, 1000));
  CHECK(check::same(parts.result(), ss::analyze(sum, square(), ordered(1000)), 1e-12));
}

TEST(a_constraint_within_a_group_costs_no_more_runs) {
  auto options = ordered(1 << 12);
  options.constrained = {0, 1};
  options.groups = {{0, 1}};
  const auto model = [](const double* x) { return x[0] + x[1] + x[2]; };
  const ss::Result result = ss::analyze(model, {3, ss::uniform(0, 1)}, options);
  CHECK(near(result.total_order, {2.0 / 3, 1.0 / 3}, 0.04));
  CHECK(!result.correlated && result.evaluations == 4 * result.n);
}

TEST(an_equality_and_a_changed_constraint_are_refused) {
  auto options = ordered(64);
  const auto path = std::filesystem::temp_directory_path() / "sobolstream_constraint.study";
  std::filesystem::remove(path);
  ss::Study(square(), options).save(path.string());
  ss::Study::load(path.string(), square(), options);
  options.constraint = [](const double* x) { return x[0] < 0.9 * x[1]; };
  CHECK(check::throws<std::invalid_argument>(
      "constraint", [&] { ss::Study::load(path.string(), square(), options); }));
  std::filesystem::remove(path);
  options.constrained = {0};
  CHECK(check::throws<std::invalid_argument>("does not list",
                                             [&] { ss::analyze(sum, square(), options); }));
  options.constrained = {};
  options.constraint = [](const double* x) { return x[0] + x[1] == 1; };
  CHECK(check::throws<std::invalid_argument>("Dirichlet",
                                             [&] { ss::analyze(sum, square(), options); }));
}
