#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "sobolstream/abi.hpp"

namespace sobolstream {

enum class Sampler : std::uint8_t { sobol, sobol_owen, sobol_plain, random, lhs };

/// What a NaN or infinite output does: throw ModelError, or leave its whole base sample out.
enum class OnFailure : std::uint8_t { raise, drop };

/// Estimators of the first-order index. docs/estimators.md gives each formula.
enum class First : std::uint8_t {
  none,
  saltelli2010,
  sobol1993,
  saltelli2002,
  kucherenko2002,
  jansen,
  janon,
  martinez,
  oracle,
  double_oracle,
  owen,
  azzini,
  dlr,
  glen_isaacs,
  easi,
  rbd,    ///< It takes a Latin hypercube instead of the default sampler.
  efast,  ///< Extended FAST. A base sample is a curve of 257 runs for each input.
};

/// Estimators of the total index.
enum class Total : std::uint8_t {
  none,
  jansen,
  homma_saltelli,
  sobol2007,
  janon,
  martinez,
  azzini,
  glen_isaacs,
  vars,
  efast,
};

/// Estimators of the second-order index. Owen's takes the same runs, and is far more accurate.
enum class Second : std::uint8_t { saltelli, owen };

/// What every analysis takes.
struct SOBOLSTREAM_DETAIL_ABI RunOptions {
  /// Base samples over all replicates. Sobol' points do best at a power of two.
  std::uint64_t n = 0;
  /// Without one, a seed is drawn, and the result records it.
  std::optional<std::uint64_t> seed;
  Sampler sampler = Sampler::sobol;
  /// Independent randomizations. More than one gives narrower, calibrated intervals.
  int replicates = 1;
  double confidence = 0.95;
  OnFailure on_failure = OnFailure::raise;
  /// 0 uses every core. The result has the same bits for any number.
  int threads = 0;

  /// The inputs' names, for results and messages. x1, x2, ... by default.
  std::vector<std::string> names;
  /// Inputs that share one index, by position. Inputs in no group follow, each alone.
  std::vector<std::vector<std::size_t>> groups;
  /// The d x d correlation matrix of a Gaussian copula, or empty for independent inputs.
  std::vector<double> correlation;

  /// Called on the caller's thread about 20 times a second with the rows done. Throw to stop.
  std::function<void(std::uint64_t rows)> progress;

  /// Stop once every interval's half-width is below this. The rows double until then, and `n` is
  /// the most. One replicate becomes eight.
  std::optional<double> tol = {};
  /// The jackknife sections of a single replicate, up to 32. The sums' size is proportional to it,
  /// so use fewer for very many outputs. 1 gives no intervals.
  int sections = 32;
  /// The outputs' names, for results, messages and files. By default they go by their positions.
  std::vector<std::string> output_names = {};

  /// If set, the inputs follow their distributions given that this is true of a point. It is called
  /// on several threads at once, and the model is never run where it is false.
  std::function<bool(const double* x)> constraint = {};
  /// The positions of the inputs that it reads, by default all. It gets NaN for the others.
  std::vector<std::size_t> constrained = {};
};

/// Which formulas turn the sums into indices.
struct Estimators {
  First first = First::saltelli2010;
  Total total = Total::jansen;
  /// The known mean, for the oracle estimators: one value, or one for each output.
  std::vector<double> mean = {};
};

/// What `analyze` takes.
struct SOBOLSTREAM_DETAIL_ABI Options : RunOptions, Estimators {
  /// Also estimate the index of every pair, in n (2d + 2) model runs.
  bool second_order = false;
  Second second = Second::saltelli;
  /// Whether the model is random. The indices are then those of its mean response, as shares of the
  /// whole variance, and Result::noise has the rest. It takes one more run per base sample.
  bool stochastic = false;
  /// For a `Study` of a slow model: hand out the emulator's points, and keep every run. `n` is then
  /// the number of runs, and `sobolstream analyze` fits the surrogate to the saved study.
  bool emulator = false;
};

}  // namespace sobolstream
