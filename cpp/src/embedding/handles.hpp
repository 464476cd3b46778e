// What stands behind the handles of the C interface, and the guard round each of its calls.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <mutex>
#include <string>
#include <vector>

#include "sobolstream/sobolstream.h"
#include "sobolstream/sobolstream.hpp"
#include "support/words.hpp"

struct sobolstream_inputs {
  std::vector<sobolstream::Distribution> marginals;
  std::vector<std::string> names;
};

struct sobolstream_options : sobolstream::Options {
  // C and Fortran models often keep global state, which threads would mix up with no sign.
  sobolstream_options() { threads = 1; }
};

struct sobolstream_result : sobolstream::Result {
  explicit sobolstream_result(sobolstream::Result found);
  /// One of its texts. Each is made when it is first needed, since those of a field are large.
  [[nodiscard]] const std::string& text(const std::string& name) const;

  std::vector<std::int64_t> fixable_positions;

 private:
  mutable std::mutex mutex_;
  mutable std::map<std::string, std::string> texts_;
};

struct sobolstream_study : sobolstream::Study {};
struct sobolstream_sobol : sobolstream::Sobol {};
struct sobolstream_accumulator : sobolstream::Accumulator {};

namespace sobolstream::detail {

/// Turns the exception in flight into a status and this thread's last error.
sobolstream_status note_error();

template <class Call>
sobolstream_status guarded(Call call) {
  try {
    call();
    return SOBOLSTREAM_OK;
  } catch (...) {
    return note_error();
  }
}

template <class Pointer>
Pointer given(const char* name, Pointer pointer) {
  if (pointer == nullptr) refuse("The argument '", name, "' is NULL. Make it first.");
  return pointer;
}

inline std::size_t counted(const char* name, std::int64_t count) {
  if (count < 0) refuse(name, "=", count, " is negative. Give 0 or more.");
  return static_cast<std::size_t>(count);
}

template <class Value>
Value look_up(const char* kind, const std::string& name, const std::map<std::string, Value>& all) {
  if (const auto found = all.find(name); found != all.end()) return found->second;
  std::vector<std::string> names;
  names.reserve(all.size());
  for (const auto& entry : all) names.push_back(entry.first);
  refuse("There is no ", kind, " \"", name, "\". Choose from ", joined(names), ".");
}

inline sobolstream_options or_defaults(const sobolstream_options* options) {
  return options == nullptr ? sobolstream_options() : *options;
}

/// The options of an analysis of these inputs. A seed is drawn if there is none and `draw_seed`.
Options options_for(const sobolstream_inputs* inputs, std::int64_t n,
                    const sobolstream_options* options, bool draw_seed = true);

/// Sets `*handle` to a new one, from what `make` returns. `handle` is checked before any work.
template <class Handle, class Make>
sobolstream_status create(Handle** handle, Make make) {
  return guarded([&] {
    Handle*& place = *given("place for the new handle", handle);
    place = new Handle{make()};
  });
}

}  // namespace sobolstream::detail
