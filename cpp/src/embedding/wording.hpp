// What the summary and the full report of a result share.
#pragma once

#include <algorithm>
#include <cstddef>
#include <string>

#include "sobolstream/result.hpp"

namespace sobolstream::detail {

/// The characters of UTF-8 text.
inline std::size_t width(const std::string& cell) {
  const auto starts = [](unsigned char byte) { return (byte & 0xC0) != 0x80; };
  return static_cast<std::size_t>(std::count_if(cell.begin(), cell.end(), starts));
}

/// A name with its control characters spelled out, which could break a table or drive a terminal.
std::string printable(const std::string& name);

/// An output's name, or else its position.
std::string output_name(const Summary& summary, std::size_t output);

/// The sentence that says which inputs can be fixed, or "" if none can.
std::string advice(const Summary& summary, std::size_t most_names);

}  // namespace sobolstream::detail
