// A few lines of test harness, since the build downloads nothing.
#pragma once

#include <cmath>
#include <exception>
#include <stdexcept>
#include <string>
#include <vector>

#include "sobolstream/sobolstream.hpp"

#ifndef SOBOLSTREAM_TEST_DATA
#define SOBOLSTREAM_TEST_DATA "tests/data"
#endif

namespace check {

bool add(const char* name, void (*test)()) noexcept;

inline void that(bool holds, const char* what, int line) {
  if (!holds) throw std::logic_error("line " + std::to_string(line) + ": " + what);
}

inline bool near(const std::vector<double>& found, const std::vector<double>& expected,
                 double tolerance) {
  bool close = found.size() == expected.size();
  for (std::size_t i = 0; close && i < found.size(); ++i) {
    close = std::abs(found[i] - expected[i]) <= tolerance ||
            (std::isnan(found[i]) && std::isnan(expected[i]));
  }
  return close;
}

inline bool same(const sobolstream::Result& a, const sobolstream::Result& b, double tolerance) {
  return a.n == b.n && near(a.first_order, b.first_order, tolerance) &&
         near(a.total_order, b.total_order, tolerance) &&
         near(a.first_order_ci.low, b.first_order_ci.low, tolerance) &&
         near(a.total_order_ci.high, b.total_order_ci.high, tolerance);
}

template <class Error, class Call>
bool throws(const std::string& words, Call call) {
  try {
    call();
  } catch (const Error& error) {
    return std::string(error.what()).find(words) != std::string::npos;
  }
  return false;
}

inline double ishigami(const double* x) {
  return std::sin(x[0]) * (1 + 0.1 * std::pow(x[2], 4)) + 7 * std::pow(std::sin(x[1]), 2);
}

inline std::vector<sobolstream::Distribution> ishigami_inputs() {
  return {3, sobolstream::uniform(-std::acos(-1.0), std::acos(-1.0))};
}

inline sobolstream::Options seeded(std::uint64_t n) {
  sobolstream::Options options;
  options.n = n;
  options.seed = 0;
  return options;
}

}  // namespace check

#define TEST(name)                                                      \
  static void name();                                                   \
  [[maybe_unused]] static const bool name##_ = check::add(#name, name); \
  static void name()
#define CHECK(...) check::that((__VA_ARGS__), #__VA_ARGS__, __LINE__)
