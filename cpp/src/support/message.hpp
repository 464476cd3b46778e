// Error messages.
#pragma once

#include <cstddef>
#include <cstdint>
#include <locale>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

namespace sobolstream::detail {

template <class... Parts>
std::string text(const Parts&... parts) {
  std::ostringstream out;
  out.imbue(std::locale::classic());
  out.precision(15);
  (out << ... << parts);
  return out.str();
}

/// Few digits that give the same double back, so that a user can repeat a failed run.
/// std::to_chars would do it, but not on macOS before 13.3.
inline std::string exact(double value) {
  for (int digits = 15;; ++digits) {
    std::stringstream stream;
    stream.imbue(std::locale::classic());
    stream.precision(digits);
    stream << value;
    double back = 0;
    if (digits == 17 || (stream >> back && back == value)) return stream.str();
  }
}

/// Such as 65,536.
inline std::string with_commas(std::uint64_t count) {
  std::string digits = text(count);
  for (std::size_t end = digits.size(); end > 3; end -= 3) digits.insert(end - 3, ",");
  return digits;
}

/// Rejects an argument. The message names the value and the remedy.
template <class... Parts>
[[noreturn]] void refuse(const Parts&... parts) {
  throw std::invalid_argument(text(parts...));
}

/// A list for a message, cut short after `most` items.
inline std::string joined(const std::vector<std::string>& items, std::size_t most = 20) {
  std::string out;
  for (std::size_t i = 0; i < items.size() && i < most; ++i) out += (i > 0 ? ", " : "") + items[i];
  return items.size() > most ? text(out, " and ", items.size() - most, " more") : out;
}

/// The same, with each name in quotes.
inline std::string quoted_names(std::vector<std::string> names, std::size_t most = 20) {
  for (std::string& name : names) name = text('\'', name, '\'');
  return joined(names, most);
}

}  // namespace sobolstream::detail
