// Many outputs: sections, aggregated indices and short tables. And models with workspaces.
#include <algorithm>
#include <atomic>
#include <mutex>
#include <sstream>
#include <thread>

#include "check.hpp"

namespace {

namespace ss = sobolstream;
using Refusal = std::invalid_argument;

std::vector<ss::Distribution> two_inputs() { return {2, ss::uniform(0, 1)}; }

/// Output k is x1 + k x2, so x1's index is 1 / (1 + k^2).
ss::Model field(std::size_t outputs) {
  const auto model = [outputs](const double* x, double* y) {
    for (std::size_t k = 0; k < outputs; ++k) y[k] = x[0] + static_cast<double>(k) * x[1];
  };
  return {model, outputs};
}

TEST(sections_change_the_size_and_the_intervals_only) {
  for (const std::size_t outputs : {3U, 40U}) {
    ss::Options options = check::seeded(1000);
    const auto full = ss::accumulate(field(outputs), two_inputs(), options, 0, 1000);
    for (const int sections : {1, 2, 7, 16}) {
      options.sections = sections;
      auto sums = ss::accumulate(field(outputs), two_inputs(), options, 0, 995);
      sums = ss::Accumulator::from_bytes(sums.to_bytes());
      sums.merge(ss::accumulate(field(outputs), two_inputs(), options, 995, 1000));
      const ss::Result result = sums.result();
      CHECK(check::near(result.total_order, full.result().total_order, 1e-12));
      CHECK(check::same(result, ss::analyze(field(outputs), two_inputs(), options), 1e-12));
      CHECK(std::isnan(result.total_order_ci.low[2]) == (sections == 1));
      CHECK(result.warnings.empty());
      CHECK(sums.byte_count() < full.byte_count() * static_cast<std::size_t>(sections + 1) / 32);
      CHECK(check::throws<Refusal>("sections", [&] { sums.merge(full); }));
    }
  }
  ss::Options options = check::seeded(1024);
  options.sections = 1;
  options.tol = 0.1;
  CHECK(check::throws<Refusal>("sections=1", [&] { ss::Study(two_inputs(), options); }));
}

TEST(aggregated_indices_weight_the_outputs_by_variance) {
  ss::Options options = check::seeded(4096);
  const ss::Result result = ss::analyze(field(200), two_inputs(), options);
  const double squares = 199.0 * 200 * 399 / 6;
  const ss::Result all = result.aggregated();
  CHECK(all.outputs == 1 && all.names == result.names);
  CHECK(std::abs(all.total_order[0] / (200 / (200 + squares)) - 1) < 1e-3);
  CHECK(all.total_order_ci.low[1] < all.total_order[1]);
  options.threads = 1;
  CHECK(check::same(ss::analyze(field(200), two_inputs(), options).aggregated(), all, 0));

  std::ostringstream out;
  out << result << ss::shapley(field(200), two_inputs(), options);
  const std::string printed = out.str();
  CHECK(std::count(printed.begin(), printed.end(), '\n') < 30);
  CHECK(printed.find("200 outputs") != std::string::npos);
  CHECK(ss::report(result).find("All outputs") != std::string::npos);
}

TEST(updates_of_a_few_rows_equal_one_block) {
  constexpr std::size_t rows = 70;
  const ss::Sobol sobol(4, ss::Scramble::linear, 0);
  for (const std::size_t outputs : {1U, 20U, 45U}) {
    const auto update = [&](ss::Accumulator& sums, std::size_t start, std::size_t count) {
      std::vector<double> x(4 * count);
      std::vector<double> y(4 * outputs * count);
      sobol.columns(start, count, x.data());
      const std::size_t columns[4][2] = {{0, 1}, {2, 3}, {2, 1}, {0, 3}};  // A, B, AB_1, AB_2
      for (std::size_t run = 0; run < 4; ++run) {
        std::vector<double> own(&x[columns[run][0] * count], &x[columns[run][0] * count] + count);
        own.insert(own.end(), &x[columns[run][1] * count], &x[columns[run][1] * count] + count);
        field(outputs)(own.data(), count, 2, &y[run * outputs * count]);
      }
      sums.update(
          {count, y.data(), &y[outputs * count], &y[2 * outputs * count], nullptr, nullptr, start});
    };
    ss::Accumulator block(2, {outputs});
    update(block, 0, rows);
    for (const std::size_t step : {1U, 5U}) {
      ss::Accumulator pieces(2, {outputs});
      for (std::size_t start = rows; start > 0; start -= step) update(pieces, start - step, step);
      CHECK(check::throws<Refusal>("already", [&] { update(pieces, 3, 1); }));
      CHECK(check::same(pieces.result(), block.result(), 1e-12));
    }
  }
}

TEST(parts_keep_their_names_and_estimators) {
  const auto model = [](const double* x) { return x[0] + 2 * x[1] + 3 * x[2]; };
  const std::vector inputs(3, ss::uniform(0, 1));
  ss::Options options = check::seeded(1024);
  options.groups = {{1, 2}};
  options.first = ss::First::azzini;
  options.total = ss::Total::azzini;
  options.confidence = 0.8;
  const ss::Result expected = ss::analyze(model, inputs, options);
  std::ostringstream file;
  ss::accumulate(model, inputs, options, 0, 1024).write(file);
  const std::string bytes = file.str();
  ss::Accumulator sums(2);
  sums.merge(ss::Accumulator::from_bytes({bytes.begin(), bytes.end()}));
  CHECK(sums.result().names == expected.names && check::same(sums.result(), expected, 1e-12));

  options.groups = {{0, 1}};
  CHECK(check::throws<Refusal>("(x2+x3, x1) and (x1+x2, x3)", [&] {
    sums.merge(ss::accumulate(model, inputs, options, 1024, 2048));
  }));
}

/// It can be neither copied nor moved.
struct Solver {
  std::mutex pinned;
  std::thread::id owner = std::this_thread::get_id();
  std::vector<double> workspace = std::vector<double>(3);

  double operator()(const double* x) {
    if (owner != std::this_thread::get_id()) throw std::logic_error("two threads share a model");
    std::copy_n(x, 3, workspace.begin());
    return check::ishigami(workspace.data());
  }
};

TEST(each_thread_gets_its_own_model) {
  ss::Options options = check::seeded(1 << 14);
  options.threads = 3;
  const auto inputs = check::ishigami_inputs();
  int made = 0;
  const auto model = ss::Model::per_thread([&] {
    ++made;
    return Solver();
  });
  CHECK(check::same(ss::analyze(model, inputs, options),
                    ss::analyze(check::ishigami, inputs, options), 0));
  CHECK(made >= 1 && made <= 3);

  const auto lambdas = ss::Model::per_thread(
      [] { return [own = 0.0](const double* x, double* y) mutable { y[0] = y[1] = own = x[0]; }; },
      2);
  CHECK(ss::analyze(lambdas, inputs, options).total_order[4] == 0);
  const auto wrong = ss::Model::per_thread([] { return field(3); }, 2);
  CHECK(check::throws<Refusal>("3 outputs", [&] { ss::analyze(wrong, inputs, options); }));
}

TEST(a_probability_out_of_range_is_refused) {
  for (const auto& input :
       {ss::normal(0, 1), ss::uniform(0, 1), ss::gamma(2, 1), ss::integers(1, 3)}) {
    for (const double p : {1.5, -1e-9, std::nan("")}) {
      CHECK(check::throws<Refusal>("probability", [&] { static_cast<void>(input.quantile(p)); }));
    }
  }
}

}  // namespace

TEST(an_output_that_is_always_missing_costs_no_row) {
  const auto masked = [](const double* x, double* y) { y[1] = check::ishigami(x); };
  auto options = check::seeded(256);
  options.on_failure = sobolstream::OnFailure::drop;
  const auto inputs = check::ishigami_inputs();
  const auto alone = sobolstream::analyze(check::ishigami, inputs, options);
  const auto result = sobolstream::analyze({masked, 2}, inputs, options);
  CHECK(result.failed == 0 && std::isnan(result.mean[0]));
  CHECK(check::same(result.aggregated(), alone, 1e-12));

  sobolstream::Study study(inputs, options, 2);
  while (const auto run = study.ask()) {
    const double y[] = {std::nan(""), check::ishigami(run->x.data())};
    study.tell(run->id, y);
  }
  CHECK(check::same(study.result(), result, 1e-12));
}
