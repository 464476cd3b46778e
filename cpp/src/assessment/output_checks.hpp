// The checks of the outputs' values, which sampling estimators, surrogates and given data share.
#pragma once

#include <cstddef>
#include <functional>
#include <string>
#include <vector>

#include "finding.hpp"
#include "moments/estimates.hpp"

namespace sobolstream::detail {

/// The independent model runs behind the outputs' variances.
struct Runs {
  double rows, per_row;
  bool replicates;                    ///< whether the kurtosis comes from comparing replicates
  const char* unit = "base samples";  ///< what the user calls the rows
  bool on_grid = false;               ///< whether few points repeat, and so their outputs too
  bool only_totals = false;           ///< whether no first-order index is estimated
};

/// What a method knows of its outputs.
struct OutputEvidence {
  Runs runs;
  const std::vector<OutputFacts>& facts;
  const std::vector<double>& variance;
  /// An output's values in a plain sample of the inputs. There may be none.
  std::function<std::vector<double>(std::size_t output)> values;
  /// Whether an output may be noise, as far as the method can tell.
  std::function<bool(std::size_t output)> may_be_noise;
};

/// Finds outputs that are undefined, are only rounding errors, hold a failure code, or are carried
/// by a handful of runs.
Findings check_outputs(const OutputEvidence& evidence, const OutputLabels& labels);

/// Some outputs, as a sentence begins with them.
std::string output_subject(const std::vector<std::size_t>& outputs, std::size_t all,
                           const Names& names);

}  // namespace sobolstream::detail
