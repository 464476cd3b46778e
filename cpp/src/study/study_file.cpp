// Saving and loading the public Study. docs/formats.md describes the file.
#include <algorithm>
#include <cmath>
#include <utility>

#include "sampling/marginal.hpp"
#include "study_state.hpp"
#include "support/files.hpp"
#include "support/limits.hpp"
#include "support/message.hpp"

namespace sobolstream::detail {
namespace {

constexpr std::uint64_t file_magic = 0x0A4E5552424F5389;  // the bytes "\x89SOBRUN\n"
constexpr std::uint64_t file_version = 1;
constexpr std::size_t probed_quantiles = 32;

/// Numbers that a resumed study must share with the saved one, and what to call them.
struct Setting {
  std::string name;
  std::vector<double> values;
  bool exact = true;  ///< False for quantiles, whose last bits differ between machines.

  [[nodiscard]] bool matches(const std::vector<double>& saved) const {
    if (exact || saved.size() != values.size()) return saved == values;
    const double spread = values[probed_quantiles - 1] - values[0];
    return std::equal(saved.begin(), saved.end(), values.begin(), [&](double then, double now) {
      return std::abs(then - now) <= 1e-10 * spread + 1e-14 * std::abs(now);
    });
  }
};

template <class Number>
Setting single(const char* name, Number value) {
  return {name, {static_cast<double>(value)}};
}

void add_distribution(const Problem& problem, std::size_t input, std::vector<Setting>& settings) {
  const std::string name = text("distribution of input '", problem.names[input], "'");
  std::vector<double> quantiles(probed_quantiles);
  for (std::size_t i = 0; i < probed_quantiles;
       ++i) {  // from 3e-4 to 1 - 3e-4, denser in the tails
    quantiles[i] = 1 / (1 + std::exp(8 - 0.52 * static_cast<double>(i)));
  }
  problem.to_values(input, quantiles.data(), quantiles.size());
  settings.push_back({name, std::move(quantiles), false});
  // A rare value of a table can lie between two quantiles.
  const Marginal& marginal = Marginal::of(problem.inputs[input]);
  Setting& table = settings.emplace_back(Setting{name, marginal.support});
  for (const double p : marginal.cumulative) table.values.push_back(std::round(p * 0x1p32));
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

void write_runs(Writer& writer, const StudyState& state) {
  const RunStore& store = state.store;
  std::vector<std::uint64_t> failed;
  for (const auto& failure : store.failures()) failed.push_back(failure.first);
  const std::vector<std::uint64_t> finished = store.finished_ids();
  writer.word(state.next_id);
  writer.list(failed);
  writer.list(finished);
  for (const std::uint64_t id : finished) writer.words(store.outputs(id), store.sums().outputs());
}

/// Puts the held runs back, and queues those that were out.
void read_runs(Reader& reader, StudyState& state) {
  RunStore& store = state.store;
  const std::size_t runs = state.plan.runs();
  const std::uint64_t asked = state.next_id = reader.word();
  const std::uint64_t rows = asked / runs + (asked % runs != 0 ? 1 : 0);
  if (rows > state.options.n) {
    refuse("It has reached base sample ", rows, ", which is past n=", state.options.n,
           ". Give at least that n.");
  }
  if (store.sums().rows().stop() > rows) refuse_damaged("it sums rows that were never asked");
  const RowSet open = RowSet({0, rows}) - store.sums().rows();
  for (const Range& range : open.ranges()) store.give(range);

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

  const RowSet wanted = store.wanted(!state.drops()).within({0, asked});
  for (const Range& ids : wanted.ranges()) {
    for (std::uint64_t id = ids.start; id < ids.stop; ++id) {
      if (store.is_needed(id)) state.again.insert(state.again.end(), id);
    }
  }
  if (!state.options.tol) state.size = state.options.n;
  while (state.size < rows) state.size = std::min(2 * state.size, state.options.n);
}

std::unique_ptr<StudyState> parse_study(const Bytes& bytes, const std::vector<Distribution>& inputs,
                                        Options options) {
  Reader start(bytes.data(), bytes.size());
  if (start.word() != file_magic) refuse("It is not a study that C++, C or Fortran saved.");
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
  const auto differ = [](const std::string& what) {
    refuse("It is of a study with other inputs or options: ", what,
           ". Give the same ones again, or another path for a new study.");
  };
  if (options.seed && *options.seed != seed) differ(text("its seed is ", seed));
  options.seed = seed;
  auto state = std::make_unique<StudyState>(inputs, std::move(options), outputs);
  const std::vector<std::string> names = reader.texts();
  for (const Setting& setting : settings_of(*state)) {
    if (!setting.matches(reader.list<double>())) differ("they differ in the " + setting.name);
  }
  if (names != state->plan.analysis().design->problem().names) {
    differ("its inputs are called " + joined(names));
  }

  Moments sums = state->plan.read(bytes.data() + sums_start, sums_size);
  if (sums.shape() != state->shape) refuse_damaged("its sums have other outputs");
  state->store.sums().take(sums);
  read_runs(reader, *state);
  return state;
}

}  // namespace

void save_study(StudyState& state, const std::filesystem::path& path) {
  const Moments& sums = state.store.sums();
  const std::vector<Setting> settings = settings_of(state);
  if (state.saved_to.insert(path).second) remove_unfinished(path);
  replace_file(path, [&](const Sink& sink) {
    Writer writer(sink);
    writer.word(file_magic);
    writer.word(file_version);
    writer.word(sums.write({}));
    writer.word(state.plan.seed());
    writer.word(sums.outputs());
    writer.texts(state.plan.analysis().design->problem().names);
    for (const Setting& setting : settings) writer.list(setting.values);
    write_runs(writer, state);
    writer.seal();
    sums.write(sink);
  });
}

std::unique_ptr<StudyState> load_study(const std::filesystem::path& path,
                                       const std::vector<Distribution>& inputs, Options options) {
  std::unique_ptr<StudyState> state;
  try {
    state = parse_study(read_file(path), inputs, std::move(options));
  } catch (const std::invalid_argument& error) {
    refuse("Cannot resume from ", path.string(), ". ", error.what());
  }
  state->end_stage();
  return state;
}

}  // namespace sobolstream::detail
