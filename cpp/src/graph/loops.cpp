#include "loops.hpp"

#include <algorithm>
#include <complex>
#include <cstring>
#include <map>
#include <type_traits>

#include "support/message.hpp"

namespace sobolstream::detail {
namespace {

using Complex = std::complex<double>;

/// Calls `visit` with a value of that type.
template <class Visit>
auto with_type(Type type, Visit visit) {
  switch (type) {
    case Type::boolean:
      return visit(bool{});
    case Type::int8:
      return visit(std::int8_t{});
    case Type::int16:
      return visit(std::int16_t{});
    case Type::int32:
      return visit(std::int32_t{});
    case Type::int64:
      return visit(std::int64_t{});
    case Type::uint8:
      return visit(std::uint8_t{});
    case Type::uint16:
      return visit(std::uint16_t{});
    case Type::uint32:
      return visit(std::uint32_t{});
    case Type::uint64:
      return visit(std::uint64_t{});
    case Type::float32:
      return visit(float{});
    case Type::float64:
      return visit(double{});
    case Type::complex128:
      break;
  }
  return visit(Complex{});
}

template <class T>
T element(const char* start, std::intptr_t step, std::intptr_t i) {
  T value;
  std::memcpy(static_cast<void*>(&value), start + i * step, sizeof value);
  return value;
}

/// Writes f(i) to each element of a loop's result.
template <class F>
void write_each(char* result, std::intptr_t count, F f) {
  for (std::intptr_t i = 0; i < count; ++i) {
    const auto value = f(i);
    std::memcpy(result + i * std::intptr_t{sizeof value}, &value, sizeof value);
  }
}

template <class To, class From>
To converted(From value) {
  if constexpr (std::is_same_v<To, From>) {
    return value;
  } else if constexpr (std::is_same_v<To, bool>) {
    return value != From{};
  } else if constexpr (std::is_same_v<From, Complex>) {
    return converted<To>(value.real());
  } else if constexpr (std::is_same_v<To, Complex>) {
    return {static_cast<double>(value), 0};
  } else if constexpr (std::is_integral_v<To> && std::is_floating_point_v<From>) {
    // C++ leaves the result undefined out of range, and NumPy leaves it to the processor.
    const bool fits = value >= -0x1p63F && value < 0x1p63F;
    return static_cast<To>(fits ? static_cast<std::int64_t>(value) : INT64_MIN);
  } else {
    return static_cast<To>(value);  // NOLINT(*-signed-char-misuse): an int8 is a number
  }
}

template <class To, class From>
void cast(char** arguments, const std::intptr_t* count, const std::intptr_t* steps,
          void* /*data*/) {
  write_each(arguments[1], *count, [from = arguments[0], step = steps[0]](std::intptr_t i) {
    return converted<To>(element<From>(from, step, i));
  });
}

void imag(char** arguments, const std::intptr_t* count, const std::intptr_t* steps,
          void* /*data*/) {
  write_each(arguments[1], *count,
             [&](std::intptr_t i) { return element<Complex>(arguments[0], steps[0], i).imag(); });
}

template <class T>
void choose(char** arguments, const std::intptr_t* count, const std::intptr_t* steps, void* data) {
  const auto choices = reinterpret_cast<std::intptr_t>(data) - 1;
  write_each(arguments[choices + 1], *count, [&](std::intptr_t i) {
    const auto index = element<std::int64_t>(arguments[0], steps[0], i);
    const std::int64_t operand = index >= 0 && index < choices ? index + 1 : 1;
    return element<T>(arguments[operand], steps[operand], i);
  });
}

/// NaN ranks last, as in NumPy.
void rank(char** arguments, const std::intptr_t* count, const std::intptr_t* steps, void* data) {
  const auto edges = reinterpret_cast<std::intptr_t>(data) - 1;
  write_each(arguments[edges + 1], *count, [&](std::intptr_t i) {
    const auto x = element<double>(arguments[0], steps[0], i);
    std::int64_t passed = 0;
    for (std::intptr_t left = edges + 1; left > 1; left -= left / 2) {
      const std::int64_t edge = passed + left / 2;
      passed = x < element<double>(arguments[edge], steps[edge], i) ? passed : edge;
    }
    return passed;
  });
}

kernels::Loop loop_of(const std::string& name, const std::vector<Type>& types) {
  const kernels::ColumnLoops& columns = kernels::active().columns;
  if (name == "dot") return columns.dot;
  if (name == "where") return columns.where;
  if (name == "imag") return imag;
  if (name == "rank") return rank;
  return with_type(types.back(), [&](auto to) -> kernels::Loop {
    if (name == "choose") return choose<decltype(to)>;
    if (name != "cast") refuse("The core has no operation \"", name, "\".");
    return with_type(types.front(),
                     [](auto from) -> kernels::Loop { return cast<decltype(to), decltype(from)>; });
  });
}

}  // namespace

std::uint8_t size_of(Type type) {
  return with_type(type, [](auto value) { return std::uint8_t{sizeof value}; });
}

Opcode opcode_of(const std::string& name, const std::vector<Type>& types) {
  using Names = std::map<std::string, Opcode>;
  static const Names of_numbers = {
      {"positive", Opcode::copy},     {"add", Opcode::add},
      {"subtract", Opcode::subtract}, {"multiply", Opcode::multiply},
      {"divide", Opcode::divide},     {"minimum", Opcode::minimum},
      {"maximum", Opcode::maximum},   {"negative", Opcode::negative},
      {"absolute", Opcode::absolute}, {"fabs", Opcode::absolute},
      {"sqrt", Opcode::sqrt},         {"square", Opcode::square},
      {"less", Opcode::less},         {"less_equal", Opcode::less_equal},
      {"greater", Opcode::greater},   {"greater_equal", Opcode::greater_equal},
      {"equal", Opcode::equal},       {"not_equal", Opcode::not_equal},
      {"sin", Opcode::sin},           {"cos", Opcode::cos},
      {"exp", Opcode::exp},           {"log", Opcode::log},
      {"tan", Opcode::tan},           {"tanh", Opcode::tanh},
      {"log10", Opcode::log10},       {"power", Opcode::power}};
  static const Names of_booleans = {
      {"logical_and", Opcode::logical_and}, {"bitwise_and", Opcode::logical_and},
      {"logical_or", Opcode::logical_or},   {"bitwise_or", Opcode::logical_or},
      {"logical_not", Opcode::logical_not}, {"invert", Opcode::logical_not}};

  if (name == "require") return Opcode::require;
  if (name == "where") return Opcode::where;
  if (name == "cast" && types[0] == types[1]) return Opcode::copy;
  if (name == "cast" && types == std::vector{Type::boolean, Type::float64})
    return Opcode::indicator;
  const auto takes = [&](Type type) {
    return std::all_of(types.begin(), types.end() - 1, [&](Type own) { return own == type; });
  };
  if (!takes(Type::float64) && !takes(Type::boolean)) return Opcode::other;
  const Names& names = takes(Type::float64) ? of_numbers : of_booleans;
  const auto found = names.find(name);
  return found != names.end() ? found->second : Opcode::other;
}

kernels::Loop elementary_loop(Opcode code) {
  const kernels::ColumnLoops& columns = kernels::active().columns;
  switch (code) {
    case Opcode::sin:
      return columns.sin;
    case Opcode::cos:
      return columns.cos;
    case Opcode::exp:
      return columns.exp;
    case Opcode::log:
      return columns.log;
    case Opcode::tan:
      return columns.tan;
    case Opcode::tanh:
      return columns.tanh;
    case Opcode::log10:
      return columns.log10;
    case Opcode::power:
      return columns.power;
    default:
      return nullptr;
  }
}

Operation own_operation(const std::string& name, const std::vector<Type>& types) {
  if (types.size() < 2) refuse("The operation \"", name, "\" needs an operand and a result.");
  const Opcode code = opcode_of(name, types);
  if (code == Opcode::require) return {code, nullptr, nullptr, 1, {size_of(Type::boolean)}};
  const std::size_t arity = types.size() - 1;
  const kernels::Loop loop = is_arithmetic(code) ? nullptr : loop_of(name, types);
  // NOLINTNEXTLINE(*-no-int-to-ptr): a loop's data is only the number of its operands
  Operation operation{code, loop, reinterpret_cast<void*>(arity), arity, {}};
  for (const Type type : types) operation.sizes.push_back(size_of(type));
  return operation;
}

}  // namespace sobolstream::detail
