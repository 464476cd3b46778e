// JSON as Python's json module writes and reads it, with its NaN and Infinity.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace sobolstream::detail {

// Each of these returns JSON text.

std::string json_text(const std::string& value);
/// With a decimal point or an exponent, so that it is read back as a float.
std::string json_number(double value);
std::string json_list(const std::vector<std::string>& items);
using JsonFields = std::vector<std::pair<std::string, std::string>>;
std::string json_object(const JsonFields& fields);

/// The list of what `convert` makes of each value.
template <class Values, class Convert>
std::string json_list(const Values& values, Convert convert) {
  std::string out = "[";
  for (const auto& value : values) out += (out.size() > 1 ? ", " : "") + convert(value);
  return out + "]";
}

/// A parsed value. Whatever is not as it is asked for is refused as damage.
class Json {
 public:
  static Json parse(std::string_view source);

  [[nodiscard]] bool is_null() const { return kind_ == Kind::word && text_ == "null"; }
  [[nodiscard]] bool is_text() const { return kind_ == Kind::text; }
  [[nodiscard]] double number() const;
  [[nodiscard]] std::uint64_t whole() const;
  [[nodiscard]] const std::string& text() const;
  [[nodiscard]] const std::vector<Json>& items() const;
  /// An object's value, or null if it has no such key.
  [[nodiscard]] const Json& operator[](const std::string& key) const;
  /// Numbers count as equal within that share of their size.
  [[nodiscard]] bool equals(const Json& other, double tolerance = 0) const;

 private:
  class Parser;
  enum class Kind : std::uint8_t { word, number, text, list, object };

  Kind kind_ = Kind::word;
  std::string text_ = "null";  // a number too, which may not fit a double
  std::vector<Json> items_;
  std::vector<std::string> keys_;
};

}  // namespace sobolstream::detail
