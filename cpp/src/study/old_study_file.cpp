// Reading the studies that C++, C and Fortran saved in release 0.3.0. See docs/formats.md.
#include <utility>

#include "study_header.hpp"
#include "support/message.hpp"

namespace sobolstream::detail {
namespace {

constexpr std::uint64_t file_magic = 0x0A4E5552424F5389;  // the bytes "\x89SOBRUN\n"
constexpr std::uint64_t file_version = 1;

/// Numbers that a resumed study must share with the saved one, and what to call them.
struct Setting {
  std::string name;
  std::vector<double> values;
  bool exact = true;  ///< False for quantiles.

  [[nodiscard]] bool matches(const std::vector<double>& saved) const {
    return exact ? saved == values : same_quantiles(saved, values);
  }
};

template <class Number>
Setting single(const char* name, Number value) {
  return {name, {static_cast<double>(value)}};
}

void add_distribution(const Problem& problem, std::size_t input, std::vector<Setting>& settings) {
  const std::string name = text("distribution of input '", problem.names[input], "'");
  Probes probes = Probes::of(problem, input);
  settings.push_back({name, std::move(probes.quantiles), false});
  settings.push_back({name, std::move(probes.table)});
}

std::vector<Setting> settings_of(const StudyState& state) {
  const RunOptions& run = state.plan.options();
  const Options& options = state.options;
  const Problem& problem = state.plan.analysis().design->problem();
  Setting groups{"groups", {}};
  for (const Indices& group : problem.groups) {
    for (const std::size_t j : group) groups.values.push_back(static_cast<double>(j));
    groups.values.push_back(-1);
  }
  const int second = options.second_order ? 1 + static_cast<int>(options.second) : 0;
  std::vector<Setting> settings{
      single("number of inputs", problem.size()),
      single("sampler", run.sampler),
      single("n of the Latin hypercube", run.sampler == Sampler::lhs ? run.n : 0),
      single("replicates (tol makes them 8)", run.replicates),
      single("sections", state.store.sums().sections()),
      single("first-order estimator", options.first),
      single("total estimator", options.total),
      single("second order, or stochastic", second + (options.stochastic ? 4 : 0)),
      {"mean", options.mean},
      std::move(groups),
      {"correlation", run.correlation}};
  for (std::size_t j = 0; j < problem.size(); ++j) add_distribution(problem, j, settings);
  return settings;
}

/// Puts the held runs back, and queues those that were out.
void read_runs(Reader& reader, StudyState& state) {
  RunStore& store = state.store;
  const std::size_t runs = state.plan.runs();
  const std::uint64_t asked = reader.word();
  const RowSet open = state.reopen_up_to(asked);
  const auto checked = [&](std::uint64_t id) {
    if (id >= asked || !open.holds(id / runs)) refuse_damaged("it holds a run that is not open");
    return id;
  };
  for (const std::uint64_t id : reader.list()) store.fail(checked(id), "");
  std::vector<double> y(store.sums().outputs());
  for (const std::uint64_t id : reader.list()) {
    reader.words(y.data(), y.size());
    store.finish(checked(id), y.data(), state.shape);
  }
  state.queue_open_runs();
}

}  // namespace

std::unique_ptr<StudyState> parse_old_study(const Bytes& bytes,
                                            const std::vector<Distribution>& inputs,
                                            Options options) {
  Reader start(bytes.data(), bytes.size());
  if (start.word() != file_magic) refuse("It is not a saved study.");
  if (const std::uint64_t version = start.word(); version != file_version) {
    refuse("It has format version ", version, ", and this release reads version ", file_version,
           ". Upgrade sobolstream if a newer one wrote it; otherwise it is damaged.");
  }
  const std::uint64_t sums_size = start.word();
  if (sums_size > start.bytes_left()) refuse_damaged("it ends too early");
  const std::size_t sums_start = bytes.size() - sums_size;
  Reader reader(bytes.data(), sums_start);
  reader.unseal();
  for (int skipped = 0; skipped < 3; ++skipped) reader.word();

  const std::uint64_t seed = reader.word();
  const std::uint64_t outputs = reader.word();
  if (options.emulator) refuse_other_study("it is not for the emulator");
  if (options.seed && *options.seed != seed) refuse_other_study(text("its seed is ", seed));
  options.seed = seed;
  if (options.constraint) refuse_other_study("it has no constraint");
  auto state = std::make_unique<StudyState>(inputs, std::move(options), outputs, true);
  const std::vector<std::string> names = reader.texts();
  for (const Setting& setting : settings_of(*state)) {
    if (!setting.matches(reader.list<double>()))
      refuse_other_study("they differ in the " + setting.name);
  }
  if (names != state->plan.analysis().design->problem().names) {
    refuse_other_study("its inputs are called " + joined(names));
  }

  Moments sums = state->plan.read(bytes.data() + sums_start, sums_size);
  if (sums.shape() != state->shape) refuse_damaged("its sums have other outputs");
  state->store.sums().take(sums);
  read_runs(reader, *state);
  return state;
}

}  // namespace sobolstream::detail
