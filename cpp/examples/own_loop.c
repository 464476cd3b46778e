// A solver that owns its loop. Kill it at any time, and it goes on from its checkpoint.
#include <sobolstream/sobolstream.h>
#include <stdio.h>
#include <stdlib.h>

static void check(sobolstream_status status) {
  if (status == SOBOLSTREAM_OK) return;
  fprintf(stderr, "%s\n", sobolstream_last_error());
  exit(EXIT_FAILURE);
}

int main(void) {
  sobolstream_inputs* inputs;
  check(sobolstream_inputs_new(&inputs));
  check(sobolstream_inputs_add(inputs, "load", "normal", (double[]){900, 100}, 2));
  check(sobolstream_inputs_add(inputs, "length", "uniform", (double[]){1.8, 2.2}, 2));
  check(sobolstream_inputs_add(inputs, "paint", "uniform", (double[]){0, 9}, 2));

  sobolstream_options* options;
  check(sobolstream_options_new(&options));
  check(sobolstream_options_set_integer(options, "seed", 0));
  check(sobolstream_options_add_output(options, "moment"));

  sobolstream_study* study;
  FILE* saved = fopen("beam.study", "rb");
  if (saved) {
    fclose(saved);
    check(sobolstream_study_load("beam.study", inputs, 4096, 1, options, &study));
  } else {
    check(sobolstream_study_new(inputs, 4096, 1, options, &study));
  }
  for (;;) {
    int64_t id;
    double x[3];
    check(sobolstream_study_ask(study, &id, x));
    if (id < 0) break;
    const double moment = (x[0] + x[2]) * x[1];  // the solver's work
    check(sobolstream_study_tell(study, id, &moment));
    if (id % 1000 == 0) check(sobolstream_study_save(study, "beam.study"));
  }
  check(sobolstream_study_save(study, "beam.study"));

  sobolstream_result* result;
  const char* table;
  check(sobolstream_study_result(study, &result));
  check(sobolstream_result_text(result, "table", &table));
  puts(table);
  check(sobolstream_result_write(result, "json", "beam.json"));

  sobolstream_result_free(result);
  sobolstream_study_free(study);
  sobolstream_options_free(options);
  sobolstream_inputs_free(inputs);
  return 0;
}
