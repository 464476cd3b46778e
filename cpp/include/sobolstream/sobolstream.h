// The C99 interface. docs/c-and-fortran.md has examples.
//
// A call that can fail returns a status, and changes nothing if it fails. No exception leaves it.
// Each handle is freed by its own function, which also takes NULL. Several threads may use a handle
// at once where it is const. Positions count from 0.
#ifndef SOBOLSTREAM_H
#define SOBOLSTREAM_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {  // NOLINT(performance-enum-size): C99 cannot choose it
  SOBOLSTREAM_OK,
  SOBOLSTREAM_BAD_ARGUMENT,
  SOBOLSTREAM_MODEL_FAILED,  ///< It gave NaN, infinity or a failure code.
  SOBOLSTREAM_OUT_OF_RANGE,  ///< The outputs are too large or too small to square.
  SOBOLSTREAM_NO_MEMORY,
  SOBOLSTREAM_OTHER_ERROR
} sobolstream_status;

/// What went wrong in this thread's latest failed call, and what to do. Valid until the next one.
const char* sobolstream_last_error(void);

// ---- The inputs and their distributions

typedef struct sobolstream_inputs sobolstream_inputs;

sobolstream_status sobolstream_inputs_new(sobolstream_inputs** inputs);
void sobolstream_inputs_free(sobolstream_inputs* inputs);

/// Adds an input. The distributions and their parameters are those of distribution.hpp, such as
/// "uniform" with {low, high}. "discrete" takes the values and then their probabilities.
sobolstream_status sobolstream_inputs_add(sobolstream_inputs* inputs, const char* name,
                                          const char* distribution, const double* parameters,
                                          int64_t count);
/// Keeps an input within [low, high]. Either end may be infinite.
sobolstream_status sobolstream_inputs_truncate(sobolstream_inputs* inputs, int64_t input,
                                               double low, double high);
/// Replaces each probability by the input's quantile.
sobolstream_status sobolstream_inputs_quantiles(const sobolstream_inputs* inputs, int64_t input,
                                                double* values, int64_t count);

// ---- Options. Wherever a call takes them, NULL gives the defaults.

typedef struct sobolstream_options sobolstream_options;

sobolstream_status sobolstream_options_new(sobolstream_options** options);
void sobolstream_options_free(sobolstream_options* options);

/// "seed", "replicates", "sections", "threads" (1 by default; 0 uses every core), and
/// "stochastic" or "emulator" (0 or 1).
sobolstream_status sobolstream_options_set_integer(sobolstream_options* options, const char* name,
                                                   int64_t value);
/// "confidence", "tol", "mean".
sobolstream_status sobolstream_options_set_real(sobolstream_options* options, const char* name,
                                                double value);
/// "sampler", "first", "total", "second_order" ("none", "saltelli" or "owen"), "on_failure".
sobolstream_status sobolstream_options_set_text(sobolstream_options* options, const char* name,
                                                const char* value);
/// Gives some inputs one index. Groups come first in a result, and then the other inputs.
sobolstream_status sobolstream_options_add_group(sobolstream_options* options,
                                                 const int64_t* inputs, int64_t count);
/// Names the next output. Name all of them, or none.
sobolstream_status sobolstream_options_add_output(sobolstream_options* options, const char* name);
/// The `inputs` x `inputs` correlation matrix of a Gaussian copula.
sobolstream_status sobolstream_options_set_correlation(sobolstream_options* options,
                                                       const double* matrix, int64_t inputs);

// ---- Results. What a result points to lasts until it is freed.

typedef struct sobolstream_result sobolstream_result;

void sobolstream_result_free(sobolstream_result* result);

/// "first_order", "total_order", "second_order", "noise" or "mean", also with "_low" or "_high" for
/// the intervals; or "variance". Input i of output k stands at k * d + i, and a pair at (k * d +
/// i) * d + j. The count is 0 for a kind that was not asked for.
sobolstream_status sobolstream_result_array(const sobolstream_result* result, const char* name,
                                            const double** values, int64_t* count);
/// "inputs", "outputs", "n", "evaluations", "failed", "replicates", "diagnostics", "seed", or
/// "converged" (1 if "tol" was met). The last two are -1 if there was no seed or tolerance.
sobolstream_status sobolstream_result_integer(const sobolstream_result* result, const char* name,
                                              int64_t* value);
/// "table" (a summary for people to read), "report" (all of it), "warnings" (one to a line), "json"
/// or "csv".
sobolstream_status sobolstream_result_text(const sobolstream_result* result, const char* name,
                                           const char** text);
/// Writes one of those texts to a file.
sobolstream_status sobolstream_result_write(const sobolstream_result* result, const char* name,
                                            const char* path);
/// The positions of the inputs or groups that can be fixed together.
sobolstream_status sobolstream_result_fixable(const sobolstream_result* result,
                                              const int64_t** positions, int64_t* count);
/// The code of one warning, which docs/warnings.md lists, and its text.
sobolstream_status sobolstream_result_diagnostic(const sobolstream_result* result, int64_t position,
                                                 const char** code, const char** message);
/// A new result with the indices of all outputs as one, each weighted by its variance.
sobolstream_status sobolstream_result_aggregated(const sobolstream_result* result,
                                                 sobolstream_result** aggregated);

// ---- The analysis

/// Runs a block of rows. Input j of row r is x[j * rows + r], and output k goes to y[k * rows + r].
/// It returns 0, or any other code to stop the analysis. A NaN in y marks one failed run.
typedef int (*sobolstream_model)(const double* x, int64_t rows, int64_t inputs, double* y,
                                 int64_t outputs, void* data);

/// Sobol' indices from n base samples. The model gets `data` as it is.
sobolstream_status sobolstream_analyze(sobolstream_model model, void* data, int64_t outputs,
                                       const sobolstream_inputs* inputs, int64_t n,
                                       const sobolstream_options* options,
                                       sobolstream_result** result);

// ---- A study, for a program that owns its loop. study.hpp describes each call.

typedef struct sobolstream_study sobolstream_study;

/// A study of n base samples, or with "tol" of at most n.
sobolstream_status sobolstream_study_new(const sobolstream_inputs* inputs, int64_t n,
                                         int64_t outputs, const sobolstream_options* options,
                                         sobolstream_study** study);
/// Goes on from a file, with the same arguments. The runs that were out are asked again.
sobolstream_status sobolstream_study_load(const char* path, const sobolstream_inputs* inputs,
                                          int64_t n, int64_t outputs,
                                          const sobolstream_options* options,
                                          sobolstream_study** study);
void sobolstream_study_free(sobolstream_study* study);

/// Writes the next run's inputs to x and sets `id`, or sets it to -1 if there is none to give.
sobolstream_status sobolstream_study_ask(sobolstream_study* study, int64_t* id, double* x);
/// Takes the outputs of a run. Runs may come back in any order.
sobolstream_status sobolstream_study_tell(sobolstream_study* study, int64_t id, const double* y);
/// The run is asked again, or with "on_failure" set to "drop" its base sample is left out.
sobolstream_status sobolstream_study_fail(sobolstream_study* study, int64_t id);
/// Has the dropped runs asked again.
sobolstream_status sobolstream_study_retry(sobolstream_study* study);
/// "inputs", "outputs", "n" (the finished base samples), "done" or "converged" (0 or 1).
sobolstream_status sobolstream_study_integer(const sobolstream_study* study, const char* name,
                                             int64_t* value);
sobolstream_status sobolstream_study_result(const sobolstream_study* study,
                                            sobolstream_result** result);
/// Writes every finished run to one file, atomically.
sobolstream_status sobolstream_study_save(const sobolstream_study* study, const char* path);

// ---- The generator

typedef struct sobolstream_sobol sobolstream_sobol;

/// `scramble` is "linear", "owen" or "none".
sobolstream_status sobolstream_sobol_new(int64_t dimensions, const char* scramble, int64_t seed,
                                         sobolstream_sobol** sobol);
void sobolstream_sobol_free(sobolstream_sobol* sobol);

/// Writes coordinate j of point `start + r` to x[j * rows + r], as a model takes it.
sobolstream_status sobolstream_sobol_columns(const sobolstream_sobol* sobol, int64_t start,
                                             int64_t rows, double* x);

// ---- The accumulator, for a program that makes its own sample

typedef struct sobolstream_accumulator sobolstream_accumulator;

/// Of the options, "second_order", "sections", "on_failure" and "threads" count.
sobolstream_status sobolstream_accumulator_new(int64_t inputs, int64_t outputs,
                                               const sobolstream_options* options,
                                               sobolstream_accumulator** accumulator);
sobolstream_status sobolstream_accumulator_copy(const sobolstream_accumulator* accumulator,
                                                sobolstream_accumulator** copy);
void sobolstream_accumulator_free(sobolstream_accumulator* accumulator);

/// Adds rows, laid out as `Outputs` in accumulator.hpp says. `f_ba` and `f_bc` may be NULL.
/// `start` is the first row's number, or -1 to follow the rows before.
sobolstream_status sobolstream_accumulator_update(sobolstream_accumulator* accumulator,
                                                  int64_t start, int64_t rows, int64_t inputs,
                                                  int64_t outputs, const double* f_a,
                                                  const double* f_b, const double* f_ab,
                                                  const double* f_ba, const double* f_bc);
sobolstream_status sobolstream_accumulator_merge(sobolstream_accumulator* accumulator,
                                                 const sobolstream_accumulator* other);
/// Of the options, "first", "total", "mean" and "confidence" count.
sobolstream_status sobolstream_accumulator_result(const sobolstream_accumulator* accumulator,
                                                  const sobolstream_options* options,
                                                  sobolstream_result** result);

/// Sets `size`, and writes that many bytes unless `bytes` is NULL. C++ and Python read them too.
sobolstream_status sobolstream_accumulator_to_bytes(const sobolstream_accumulator* accumulator,
                                                    void* bytes, int64_t capacity, int64_t* size);
/// Of the options, "on_failure" and "threads" count.
sobolstream_status sobolstream_accumulator_from_bytes(const void* bytes, int64_t size,
                                                      const sobolstream_options* options,
                                                      sobolstream_accumulator** accumulator);

#ifdef __cplusplus
}
#endif
#endif
