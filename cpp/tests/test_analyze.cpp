#include <atomic>
#include <condition_variable>
#include <limits>
#include <mutex>
#include <set>
#include <thread>

#include "check.hpp"

namespace ss = sobolstream;
using check::ishigami;
using check::ishigami_inputs;
using check::seeded;

namespace {

int scaled(const double* x, std::int64_t rows, std::int64_t /*inputs*/, double* y,
           std::int64_t /*outputs*/, void* data) {
  for (std::int64_t r = 0; r < rows; ++r) y[r] = x[r] + *static_cast<double*>(data) * x[rows + r];
  return 0;
}

std::vector<ss::Distribution> unit(std::size_t d) { return {d, ss::uniform(0, 1)}; }

}  // namespace

TEST(ishigami_comes_out_right_on_every_sampler) {
  for (const auto sampler : {ss::Sampler::sobol, ss::Sampler::sobol_owen, ss::Sampler::sobol_plain,
                             ss::Sampler::random, ss::Sampler::lhs}) {
    auto options = seeded(1 << 13);
    options.sampler = sampler;
    const auto result = ss::analyze(ishigami, ishigami_inputs(), options);
    const double tolerance = sampler >= ss::Sampler::random ? 0.06 : 0.01;  // 4 standard errors
    CHECK(check::near(result.first_order, {0.313905, 0.442411, 0}, tolerance));
    CHECK(check::near(result.total_order, {0.557589, 0.442411, 0.243684}, tolerance));
    CHECK(result.evaluations == 5 << 13 && result.seed == 0U && result.warnings.empty());
  }
}

TEST(every_form_of_model_gives_the_same_bits) {
  double two = 2;
  const auto by_row =
      ss::analyze([](const double* x) { return x[0] + 2 * x[1]; }, unit(2), seeded(1024));
  CHECK(check::near(by_row.first_order, {0.2, 0.8}, 0.01));
  const auto block = [&](const double* x, std::int64_t rows, std::int64_t d, double* y,
                         std::int64_t k) { scaled(x, rows, d, y, k, &two); };
  const auto into = [](const double* x, double* y) { y[0] = x[0] + 2 * x[1]; };
  for (const ss::Model& model : {ss::Model(block), ss::Model(into), ss::Model(scaled, 1, &two)}) {
    CHECK(check::same(ss::analyze(model, unit(2), seeded(1024)), by_row, 0));
  }
}

TEST(threads_change_no_bit) {
  auto options = seeded(3000);
  options.replicates = 3;
  options.threads = 1;
  const auto one = ss::analyze(ishigami, ishigami_inputs(), options);
  CHECK(one.warnings.size() == 1);
  for (options.threads = 2; options.threads < 6; ++options.threads) {
    CHECK(check::same(ss::analyze(ishigami, ishigami_inputs(), options), one, 0));
  }
}

TEST(a_call_inside_a_parallel_region_is_safe) {
  const auto outside = ss::analyze(ishigami, ishigami_inputs(), seeded(1024));
  std::atomic<int> equal{0};
#ifdef _OPENMP
#pragma omp parallel for num_threads(3)
#endif
  for (int i = 0; i < 6; ++i) {
    if (check::same(ss::analyze(ishigami, ishigami_inputs(), seeded(1024)), outside, 0)) ++equal;
  }
  CHECK(equal == 6);
}

TEST(groups_many_outputs_and_a_constant_one) {
  auto options = seeded(2048);
  options.groups = {{0, 2}};
  const auto model = [](const double* x, double* y) {
    y[0] = 7;
    for (int k = 1; k < 20; ++k) y[k] = x[0] + 2 * x[1] + x[2] + 1e7 * k;
  };
  const auto result = ss::analyze({model, 20}, unit(3), options);
  CHECK(result.outputs == 20 && result.warnings.empty() && std::isnan(result.first_order[0]));
  CHECK(check::near({result.total_order[38], result.total_order[39]}, {1. / 3, 2. / 3}, 0.005));
}

TEST(failures_reach_the_caller_or_are_dropped) {
  auto options = seeded(4096);
  const auto holed = [](const double* x) {
    return x[0] > 0.999 ? std::numeric_limits<double>::quiet_NaN() : x[0] + 2 * x[1];
  };
  CHECK(check::throws<ss::ModelError>("x1=0.999", [&] { ss::analyze(holed, unit(2), options); }));
  const auto throwing = [](const double* x) {
    return x[0] > 0.999 ? throw std::domain_error("mine") : x[0];
  };
  CHECK(check::throws<std::domain_error>("mine", [&] { ss::analyze(throwing, unit(2), options); }));
  const auto code = [](const double*, std::int64_t, std::int64_t, double*, std::int64_t) {
    return 9;
  };
  CHECK(check::throws<ss::ModelError>("code 9", [&] { ss::analyze(code, unit(2), options); }));

  options.on_failure = ss::OnFailure::drop;
  const auto result = ss::analyze(holed, unit(2), options);
  CHECK(result.failed >= 8 && result.failed <= 10 && result.warnings.size() == 1);
  CHECK(check::near(result.total_order, {0.2, 0.8}, 0.01));
}

TEST(progress_can_stop_a_run) {
  auto options = seeded(std::uint64_t{1} << 50);
  options.progress = [](std::uint64_t) { throw std::runtime_error("enough"); };
  CHECK(check::throws<std::runtime_error>(
      "enough", [&] { ss::analyze(ishigami, ishigami_inputs(), options); }));
}

TEST(double_loop_reordering_and_the_second_order) {
  auto options = seeded(1 << 12);
  options.first = ss::First::dlr;
  options.second_order = true;
  const auto result = ss::analyze([](const double* x) { return x[0] * x[1]; }, unit(2), options);
  CHECK(check::near(result.first_order, {3. / 7, 3. / 7}, 0.005));
  CHECK(std::isnan(result.first_order_ci.low[0]) && std::isnan(result.second_order[0]));
  CHECK(check::near({result.second_order[1], result.second_order[2]}, {1. / 7, 1. / 7}, 0.005));
}

namespace {

bool warns(const ss::Summary& result, const char* words) {
  return result.warnings.size() == 1 && result.warnings[0].find(words) != std::string::npos;
}

}  // namespace

TEST(a_handful_of_runs_that_carry_the_variance_are_noticed) {
  const std::vector inputs(2, ss::normal(0, 1));
  const auto heavy = [](const double* x) { return std::exp(2 * x[0] + x[1]); };
  CHECK(warns(ss::analyze(heavy, inputs, check::seeded(4096)), "handful of runs"));
  CHECK(warns(ss::shapley(heavy, inputs, check::seeded(4096)), "handful of runs"));
  CHECK(
      ss::analyze(check::ishigami, check::ishigami_inputs(), check::seeded(1024)).warnings.empty());
}

TEST(a_constant_in_single_precision_has_no_indices) {
  const auto one = [](const double* x) {
    const auto a = static_cast<float>(x[0]);
    const auto b = static_cast<float>(x[1]);
    return a / (a + b) + b / (a + b);
  };
  const auto result = ss::analyze(one, {2, ss::uniform(1, 2)}, check::seeded(1024));
  CHECK(result.variance[0] > 0 && std::isnan(result.total_order[0]) && warns(result, "rounding"));
}

TEST(outputs_of_unrelated_runs_look_shuffled) {
  std::vector<double> y(4 * 256);
  ss::Sobol(4).columns(0, 256, y.data());
  CHECK(warns(ss::Accumulator(2).update({256, y.data(), &y[256], &y[512]}).result(), "shuffled"));
}

TEST(the_model_runs_on_as_many_threads_as_were_asked_for) {
  std::mutex mutex;
  std::condition_variable arrived;
  std::set<std::thread::id> seen;
  int calls = 0;
  auto options = seeded(1 << 16);
  options.threads = 2;
  const auto model = [&](const double* x) {
    std::unique_lock lock(mutex);
    if (seen.insert(std::this_thread::get_id()).second) arrived.notify_all();
    if (++calls == 1000) {  // so that one thread cannot finish before the other has started
      arrived.wait_for(lock, std::chrono::seconds(20), [&] { return seen.size() > 1; });
    }
    return x[0];
  };
  ss::analyze(model, {ss::uniform(0, 1)}, options);
  CHECK(seen.size() == 2);
}
