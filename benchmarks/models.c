/* The compiled models that every library is given, and the bare loops that set the limits. */
#include <math.h>
#include <stdint.h>

typedef int Model(const double*, int64_t, int64_t, double*, int64_t, void*);

/* data holds a_j. */
int g_function(const double* restrict x, int64_t rows, int64_t inputs, double* restrict y,
               int64_t outputs, void* data) {
  const double* a = data;
  for (int64_t r = 0; r < rows; ++r) y[r] = 1;
  for (int64_t j = 0; j < inputs; ++j) {
    const double shift = a[j], scale = 1 / (1 + a[j]);
    for (int64_t r = 0; r < rows; ++r) y[r] *= (fabs(4 * x[j * rows + r] - 2) + shift) * scale;
  }
  return outputs != 1;
}

/* data holds the weights. Output k is (k + 1) times their sum, plus the first input. */
int linear(const double* restrict x, int64_t rows, int64_t inputs, double* restrict y,
           int64_t outputs, void* data) {
  const double* w = data;
  for (int64_t r = 0; r < rows; ++r) y[r] = 0;
  for (int64_t j = 0; j < inputs; ++j) {
    for (int64_t r = 0; r < rows; ++r) y[r] += w[j] * x[j * rows + r];
  }
  for (int64_t k = 1; k < outputs; ++k) {
    double* restrict out = y + k * rows;
    for (int64_t r = 0; r < rows; ++r) out[r] = (double)(k + 1) * y[r] + x[r];
  }
  return 0;
}

/* The model alone, on one block that stays in the cache. */
void repeat(Model* model, const double* x, int64_t rows, int64_t inputs, double* y, void* data,
            int64_t calls) {
  while (calls-- > 0) model(x, rows, inputs, y, 1, data);
}

/* One read of an array. */
uint64_t read_once(const uint64_t* words, int64_t count) {
  uint64_t seen = 0;
  for (int64_t i = 0; i < count; ++i) seen ^= words[i];
  return seen;
}
