// The study that store_released.cpp saves. The released programs in C and Fortran repeat its
// inputs, options and model, so it is never adapted.
#pragma once

#include <array>
#include <vector>

#include "sobolstream/sobolstream.hpp"

namespace released {

namespace ss = sobolstream;

inline std::vector<ss::Distribution> inputs() {
  return {ss::truncated(ss::normal(1, 2), 0, 4), ss::gamma(2, 0.5), ss::beta(2, 3, 0, 1)};
}

inline ss::Options options() {
  ss::Options chosen;
  chosen.n = 128;
  chosen.seed = 7;
  chosen.replicates = 2;
  chosen.names = {"a", "b", "c"};
  chosen.on_failure = ss::OnFailure::drop;
  return chosen;
}

inline void answer(ss::Study& study, const ss::Run& run) {
  const std::array y{run.x[0] * run.x[1], run.x[0] + run.x[2]};
  study.tell(run.id, y.data());
}

/// Of the first 203 runs, 7 and 150 are pending and 61 has failed. The last base sample is partial.
inline ss::Study started_study() {
  ss::Study study(inputs(), options(), 2);
  while (const auto run = study.ask()) {
    if (run->id == 61) {
      study.fail(run->id);
    } else if (run->id != 7 && run->id != 150) {
      answer(study, *run);
    }
    if (run->id == 202) break;
  }
  return study;
}

/// Finishes a study without its failed run. Returns the number of runs that this took, and then
/// the numbers of the result.
inline std::vector<double> finish(ss::Study& study) {
  double runs = 0;
  for (; const auto run = study.ask(); ++runs) answer(study, *run);
  const ss::Result result = study.result();
  std::vector numbers{runs, static_cast<double>(result.failed)};
  for (const auto* part : {&result.mean, &result.variance, &result.first_order, &result.total_order,
                           &result.first_order_ci.low, &result.total_order_ci.high}) {
    numbers.insert(numbers.end(), part->begin(), part->end());
  }
  return numbers;
}

}  // namespace released
