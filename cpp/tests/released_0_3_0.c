// A program written against release 0.3.0, which calls every function of the C interface. It must
// go on compiling and printing the same numbers, and is never adapted. Its argument is the path of
// the study of released_study.hpp.
#include <inttypes.h>
#include <sobolstream/sobolstream.h>
#include <stdio.h>
#include <stdlib.h>

enum { INPUTS = 3, OUTPUTS = 2, ROWS = 128 };

static void require(int holds, int line) {
  if (holds) return;
  fprintf(stderr, "line %d: %s\n", line, sobolstream_last_error());
  exit(1);
}
#define REQUIRE(condition) require(condition, __LINE__)
#define OK(call) REQUIRE((call) == SOBOLSTREAM_OK)

static int model(const double* x, int64_t rows, int64_t inputs, double* y, int64_t outputs,
                 void* data) {
  if (inputs != INPUTS || outputs != OUTPUTS || data != NULL) return 1;
  for (int64_t r = 0; r < rows; ++r) {
    y[r] = x[r] * x[rows + r];
    y[rows + r] = x[r] + x[2 * rows + r];
  }
  return 0;
}

static void print_and_free(sobolstream_result* result) {
  static const char* const arrays[] = {"first_order",  "first_order_low",  "first_order_high",
                                       "total_order",  "total_order_low",  "total_order_high",
                                       "second_order", "second_order_low", "second_order_high",
                                       "noise",        "noise_low",        "noise_high",
                                       "mean",         "variance"};
  static const char* const integers[] = {"inputs", "outputs",    "n",    "evaluations",
                                         "failed", "replicates", "seed", "converged"};
  for (size_t i = 0; i < sizeof arrays / sizeof *arrays; ++i) {
    const double* values;
    int64_t count;
    OK(sobolstream_result_array(result, arrays[i], &values, &count));
    for (int64_t k = 0; k < count; ++k) {
      if (values[k] == values[k]) printf("%.17g\n", values[k]);  // an input has no pair with itself
    }
  }
  for (size_t i = 0; i < sizeof integers / sizeof *integers; ++i) {
    int64_t value;
    OK(sobolstream_result_integer(result, integers[i], &value));
    printf("%" PRId64 "\n", value);
  }
  const char* text;
  OK(sobolstream_result_text(result, "warnings", &text));
  OK(sobolstream_result_text(result, "table", &text));
  REQUIRE(*text != '\0');
  sobolstream_result_free(result);
}

static sobolstream_options* seeded(void) {
  sobolstream_options* options;
  OK(sobolstream_options_new(&options));
  OK(sobolstream_options_set_integer(options, "seed", 7));
  OK(sobolstream_options_set_integer(options, "replicates", 2));
  return options;
}

static void analyze_and_free(const sobolstream_inputs* inputs, sobolstream_options* options) {
  sobolstream_result *result, *aggregated;
  OK(sobolstream_analyze(model, NULL, OUTPUTS, inputs, 1024, options, &result));
  OK(sobolstream_result_aggregated(result, &aggregated));
  print_and_free(result);
  sobolstream_result_free(aggregated);
  sobolstream_options_free(options);
}

static void analyses(const sobolstream_inputs* inputs) {
  sobolstream_options* options = seeded();
  OK(sobolstream_options_set_integer(options, "threads", 2));
  OK(sobolstream_options_set_real(options, "confidence", 0.9));
  OK(sobolstream_options_set_real(options, "mean", 1.5));
  OK(sobolstream_options_set_text(options, "sampler", "sobol-owen"));
  OK(sobolstream_options_set_text(options, "first", "oracle"));
  OK(sobolstream_options_set_text(options, "total", "janon"));
  OK(sobolstream_options_set_text(options, "second_order", "owen"));
  OK(sobolstream_options_add_group(options, (const int64_t[]){0, 2}, 2));
  analyze_and_free(inputs, options);

  options = seeded();
  OK(sobolstream_options_set_correlation(options, (const double[]){1, 0.5, 0, 0.5, 1, 0, 0, 0, 1},
                                         3));
  OK(sobolstream_options_set_real(options, "tol", 1e-9));
  analyze_and_free(inputs, options);

  options = seeded();
  OK(sobolstream_options_set_integer(options, "stochastic", 1));
  analyze_and_free(inputs, options);
}

static void studies(const sobolstream_inputs* inputs, const char* path) {
  sobolstream_options* options = seeded();
  OK(sobolstream_options_set_text(options, "on_failure", "drop"));
  sobolstream_study* study;
  int64_t id;
  double x[INPUTS], y[OUTPUTS];
  OK(sobolstream_study_new(inputs, 128, OUTPUTS, options, &study));
  OK(sobolstream_study_ask(study, &id, x));
  OK(sobolstream_study_fail(study, id));
  OK(sobolstream_study_save(study, "c.study"));
  sobolstream_study_free(study);

  OK(sobolstream_study_load(path, inputs, 128, OUTPUTS, options, &study));
  OK(sobolstream_study_retry(study));
  for (;;) {
    OK(sobolstream_study_ask(study, &id, x));
    if (id == -1) break;
    model(x, 1, INPUTS, y, OUTPUTS, NULL);
    OK(sobolstream_study_tell(study, id, y));
  }
  static const char* const integers[] = {"inputs", "outputs", "n", "done", "converged"};
  for (size_t i = 0; i < sizeof integers / sizeof *integers; ++i) {
    int64_t value;
    OK(sobolstream_study_integer(study, integers[i], &value));
    printf("%" PRId64 "\n", value);
  }
  sobolstream_result* result;
  OK(sobolstream_study_result(study, &result));
  print_and_free(result);
  sobolstream_study_free(study);
  sobolstream_options_free(options);
}

static void add_rows(sobolstream_accumulator* sums, const sobolstream_inputs* inputs,
                     int64_t start) {
  static double x[2 * INPUTS * ROWS], mixed[INPUTS * ROWS];
  static double f_a[OUTPUTS * ROWS], f_b[OUTPUTS * ROWS], f_ab[INPUTS * OUTPUTS * ROWS];
  const double* b = x + INPUTS * ROWS;
  sobolstream_sobol* sobol;
  OK(sobolstream_sobol_new(2 * INPUTS, "linear", 7, &sobol));
  OK(sobolstream_sobol_columns(sobol, start, ROWS, x));
  sobolstream_sobol_free(sobol);
  for (int j = 0; j < 2 * INPUTS; ++j) {
    OK(sobolstream_inputs_quantiles(inputs, j % INPUTS, x + j * ROWS, ROWS));
  }
  model(x, ROWS, INPUTS, f_a, OUTPUTS, NULL);
  model(b, ROWS, INPUTS, f_b, OUTPUTS, NULL);
  for (int i = 0; i < INPUTS; ++i) {
    for (int k = 0; k < INPUTS * ROWS; ++k) mixed[k] = k / ROWS == i ? b[k] : x[k];
    model(mixed, ROWS, INPUTS, f_ab + i * OUTPUTS * ROWS, OUTPUTS, NULL);
  }
  OK(sobolstream_accumulator_update(sums, start, ROWS, INPUTS, OUTPUTS, f_a, f_b, f_ab, NULL,
                                    NULL));
}

static void accumulators(const sobolstream_inputs* inputs) {
  sobolstream_options* options;
  OK(sobolstream_options_new(&options));
  OK(sobolstream_options_set_integer(options, "sections", 4));
  sobolstream_accumulator *first, *second, *both;
  OK(sobolstream_accumulator_new(INPUTS, OUTPUTS, options, &first));
  OK(sobolstream_accumulator_copy(first, &second));
  add_rows(first, inputs, 0);
  add_rows(second, inputs, ROWS);
  OK(sobolstream_accumulator_merge(first, second));
  int64_t size;
  OK(sobolstream_accumulator_to_bytes(first, NULL, 0, &size));
  void* bytes = malloc((size_t)size);
  OK(sobolstream_accumulator_to_bytes(first, bytes, size, &size));
  OK(sobolstream_accumulator_from_bytes(bytes, size, NULL, &both));
  sobolstream_result* result;
  OK(sobolstream_accumulator_result(both, NULL, &result));
  print_and_free(result);
  free(bytes);
  sobolstream_accumulator_free(first);
  sobolstream_accumulator_free(second);
  sobolstream_accumulator_free(both);
  sobolstream_options_free(options);
}

int main(int count, char** arguments) {
  REQUIRE(count == 2);
  printf("%d %d %d %d %d %d\n", SOBOLSTREAM_OK, SOBOLSTREAM_BAD_ARGUMENT, SOBOLSTREAM_MODEL_FAILED,
         SOBOLSTREAM_OUT_OF_RANGE, SOBOLSTREAM_NO_MEMORY, SOBOLSTREAM_OTHER_ERROR);
  sobolstream_inputs* inputs;
  OK(sobolstream_inputs_new(&inputs));
  OK(sobolstream_inputs_add(inputs, "a", "normal", (const double[]){1, 2}, 2));
  OK(sobolstream_inputs_truncate(inputs, 0, 0, 4));
  OK(sobolstream_inputs_add(inputs, "b", "gamma", (const double[]){2, 0.5}, 2));
  OK(sobolstream_inputs_add(inputs, "c", "beta", (const double[]){2, 3, 0, 1}, 4));

  const sobolstream_model failing = model;  // since it is given data
  sobolstream_result* result;
  const sobolstream_status status =
      sobolstream_analyze(failing, &count, OUTPUTS, inputs, 64, NULL, &result);
  REQUIRE(status == SOBOLSTREAM_MODEL_FAILED && *sobolstream_last_error() != '\0');

  analyses(inputs);
  studies(inputs, arguments[1]);
  accumulators(inputs);
  sobolstream_inputs_free(inputs);
  return 0;
}
