#include "json.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <iomanip>
#include <limits>

#include "bytes.hpp"
#include "message.hpp"

namespace sobolstream::detail {
namespace {

constexpr int deepest_nesting = 32;

void need_json(bool holds) {
  if (!holds) refuse_damaged("its JSON is not as it should be");
}

/// The bytes of the UTF-8 character that starts at `at`, or 0 if it is not one.
std::size_t character_size(const std::string& value, std::size_t at) {
  const auto byte = [&](std::size_t i) {
    return i < value.size() ? static_cast<unsigned char>(value[i]) : 0U;
  };
  const unsigned first = byte(at);
  if (first < 0x80) return 1;
  if (first < 0xC2 || first > 0xF4) return 0;
  const std::size_t size = first < 0xE0 ? 2 : first < 0xF0 ? 3 : 4;
  for (std::size_t i = 1; i < size; ++i) {
    if ((byte(at + i) & 0xC0U) != 0x80) return 0;
  }
  return size;
}

void append_utf8(std::uint32_t code, std::string& out) {
  const int more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  const std::uint32_t lead = more == 0 ? 0 : (0xFF80U >> more) & 0xFFU;
  out += static_cast<char>(lead | code >> (6 * more));
  for (int i = more - 1; i >= 0; --i) out += static_cast<char>(0x80U | ((code >> (6 * i)) & 0x3FU));
}

}  // namespace

std::string json_text(const std::string& value) {
  std::string out = "\"";
  for (std::size_t at = 0; at < value.size();) {
    const auto byte = static_cast<unsigned char>(value[at]);
    const std::size_t size = character_size(value, at);
    if (byte < 0x20 || size == 0) {  // a byte that is not UTF-8 is taken as Latin-1
      out += text("\\u", std::hex, std::setfill('0'), std::setw(4), unsigned{byte});
    } else {
      out += (byte == '"' || byte == '\\' ? "\\" : "") + value.substr(at, size);
    }
    at += std::max<std::size_t>(size, 1);
  }
  return out + "\"";
}

std::string json_number(double value) {
  if (std::isnan(value)) return "NaN";
  if (std::isinf(value)) return value > 0 ? "Infinity" : "-Infinity";
  const std::string digits = exact(value);
  return digits.find_first_of(".e") == std::string::npos ? digits + ".0" : digits;
}

std::string json_list(const std::vector<std::string>& items) {
  return json_list(items, [](const std::string& item) { return item; });
}

std::string json_object(const JsonFields& fields) {
  std::string out = "{";
  for (const auto& [key, value] : fields) {
    out.append(out.size() > 1 ? ", " : "").append(json_text(key)).append(": ").append(value);
  }
  return out + "}";
}

class Json::Parser {
 public:
  explicit Parser(std::string_view source) : rest_(source) {}

  // NOLINTNEXTLINE(misc-no-recursion): its depth is limited
  Json value(int depth) {
    need_json(depth < deepest_nesting);
    Json found;
    if (const bool is_object = takes('{'); is_object || takes('[')) {
      found.kind_ = is_object ? Kind::object : Kind::list;
      const char end = is_object ? '}' : ']';
      while (!takes(end)) {
        need_json(found.items_.empty() || takes(','));
        if (is_object) {
          need_json(takes('"'));
          found.keys_.push_back(string());
          need_json(takes(':'));
        }
        found.items_.push_back(value(depth + 1));
      }
    } else if (takes('"')) {
      found.kind_ = Kind::text;
      found.text_ = string();
    } else {
      found.text_ = rest_.substr(0, rest_.find_first_of(" ,]}\n"));
      rest_.remove_prefix(found.text_.size());
      need_json(!found.text_.empty());
      const bool is_word = found.text_ == "null" || found.text_ == "true" || found.text_ == "false";
      found.kind_ = is_word ? Kind::word : Kind::number;
    }
    return found;
  }

 private:
  bool takes(char mark) {
    rest_.remove_prefix(std::min(rest_.find_first_not_of(" \t\r\n"), rest_.size()));
    const bool is_next = !rest_.empty() && rest_[0] == mark;
    if (is_next) rest_.remove_prefix(1);
    return is_next;
  }

  char next() {
    need_json(!rest_.empty());
    const char found = rest_[0];
    rest_.remove_prefix(1);
    return found;
  }

  std::uint32_t code_unit() {
    std::uint32_t unit = 0;
    const std::string digits(rest_.substr(0, 4));
    need_json(digits.size() == 4 &&
              std::from_chars(digits.data(), digits.data() + 4, unit, 16).ec == std::errc());
    rest_.remove_prefix(4);
    return unit;
  }

  std::string string() {
    std::string out;
    for (char c = next(); c != '"'; c = next()) {
      if (c != '\\') {
        out += c;
      } else if (c = next(); c != 'u') {
        const std::size_t at = std::string_view("bfnrt").find(c);
        out += at == std::string_view::npos ? c : "\b\f\n\r\t"[at];
      } else if (const std::uint32_t unit = code_unit(); unit >> 10 != 0x36) {
        append_utf8(unit, out);
      } else {  // the first of a surrogate pair
        need_json(next() == '\\');
        need_json(next() == 'u');
        append_utf8(0x10000 + ((unit & 0x3FFU) << 10) + (code_unit() & 0x3FFU), out);
      }
    }
    return out;
  }

  std::string_view rest_;
};

Json Json::parse(std::string_view source) { return Parser(source).value(0); }

double Json::number() const {
  need_json(kind_ == Kind::number);
  constexpr double infinity = std::numeric_limits<double>::infinity();
  if (text_ == "NaN") return std::numeric_limits<double>::quiet_NaN();
  if (text_.back() == 'y') return text_[0] == '-' ? -infinity : infinity;
  std::istringstream stream(text_);
  stream.imbue(std::locale::classic());
  double value = 0;
  stream >> value;  // which some libraries mark as failed for a subnormal number
  return value;
}

std::uint64_t Json::whole() const {
  std::uint64_t value = 0;
  const auto [end, error] = std::from_chars(text_.data(), text_.data() + text_.size(), value);
  need_json(kind_ == Kind::number && error == std::errc() && end == text_.data() + text_.size());
  return value;
}

const std::string& Json::text() const {
  need_json(kind_ == Kind::text);
  return text_;
}

const std::vector<Json>& Json::items() const {
  need_json(kind_ == Kind::list);
  return items_;
}

const Json& Json::operator[](const std::string& key) const {
  static const Json null;
  const auto found = std::find(keys_.begin(), keys_.end(), key);
  return found == keys_.end() ? null : items_[static_cast<std::size_t>(found - keys_.begin())];
}

// NOLINTNEXTLINE(misc-no-recursion): as deep as the parser went
bool Json::equals(const Json& other, double tolerance) const {
  if (kind_ != other.kind_ || keys_ != other.keys_ || items_.size() != other.items_.size()) {
    return false;
  }
  for (std::size_t i = 0; i < items_.size(); ++i) {
    if (!items_[i].equals(other.items_[i], tolerance)) return false;
  }
  if (kind_ != Kind::number || text_ == other.text_) return text_ == other.text_;
  return std::abs(number() - other.number()) <= tolerance * std::abs(number());
}

}  // namespace sobolstream::detail
