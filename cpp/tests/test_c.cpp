// The C interface gives what the C++ one gives, and turns every error into a status.
#include "check.hpp"
#include "sobolstream/sobolstream.h"

namespace ss = sobolstream;

namespace {

bool failed(sobolstream_status found, sobolstream_status wanted, const char* words) {
  return found == wanted && std::string(sobolstream_last_error()).find(words) != std::string::npos;
}

bool refused(sobolstream_status found, const char* words) {
  return failed(found, SOBOLSTREAM_BAD_ARGUMENT, words);
}

std::vector<double> array(const sobolstream_result* result, const char* name) {
  const double* values = nullptr;
  int64_t count = 0;
  CHECK(sobolstream_result_array(result, name, &values, &count) == SOBOLSTREAM_OK);
  return {values, values + count};
}

/// x1 * x2, or NaN where x1 is above the limit in `data`.
int product(const double* x, int64_t rows, int64_t /*inputs*/, double* y, int64_t /*outputs*/,
            void* data) {
  if (data == nullptr) throw 7;  // NOLINT(*-exception-baseclass): as any code might
  const double limit = *static_cast<double*>(data);
  for (int64_t r = 0; r < rows; ++r) y[r] = x[r] > limit ? std::nan("") : x[r] * x[rows + r];
  return 0;
}

}  // namespace

TEST(c_analyzes_and_reports_errors) {
  sobolstream_inputs* inputs = nullptr;
  sobolstream_options* options = nullptr;
  sobolstream_result* result = nullptr;
  const double unit[] = {0, 1};
  const double table[] = {1, 5, 0.25, 0.75};
  CHECK(!sobolstream_inputs_new(&inputs) && !sobolstream_options_new(&options));
  CHECK(refused(sobolstream_inputs_add(inputs, "a", "normal", unit, 1),
                "'a': The distribution \"normal\""));
  CHECK(refused(sobolstream_inputs_add(inputs, "a", "gauss", unit, 2), "Choose from beta"));
  CHECK(refused(sobolstream_inputs_add(inputs, "a", "integers", table + 2, 2), "0.25"));
  CHECK(refused(sobolstream_inputs_add(nullptr, "a", "normal", unit, 2), "'inputs' is NULL"));
  CHECK(!sobolstream_inputs_add(inputs, "a", "normal", unit, 2));
  CHECK(refused(sobolstream_inputs_add(inputs, "a", "normal", unit, 2), "Two inputs"));
  CHECK(!sobolstream_inputs_add(inputs, "b", "discrete", table, 4));
  CHECK(refused(sobolstream_inputs_truncate(inputs, 2, 0, 1), "no input 2"));
  CHECK(!sobolstream_inputs_truncate(inputs, 0, 0, 3));
  CHECK(refused(sobolstream_options_set_real(options, "seed", 0), "no real option \"seed\""));
  CHECK(refused(sobolstream_options_set_text(options, "first", "x"), "Choose from"));
  CHECK(!sobolstream_options_set_integer(options, "seed", 0));
  CHECK(!sobolstream_options_set_text(options, "second_order", "owen"));

  double limit = 2.5;
  const auto analyze = [&](double* data, int64_t n) {
    return sobolstream_analyze(product, data, 1, inputs, n, options, &result);
  };
  CHECK(refused(analyze(&limit, -4), "n=-4"));
  CHECK(failed(analyze(&limit, 1024), SOBOLSTREAM_MODEL_FAILED, "on_failure=\"drop\"."));
  CHECK(failed(analyze(nullptr, 1024), SOBOLSTREAM_OTHER_ERROR, "unknown type"));
  CHECK(result == nullptr && !sobolstream_options_set_text(options, "on_failure", "drop"));
  CHECK(!analyze(&limit, 1024));

  auto same = check::seeded(1024);
  same.on_failure = ss::OnFailure::drop;
  same.second_order = true;
  same.second = ss::Second::owen;
  const ss::Result expected =
      ss::analyze({product, 1, &limit},
                  {ss::truncated_normal(0, 1, 0, 3), ss::discrete({1, 5}, {0.25, 0.75})}, same);
  CHECK(array(result, "total_order_high") == expected.total_order_ci.high);
  CHECK(array(result, "second_order")[1] == expected.second_order[1]);
  int64_t dropped = 0;
  const char* warnings = "";
  CHECK(!sobolstream_result_integer(result, "failed", &dropped));
  CHECK(!sobolstream_result_text(result, "warnings", &warnings));
  CHECK(dropped > 0 && std::string(warnings).find("total=\"none\"") != std::string::npos);
  sobolstream_result_free(result);
  sobolstream_options_free(options);
  sobolstream_inputs_free(inputs);
}

TEST(c_owns_its_loop) {
  constexpr int64_t rows = 64;
  sobolstream_sobol* sobol = nullptr;
  std::vector<double> x(4 * rows);
  std::vector<double> wanted(4 * rows);
  CHECK(!sobolstream_sobol_new(4, "owen", 3, &sobol));
  CHECK(!sobolstream_sobol_columns(sobol, rows, rows, x.data()));
  sobolstream_sobol_free(sobol);
  ss::Sobol(4, ss::Scramble::owen, 3).columns(rows, rows, wanted.data());
  CHECK(x == wanted);

  sobolstream_accumulator* sums = nullptr;
  sobolstream_accumulator* back = nullptr;
  const auto update = [&](int64_t start, int64_t inputs) {
    return sobolstream_accumulator_update(sums, start, rows, inputs, 1, x.data(), &x[rows],
                                          &x[2 * rows], nullptr, nullptr);
  };
  CHECK(!sobolstream_accumulator_new(2, 1, nullptr, &sums) && !update(0, 2));
  CHECK(refused(update(rows, 1), "2 inputs") && refused(update(0, 2), "counted already"));
  int64_t size = 0;
  CHECK(!sobolstream_accumulator_to_bytes(sums, nullptr, 0, &size));
  std::vector<std::uint8_t> bytes(static_cast<std::size_t>(size));
  CHECK(refused(sobolstream_accumulator_to_bytes(sums, bytes.data(), 9, &size), "capacity=9"));
  CHECK(!sobolstream_accumulator_to_bytes(sums, bytes.data(), size, &size));
  CHECK(refused(sobolstream_accumulator_from_bytes(bytes.data(), size - 1, nullptr, &back), ""));
  CHECK(!sobolstream_accumulator_from_bytes(bytes.data(), size, nullptr, &back));
  sobolstream_result* result = nullptr;
  CHECK(!sobolstream_accumulator_result(back, nullptr, &result));
  const auto own = ss::Accumulator(2).update({rows, x.data(), &x[rows], &x[2 * rows]}).result();
  CHECK(check::near(array(result, "first_order"), own.first_order, 1e-14));
  sobolstream_result_free(result);
  sobolstream_accumulator_free(back);
  sobolstream_accumulator_free(sums);
}
