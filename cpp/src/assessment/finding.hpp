// What makes a result doubtful, as data. docs/warnings.md gives the rule behind each code.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace sobolstream::detail {

using Names = std::vector<std::string>;

/// Whose advice a finding withdraws.
enum class Withdraws : std::uint8_t {
  nothing,
  inputs,      ///< Its inputs are never fixable.
  outputs,     ///< Its outputs give no advice, so none holds for all outputs unless they are minor.
  say,         ///< Its outputs have no say in the advice, or in `tol`.
  everything,  ///< No input is fixable.
};

struct Finding {
  std::string code;
  /// Empty if another finding tells the story, and this one only withdraws advice.
  std::string message;
  Withdraws withdraws = Withdraws::nothing;
  Names inputs = {};
  std::vector<std::size_t> outputs = {};
  /// Whether `tol` counts as unmet while it stands.
  bool delays_tol = false;
  /// False if the sums and the kept runs show it, so that another formula must be judged afresh.
  bool lasting = false;
};

using Findings = std::vector<Finding>;

inline bool has_code(const Findings& findings, const std::string& code) {
  return std::any_of(findings.begin(), findings.end(),
                     [&](const Finding& finding) { return finding.code == code; });
}

/// Outputs that belong together, such as a curve or a field.
struct Series {
  std::vector<std::size_t> outputs;
  std::size_t axes = 1;
};

/// What is known of the outputs beside their values.
struct OutputLabels {
  Names names;  ///< Empty if they go by their positions.
  std::vector<Series> series;
};

/// Up to this many outputs without labels are taken to be unrelated.
constexpr std::size_t few_outputs = 8;

}  // namespace sobolstream::detail
