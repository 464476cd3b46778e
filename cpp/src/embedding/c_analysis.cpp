// The C interface: errors, the analysis and its result, the generator and the accumulator.
#include <algorithm>
#include <functional>
#include <new>
#include <sstream>
#include <utility>

#include "handles.hpp"
#include "support/files.hpp"

namespace ss = sobolstream;
using ss::detail::counted;
using ss::detail::create;
using ss::detail::given;
using ss::detail::guarded;
using ss::detail::look_up;
using ss::detail::or_defaults;

namespace {

// Plain characters, since MinGW mishandles the destructor of a thread's own object.
thread_local char last_error[8192];

sobolstream_status noted(sobolstream_status status, const std::string& message) {
  last_error[message.copy(last_error, sizeof last_error - 1)] = 0;
  return status;
}

/// Lets a stream write into the caller's memory.
struct MemoryBuffer : std::streambuf {
  MemoryBuffer(char* start, std::size_t size) { setp(start, start + size); }
};

template <class Number>
std::int64_t whole(Number number) {
  return static_cast<std::int64_t>(number);
}

}  // namespace

sobolstream_status ss::detail::note_error() {
  try {
    throw;
  } catch (const std::invalid_argument& error) {
    return noted(SOBOLSTREAM_BAD_ARGUMENT, in_words(error.what()));
  } catch (const ModelError& error) {
    return noted(SOBOLSTREAM_MODEL_FAILED, in_words(error.what()));
  } catch (const std::range_error& error) {
    return noted(SOBOLSTREAM_OUT_OF_RANGE, error.what());
  } catch (const std::bad_alloc&) {
    return noted(SOBOLSTREAM_NO_MEMORY, "Out of memory.");  // short enough to need none
  } catch (const std::exception& error) {
    return noted(SOBOLSTREAM_OTHER_ERROR, error.what());
  } catch (...) {
    if (!std::current_exception()) throw;  // pthread_exit, which must not be stopped
    return noted(SOBOLSTREAM_OTHER_ERROR, "The model threw an exception of an unknown type.");
  }
}

const char* sobolstream_last_error(void) { return last_error; }

sobolstream_result::sobolstream_result(ss::Result found)
    : ss::Result(std::move(found)), fixable_positions(fixable.size()) {
  std::transform(fixable.begin(), fixable.end(), fixable_positions.begin(), whole<std::size_t>);
  for (std::string& warning : warnings) warning = ss::detail::in_words(warning);
  for (ss::Diagnostic& each : diagnostics) each.message = ss::detail::in_words(each.message);
}

const std::string& sobolstream_result::text(const std::string& name) const {
  const std::scoped_lock lock(mutex_);
  if (const auto known = texts_.find(name); known != texts_.end()) return known->second;
  std::ostringstream out;
  const ss::Result& result = *this;
  const auto warning_lines = [&] {
    for (const std::string& warning : warnings) out << warning << '\n';
  };
  look_up<std::function<void()>>("text", name,
                                 {{"table", [&] { out << result; }},
                                  {"report", [&] { out << ss::report(result); }},
                                  {"warnings", warning_lines},
                                  {"json", [&] { out << ss::to_json(result) << '\n'; }},
                                  {"csv", [&] { ss::write_csv(out, result); }}})();
  return texts_[name] = out.str();
}

void sobolstream_result_free(sobolstream_result* result) { delete result; }

sobolstream_status sobolstream_result_array(const sobolstream_result* result, const char* name,
                                            const double** values, int64_t* count) {
  return guarded([&] {
    const ss::Result& r = *given("result", result);
    const auto* array =
        look_up<const std::vector<double>*>("array", given("name", name),
                                            {{"first_order", &r.first_order},
                                             {"first_order_low", &r.first_order_ci.low},
                                             {"first_order_high", &r.first_order_ci.high},
                                             {"total_order", &r.total_order},
                                             {"total_order_low", &r.total_order_ci.low},
                                             {"total_order_high", &r.total_order_ci.high},
                                             {"second_order", &r.second_order},
                                             {"second_order_low", &r.second_order_ci.low},
                                             {"second_order_high", &r.second_order_ci.high},
                                             {"noise", &r.noise},
                                             {"noise_low", &r.noise_ci.low},
                                             {"noise_high", &r.noise_ci.high},
                                             {"mean", &r.mean},
                                             {"mean_low", &r.mean_ci.low},
                                             {"mean_high", &r.mean_ci.high},
                                             {"variance", &r.variance}});
    given("values", values);
    *given("count", count) = whole(array->size());
    *values = array->data();
  });
}

sobolstream_status sobolstream_result_integer(const sobolstream_result* result, const char* name,
                                              int64_t* value) {
  return guarded([&] {
    const ss::Result& r = *given("result", result);
    *given("value", value) =
        look_up<std::int64_t>("integer", given("name", name),
                              {{"inputs", whole(r.names.size())},
                               {"outputs", whole(r.outputs)},
                               {"n", whole(r.n)},
                               {"evaluations", whole(r.evaluations)},
                               {"failed", whole(r.failed)},
                               {"replicates", r.replicates},
                               {"diagnostics", whole(r.diagnostics.size())},
                               {"seed", r.seed ? whole(*r.seed) : -1},
                               {"converged", r.converged ? whole(*r.converged) : -1}});
  });
}

sobolstream_status sobolstream_result_text(const sobolstream_result* result, const char* name,
                                           const char** text) {
  return guarded([&] {
    const char*& place = *given("text", text);
    place = given("result", result)->text(given("name", name)).c_str();
  });
}

sobolstream_status sobolstream_result_write(const sobolstream_result* result, const char* name,
                                            const char* path) {
  return guarded([&] {
    const std::string& text = given("result", result)->text(given("name", name));
    ss::detail::replace_file(given("path", path), [&](const ss::detail::Sink& sink) {
      sink(reinterpret_cast<const std::uint8_t*>(text.data()), text.size());
    });
  });
}

sobolstream_status sobolstream_result_fixable(const sobolstream_result* result,
                                              const int64_t** positions, int64_t* count) {
  return guarded([&] {
    given("positions", positions);
    *given("count", count) = whole(given("result", result)->fixable_positions.size());
    *positions = result->fixable_positions.data();
  });
}

sobolstream_status sobolstream_result_diagnostic(const sobolstream_result* result, int64_t position,
                                                 const char** code, const char** message) {
  return guarded([&] {
    const std::vector<ss::Diagnostic>& all = given("result", result)->diagnostics;
    const std::size_t at = counted("position", position);
    if (at >= all.size()) {
      ss::detail::refuse("There is no diagnostic ", at, " among ", all.size(), ". Count from 0.");
    }
    given("message", message);
    *given("code", code) = all[at].code.c_str();
    *message = all[at].message.c_str();
  });
}

sobolstream_status sobolstream_result_aggregated(const sobolstream_result* result,
                                                 sobolstream_result** aggregated) {
  return create(aggregated, [&] { return given("result", result)->aggregated(); });
}

sobolstream_status sobolstream_analyze(sobolstream_model model, void* data, int64_t outputs,
                                       const sobolstream_inputs* inputs, int64_t n,
                                       const sobolstream_options* options,
                                       sobolstream_result** result) {
  return create(result, [&] {
    const ss::Options chosen = ss::detail::options_for(inputs, n, options);
    return ss::analyze({given("model", model), counted("outputs", outputs), data},
                       inputs->marginals, chosen);
  });
}

sobolstream_status sobolstream_sobol_new(int64_t dimensions, const char* scramble, int64_t seed,
                                         sobolstream_sobol** sobol) {
  return create(sobol, [&] {
    return ss::Sobol(counted("dimensions", dimensions),
                     ss::detail::parse_scramble(given("scramble", scramble)),
                     counted("seed", seed));
  });
}

void sobolstream_sobol_free(sobolstream_sobol* sobol) { delete sobol; }

sobolstream_status sobolstream_sobol_columns(const sobolstream_sobol* sobol, int64_t start,
                                             int64_t rows, double* x) {
  return guarded([&] {
    given("sobol", sobol)->columns(counted("start", start), counted("rows", rows), given("x", x));
  });
}

sobolstream_status sobolstream_accumulator_new(int64_t inputs, int64_t outputs,
                                               const sobolstream_options* options,
                                               sobolstream_accumulator** accumulator) {
  return create(accumulator, [&] {
    const sobolstream_options o = or_defaults(options);
    return ss::Accumulator(counted("inputs", inputs),
                           {counted("outputs", outputs), o.second_order, o.on_failure, o.threads,
                            o.second, o.sections});
  });
}

sobolstream_status sobolstream_accumulator_copy(const sobolstream_accumulator* accumulator,
                                                sobolstream_accumulator** copy) {
  return create(copy, [&] { return *given("accumulator", accumulator); });
}

void sobolstream_accumulator_free(sobolstream_accumulator* accumulator) { delete accumulator; }

sobolstream_status sobolstream_accumulator_update(sobolstream_accumulator* accumulator,
                                                  int64_t start, int64_t rows, int64_t inputs,
                                                  int64_t outputs, const double* f_a,
                                                  const double* f_b, const double* f_ab,
                                                  const double* f_ba, const double* f_bc) {
  return guarded([&] {
    // Merging an empty one checks the sizes.
    given("accumulator", accumulator)
        ->merge(ss::Accumulator(counted("inputs", inputs), {counted("outputs", outputs)}));
    ss::Outputs block{counted("rows", rows), f_a, f_b, f_ab, f_ba, f_bc};
    if (start != -1) block.start = counted("start", start);
    accumulator->update(block);
  });
}

sobolstream_status sobolstream_accumulator_merge(sobolstream_accumulator* accumulator,
                                                 const sobolstream_accumulator* other) {
  return guarded([&] { given("accumulator", accumulator)->merge(*given("other", other)); });
}

sobolstream_status sobolstream_accumulator_result(const sobolstream_accumulator* accumulator,
                                                  const sobolstream_options* options,
                                                  sobolstream_result** result) {
  return create(result, [&] {
    given("accumulator", accumulator);
    return options == nullptr ? accumulator->result()
                              : accumulator->result(*options, options->confidence);
  });
}

sobolstream_status sobolstream_accumulator_to_bytes(const sobolstream_accumulator* accumulator,
                                                    void* bytes, int64_t capacity, int64_t* size) {
  return guarded([&] {
    const std::size_t count = given("accumulator", accumulator)->byte_count();
    if (bytes != nullptr && counted("capacity", capacity) < count) {
      ss::detail::refuse("capacity=", capacity, " is too small. Give ", count, " bytes.");
    }
    *given("size", size) = whole(count);
    if (bytes == nullptr) return;
    MemoryBuffer buffer(static_cast<char*>(bytes), count);
    std::ostream out(&buffer);
    accumulator->write(out);
  });
}

sobolstream_status sobolstream_accumulator_from_bytes(const void* bytes, int64_t size,
                                                      const sobolstream_options* options,
                                                      sobolstream_accumulator** accumulator) {
  return create(accumulator, [&] {
    const sobolstream_options chosen = or_defaults(options);
    return ss::Accumulator::from_bytes(static_cast<const std::uint8_t*>(given("bytes", bytes)),
                                       counted("size", size), chosen.on_failure, chosen.threads);
  });
}
