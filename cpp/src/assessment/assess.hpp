// From sums, kept runs and findings to a result with its diagnostics and advice. Every streaming
// analysis ends here, in every language.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "finding.hpp"
#include "moments/estimates.hpp"

namespace sobolstream::detail {

/// A check of the design. It sees the findings so far, and may add one.
using Check = std::function<void(const Moments&, const Estimates&, const Request&, Findings&)>;

/// What is known of some sums, and is not in them.
struct Context {
  Request request;
  Names names = {};  ///< of the inputs or groups
  /// If absent, the outputs have no names, and more than a few of them are one series.
  std::optional<OutputLabels> labels = {};
  Findings earlier = {};       ///< from making the sample and running the model
  std::string exception = {};  ///< what the first failed run said, if it threw
  std::vector<Check> checks = {};
  std::optional<double> tol = {};
  std::uint64_t last_size = 0;  ///< the n after which `tol` counts as missed
};

struct Assessment {
  /// Its summary has the warnings, the fixable inputs and the verdict on `tol`.
  Estimates estimates;
  /// Those of the context come first.
  Findings findings;
};

Assessment assess(const Moments& moments, const Formula& formula, const Context& context);

/// Those of outputs that have no names.
OutputLabels plain_labels(std::size_t outputs);

/// Gives a result the warnings and diagnostics of its findings.
void list_warnings(const Findings& findings, Summary& summary);

/// For a result that is made while so many base samples still lack a run.
Finding pending_rows(std::uint64_t count);

}  // namespace sobolstream::detail
