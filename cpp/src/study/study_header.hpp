// The JSON header of a saved study, which all languages share. See docs/formats.md.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "study_state.hpp"
#include "support/json.hpp"

namespace sobolstream::detail {

/// The keys that decide the runs, and those that may change between saves.
JsonFields header_of(const StudyState& state);

/// The names of the outputs, if the header has one for each.
std::vector<std::string> output_names_in(const Json& saved);

/// Refuses a saved header whose runs the state's would not continue.
void check_header(const Json& saved, const StudyState& state);

/// Says what differs, and what to do.
[[noreturn]] void refuse_other_study(const std::string& what);

/// What tells an input's distribution from others: 32 quantiles, and its table if it has one.
struct Probes {
  std::vector<double> quantiles, table;

  static Probes of(const Problem& problem, std::size_t input);
};

/// Whether two rising lists of quantiles agree, but for last bits that differ between machines.
bool same_quantiles(const std::vector<double>& one, const std::vector<double>& other);

}  // namespace sobolstream::detail
