// The C interface: the study.
#include <algorithm>

#include "handles.hpp"

namespace ss = sobolstream;
using ss::detail::counted;
using ss::detail::create;
using ss::detail::given;
using ss::detail::guarded;
using ss::detail::options_for;

sobolstream_status sobolstream_study_new(const sobolstream_inputs* inputs, int64_t n,
                                         int64_t outputs, const sobolstream_options* options,
                                         sobolstream_study** study) {
  return create(study, [&] {
    const ss::Options chosen = options_for(inputs, n, options);
    return ss::Study(inputs->marginals, chosen, counted("outputs", outputs));
  });
}

sobolstream_status sobolstream_study_load(const char* path, const sobolstream_inputs* inputs,
                                          int64_t n, int64_t outputs,
                                          const sobolstream_options* options,
                                          sobolstream_study** study) {
  return create(study, [&] {
    const ss::Options chosen = options_for(inputs, n, options, false);
    ss::Study loaded = ss::Study::load(given("path", path), inputs->marginals, chosen);
    if (loaded.outputs() != counted("outputs", outputs)) {
      ss::detail::refuse(path, " is of a study with ", loaded.outputs(), " outputs, and not ",
                         outputs, ". Give that number, or another path.");
    }
    return loaded;
  });
}

void sobolstream_study_free(sobolstream_study* study) { delete study; }

sobolstream_status sobolstream_study_ask(sobolstream_study* study, int64_t* id, double* x) {
  return guarded([&] {
    given("id", id);
    given("x", x);
    const std::optional<ss::Run> run = given("study", study)->ask();
    *id = run ? static_cast<std::int64_t>(run->id) : -1;
    if (run) std::copy(run->x.begin(), run->x.end(), x);
  });
}

sobolstream_status sobolstream_study_tell(sobolstream_study* study, int64_t id, const double* y) {
  return guarded([&] { given("study", study)->tell(counted("id", id), given("y", y)); });
}

sobolstream_status sobolstream_study_fail(sobolstream_study* study, int64_t id) {
  return guarded([&] { given("study", study)->fail(counted("id", id)); });
}

sobolstream_status sobolstream_study_retry(sobolstream_study* study) {
  return guarded([&] { given("study", study)->retry(); });
}

sobolstream_status sobolstream_study_integer(const sobolstream_study* study, const char* name,
                                             int64_t* value) {
  return guarded([&] {
    const ss::Study& s = *given("study", study);
    *given("value", value) = static_cast<std::int64_t>(
        ss::detail::look_up<std::uint64_t>("integer", given("name", name),
                                           {{"inputs", s.inputs()},
                                            {"outputs", s.outputs()},
                                            {"n", s.n()},
                                            {"done", s.done()},
                                            {"converged", s.converged()}}));
  });
}

sobolstream_status sobolstream_study_result(const sobolstream_study* study,
                                            sobolstream_result** result) {
  return create(result, [&] { return given("study", study)->result(); });
}

sobolstream_status sobolstream_study_save(const sobolstream_study* study, const char* path) {
  return guarded([&] { given("study", study)->save(given("path", path)); });
}
