// The deflection of a cantilever beam: which input drives it?
#include <sobolstream/sobolstream.h>
#include <stdio.h>
#include <stdlib.h>

static void check(sobolstream_status status) {
  if (status == SOBOLSTREAM_OK) return;
  fprintf(stderr, "%s\n", sobolstream_last_error());
  exit(EXIT_FAILURE);
}

static int deflection(const double* x, int64_t rows, int64_t inputs, double* y, int64_t outputs,
                      void* data) {
  const double inertia = *(const double*)data;
  const double *load = x, *length = x + rows, *modulus = x + 2 * rows;
  for (int64_t r = 0; r < rows; ++r) {
    y[r] = load[r] * length[r] * length[r] * length[r] / (3 * modulus[r] * inertia);
  }
  return inputs == 3 && outputs == 1 ? 0 : 1;
}

int main(void) {
  sobolstream_inputs* inputs;
  check(sobolstream_inputs_new(&inputs));
  check(sobolstream_inputs_add(inputs, "load", "gamma", (double[]){9, 100}, 2));
  check(sobolstream_inputs_add(inputs, "length", "uniform", (double[]){1.8, 2.2}, 2));
  check(sobolstream_inputs_add(inputs, "modulus", "beta", (double[]){2, 3, 1.6e11, 2.4e11}, 4));

  sobolstream_options* options;
  check(sobolstream_options_new(&options));
  check(sobolstream_options_set_integer(options, "seed", 0));
  check(sobolstream_options_set_real(options, "tol", 0.001));

  double inertia = 8e-6;
  sobolstream_result* result;
  check(sobolstream_analyze(deflection, &inertia, 1, inputs, 1 << 20, options, &result));

  const char* table;
  const double* total;
  int64_t count;
  check(sobolstream_result_text(result, "table", &table));
  check(sobolstream_result_array(result, "total_order", &total, &count));
  printf("%s\nTotals: %.14f %.14f %.14f\n", table, total[0], total[1], total[2]);

  sobolstream_result_free(result);
  sobolstream_options_free(options);
  sobolstream_inputs_free(inputs);
  return 0;
}
