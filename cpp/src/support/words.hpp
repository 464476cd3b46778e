// The options as words, for the languages that take them so: Python, C and Fortran.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <string>
#include <vector>

#include "message.hpp"
#include "sobolstream/options.hpp"
#include "sobolstream/sobol.hpp"

namespace sobolstream::detail {

/// The names of the estimators, in the order of their enumerations.
inline constexpr std::array first_names{
    "none",  "saltelli2010", "sobol1993", "saltelli2002",  "kucherenko2002", "jansen",
    "janon", "martinez",     "oracle",    "double_oracle", "owen",           "azzini",
    "dlr",   "glen_isaacs",  "easi",      "rbd",           "efast"};
inline constexpr std::array total_names{"none",  "jansen",   "homma_saltelli", "sobol2007",
                                        "janon", "martinez", "azzini",         "glen_isaacs",
                                        "vars",  "efast"};

inline constexpr std::array sampler_names{"sobol", "sobol-owen", "sobol-plain", "random", "lhs"};

inline const char* name_of(First first) { return first_names.at(static_cast<std::size_t>(first)); }
inline const char* name_of(Total total) { return total_names.at(static_cast<std::size_t>(total)); }
inline const char* name_of(Sampler sampler) {
  return sampler_names.at(static_cast<std::size_t>(sampler));
}

/// The enumerator whose name stands at its position in `names`.
template <class Enum>
Enum parse(const char* option, const std::string& name, const std::vector<std::string>& names) {
  const auto found = std::find(names.begin(), names.end(), name);
  if (found == names.end()) {
    refuse(option, "=\"", name, "\" is unknown. Choose from ", joined(names), ".");
  }
  return static_cast<Enum>(found - names.begin());
}

inline OnFailure parse_on_failure(const std::string& name) {
  return parse<OnFailure>("on_failure", name, {"raise", "drop"});
}

inline Sampler parse_sampler(const std::string& name) {
  return parse<Sampler>("sampler", name, {sampler_names.begin(), sampler_names.end()});
}

inline Scramble parse_scramble(const std::string& name) {
  return parse<Scramble>("scramble", name, {"none", "linear", "owen"});
}

/// The core's messages name an option's value as C++ does. This makes "drop" of OnFailure::drop,
/// and `none` of Total::none.
inline std::string in_words(std::string message, const std::string& none = "\"none\"") {
  for (const std::string type : {"First::", "Total::", "Sampler::", "OnFailure::"}) {
    for (std::size_t at = 0; (at = message.find(type, at)) != std::string::npos;) {
      const std::size_t start = at + type.size();
      const std::size_t stop = message.find_first_of(" ,.;", start);
      const std::string name = message.substr(start, stop - start);
      message.replace(at, type.size() + name.size(), name == "none" ? none : '"' + name + '"');
    }
  }
  return message;
}

}  // namespace sobolstream::detail
