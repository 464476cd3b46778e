// Saving and loading the public Study, in the format that Python has too. See docs/formats.md.
#include <algorithm>
#include <cstring>
#include <stdexcept>
#include <utility>

#include "analyses/indices.hpp"
#include "study_header.hpp"
#include "support/files.hpp"
#include "support/message.hpp"

namespace sobolstream::detail {
namespace {

constexpr std::uint64_t study_magic = 0x0A555453424F5389;  // the bytes "\x89SOBSTU\n"
constexpr std::uint64_t study_version = 4;
constexpr std::uint64_t first_with_records = 2;
// Runs go in several records, so that a cut or damage leaves the earlier ones.
constexpr std::size_t most_records = 256;
constexpr std::size_t least_runs_in_record = 8;

std::string as_whole(std::uint64_t value) { return text(value); }

/// Passes bytes on, and ends them with their CRC-32.
class Sealed {
 public:
  explicit Sealed(const Sink& sink) : sink_(sink) {}

  void bytes(const std::uint8_t* data, std::size_t size) {
    crc_ = crc32(data, size, crc_);
    sink_(data, size);
  }
  void characters(const std::string& value) {
    bytes(reinterpret_cast<const std::uint8_t*>(value.data()), value.size());
  }
  /// Integers or doubles, little-endian.
  template <class T>
  void words(const T* values, std::size_t count) {
    Bytes piece(8 * count);
    for (std::size_t i = 0; i < count; ++i) {
      std::uint64_t bits = 0;
      std::memcpy(&bits, values + i, 8);
      for (std::size_t b = 0; b < 8; ++b)
        piece[8 * i + b] = static_cast<std::uint8_t>(bits >> 8 * b);
    }
    bytes(piece.data(), piece.size());
  }
  void word(std::uint64_t value) { words(&value, 1); }
  void seal() { word(crc_); }

 private:
  const Sink& sink_;
  std::uint32_t crc_ = 0;
};

/// Some finished runs, and the JSON that names them.
struct RunRecord {
  std::vector<std::uint64_t> ids;
  std::string facts;
};

std::vector<RunRecord> records_of(const StudyState& state) {
  const std::vector<std::uint64_t> finished = state.store.finished_ids();
  const std::size_t size = std::max(least_runs_in_record, finished.size() / most_records + 1);
  std::string failures = json_list(state.store.failures(), [](const auto& failure) {
    const std::string cause =
        failure.second.empty() ? "It was reported as failed." : failure.second;
    return json_list({as_whole(failure.first), json_text(cause)});
  });
  std::vector<RunRecord> records;
  for (std::size_t at = 0; at < finished.size() || failures != "[]"; at += size) {
    RunRecord& record = records.emplace_back();
    for (std::size_t i = at; i < std::min(at + size, finished.size()); ++i) {
      record.ids.push_back(finished[i]);
    }
    record.facts = json_object({{"ids", json_list(record.ids, as_whole)},
                                {"shape", json_list(state.shape, as_whole)},
                                {"failures", std::exchange(failures, "[]")},
                                {"report", "{}"}});
  }
  return records;
}

std::string header_with(const StudyState& state, const std::vector<RunRecord>& records) {
  const RunStore& store = state.store;
  std::size_t size = 0;
  for (const RunRecord& record : records) {
    size += 24 + record.facts.size() + 8 * record.ids.size() * store.sums().outputs();
  }
  const auto pair = [](const Range& rows) {
    return json_list({text(rows.start), text(rows.stop)});
  };
  JsonFields fields = header_of(state);
  fields.insert(fields.end(), {{"lengths", json_list({text(store.sums().write({})), "0"})},
                               {"records", json_object({{"size", text(size)},
                                                        {"runs", text(store.finished_count())},
                                                        {"reached", text(store.frontier())}})},
                               {"pending", json_list(store.out().ranges(), pair)},
                               {"outputs", text(store.sums().outputs())}});
  return json_object(fields);
}

void write_study(const StudyState& state, const Sink& sink) {
  const std::vector<RunRecord> records = records_of(state);
  const std::string header = header_with(state, records);
  const std::size_t outputs = state.store.sums().outputs();
  Sealed body(sink);
  body.word(study_magic);
  body.word(study_version);
  body.word(header.size());
  body.characters(header);
  state.store.sums().write(
      [&](const std::uint8_t* data, std::size_t size) { body.bytes(data, size); });
  body.seal();
  for (const RunRecord& record : records) {
    Sealed own(sink);
    own.word(record.facts.size());
    own.word(8 * record.ids.size() * outputs);
    own.characters(record.facts);
    for (const std::uint64_t id : record.ids) own.words(state.store.outputs(id), outputs);
    own.seal();
  }
}

/// A part of a file, which is read from its start.
struct FilePart {
  const std::uint8_t* data;
  std::size_t size;

  FilePart take(std::uint64_t count) {
    if (count > size) refuse_damaged("it ends too early");
    const FilePart first{data, count};
    data += count;
    size -= count;
    return first;
  }
  std::uint64_t word() { return Reader(take(8).data, 8).word(); }
  [[nodiscard]] Json json() const {
    return Json::parse({reinterpret_cast<const char*>(data), size});
  }
  /// Checks the next word against all that was taken since `start`.
  void check_seal(const std::uint8_t* start) {
    const std::uint32_t crc = crc32(start, static_cast<std::size_t>(data - start));
    if (word() != crc) refuse_damaged("its checksum does not match");
  }
};

struct SavedRecord {
  Json facts;
  FilePart outputs;
};

void add_records(FilePart rest, std::vector<SavedRecord>& records) {
  while (rest.size > 0) {
    const std::uint8_t* start = rest.data;
    const std::uint64_t facts_size = rest.word();
    const std::uint64_t outputs_size = rest.word();
    const FilePart facts = rest.take(facts_size);
    const FilePart outputs = rest.take(outputs_size);
    rest.check_seal(start);
    records.push_back({facts.json(), outputs});
  }
}

bool conditions_on_copula(const Json& header) { return header["copula_within_groups"].is_null(); }

/// A study that Python saved has no such key, and shows its outputs in its runs or its sums.
std::size_t outputs_in(const Json& header, const std::vector<SavedRecord>& records, FilePart sums,
                       const std::vector<Distribution>& inputs, const Options& options) {
  if (!header["outputs"].is_null()) return header["outputs"].whole();
  for (const SavedRecord& record : records) {
    const std::size_t runs = record.facts["ids"].items().size();
    if (runs > 0) return record.outputs.size / 8 / runs;
  }
  if (!options.emulator) {
    const Moments saved = index_plan(inputs, options, std::max<std::size_t>(options.mean.size(), 1),
                                     Pairing::matched, conditions_on_copula(header))
                              .read(sums.data, sums.size);
    if (saved.kept() > 0) return saved.outputs();
  }
  return std::max<std::size_t>(options.output_names.size(), 1);
}

void restore_runs(const std::vector<SavedRecord>& records, StudyState& state, const RowSet& open) {
  RunStore& store = state.store;
  const auto checked = [&](const Json& id) {
    if (!open.holds(id.whole() / store.runs())) refuse_damaged("it holds a run that is not open");
    return id.whole();
  };
  std::vector<double> y(store.sums().outputs());
  for (const auto& [facts, outputs] : records) {
    for (const Json& failure : facts["failures"].items()) {
      store.fail(checked(failure.items().at(0)), failure.items().at(1).text());
    }
    if (outputs.size != 8 * y.size() * facts["ids"].items().size()) {
      refuse_damaged("its runs have other outputs");
    }
    Reader reader(outputs.data, outputs.size);
    for (const Json& id : facts["ids"].items()) {
      reader.words(y.data(), y.size());
      store.finish(checked(id), y.data(), state.shape);
    }
  }
}

/// The first row after all that a file knows of.
std::uint64_t rows_reached(const Json& header, const std::vector<SavedRecord>& records,
                           const RunStore& store) {
  std::uint64_t rows = store.sums().rows().stop();
  for (const Json& range : header["pending"].items()) {
    rows = std::max(rows, range.items().at(1).whole());
  }
  const auto add = [&](const Json& id) { rows = std::max(rows, id.whole() / store.runs() + 1); };
  for (const SavedRecord& record : records) {
    for (const Json& id : record.facts["ids"].items()) add(id);
    for (const Json& failure : record.facts["failures"].items()) add(failure.items().at(0));
  }
  return rows;
}

std::unique_ptr<StudyState> parse_study(const Bytes& bytes, const std::vector<Distribution>& inputs,
                                        Options options) {
  FilePart rest{bytes.data(), bytes.size()};
  if (rest.word() != study_magic) return parse_old_study(bytes, inputs, std::move(options));
  if (const std::uint64_t version = rest.word();
      version > study_version || version < first_with_records) {
    refuse("It has format version ", version, ", and this reads versions ", first_with_records,
           " to ", study_version,
           ". Upgrade sobolstream if a newer one wrote it, or save it again in Python.");
  }
  const Json header = rest.take(rest.word()).json();
  const FilePart saved_sums = rest.take(header["lengths"].items().at(0).whole());
  const FilePart first_record = rest.take(header["lengths"].items().at(1).whole());
  rest.check_seal(bytes.data());
  if (!header["records"].is_null() && rest.size < header["records"]["size"].whole()) {
    refuse_damaged("it ends too early");
  }
  std::vector<SavedRecord> records;
  add_records(first_record, records);
  add_records(rest, records);

  const std::uint64_t seed = header["seed"].whole();
  if (options.seed && *options.seed != seed) refuse_other_study(text("its seed is ", seed));
  options.seed = seed;
  if (options.emulator != (header["analysis"].text() == "emulator")) {
    refuse_other_study("they differ in whether they are for the emulator");
  }
  if (const std::vector<std::string> names = output_names_in(header); !names.empty()) {
    if (!options.output_names.empty() && options.output_names != names) {
      refuse_other_study("its outputs are called " + joined(names));
    }
    options.output_names = names;
  }
  const std::size_t outputs = outputs_in(header, records, saved_sums, inputs, options);
  auto state = std::make_unique<StudyState>(inputs, std::move(options), outputs,
                                            conditions_on_copula(header));
  check_header(header, *state);
  if (!state->options.emulator) {
    Moments sums = state->plan.read(saved_sums.data, saved_sums.size);
    if (sums.kept() > 0 && sums.shape() != state->shape)
      refuse_other_study("its outputs have several axes");
    state->store.sums().take(sums);
  }
  const std::uint64_t rows = rows_reached(header, records, state->store);
  restore_runs(records, *state, state->reopen_up_to(rows * state->plan.runs()));
  state->queue_open_runs();
  return state;
}

}  // namespace

void save_study(StudyState& state, const std::filesystem::path& path) {
  const bool is_new = state.store.sums().n() + state.store.finished_count() == 0;
  state.writer.replace(path, is_new, [&](const Sink& sink) { write_study(state, sink); });
}

std::unique_ptr<StudyState> load_study(const std::filesystem::path& path,
                                       const std::vector<Distribution>& inputs, Options options) {
  std::unique_ptr<StudyState> state;
  const Bytes bytes = read_file(path);
  try {
    try {
      state = parse_study(bytes, inputs, std::move(options));
    } catch (const std::out_of_range&) {
      refuse_damaged("a list in it is too short");
    }
  } catch (const std::invalid_argument& error) {
    refuse("Cannot resume from ", path.string(), ". ", error.what());
  }
  state->writer.note_read(path, bytes);
  state->end_stage();
  return state;
}

}  // namespace sobolstream::detail
