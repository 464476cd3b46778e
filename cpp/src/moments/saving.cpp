// Accumulators as bytes. docs/formats.md describes the format.
#include <algorithm>

#include "moments.hpp"
#include "support/limits.hpp"
#include "support/message.hpp"
#include "support/words.hpp"

namespace sobolstream::detail {
namespace {

constexpr std::uint64_t magic = 0x0A434341424F5389;  // the bytes "\x89SOBACC\n"
constexpr std::uint64_t latest_version = 5;

void write_description(Writer& writer, const Description& description) {
  writer.texts(description.names);
  writer.word(static_cast<std::uint64_t>(description.estimators.first));
  writer.word(static_cast<std::uint64_t>(description.estimators.total));
  writer.list(description.estimators.mean);
  writer.words(&description.confidence, 1);
}

Description read_description(Reader& reader) {
  Description description;
  description.names = reader.texts();
  const std::uint64_t first = reader.word();
  const std::uint64_t total = reader.word();
  if (first >= std::size(first_names) || total >= std::size(total_names)) {
    refuse_damaged("its estimators are unknown");
  }
  description.estimators = {static_cast<First>(first), static_cast<Total>(total),
                            reader.list<double>()};
  reader.words(&description.confidence, 1);
  return description;
}

bool is_rising(const std::vector<std::uint64_t>& words) {
  return std::adjacent_find(words.begin(), words.end(), std::greater_equal<>()) == words.end();
}

RowSet read_rows(Reader& reader, std::uint64_t n) {
  const std::vector<std::uint64_t> edges = reader.list();
  if (edges.size() % 2 != 0 || !is_rising(edges) || (!edges.empty() && edges.back() > max_rows)) {
    refuse_damaged("its rows are out of order");
  }
  RowSet rows;
  std::uint64_t numbered = 0;
  for (std::size_t i = 0; i < edges.size(); i += 2) {
    rows.insert({edges[i], edges[i + 1]});
    numbered += edges[i + 1] - edges[i];
  }
  if (numbered > n) refuse_damaged("it lists more rows than it counts");
  return rows;
}

}  // namespace

Bytes Moments::to_bytes(Contents contents) const {
  Bytes bytes;
  bytes.reserve(write({}, contents));
  const auto append = [&](const std::uint8_t* data, std::size_t size) {
    bytes.insert(bytes.end(), data, data + size);
  };
  write(append, contents);
  return bytes;
}

std::size_t Moments::write(const Sink& sink, Contents contents) const {
  Writer writer(sink);
  writer.word(magic);
  write_to(writer, contents);
  return writer.seal();
}

void Moments::write_to(Writer& writer, Contents contents) const {
  // The lowest version that is enough is written, which earlier releases may read.
  std::uint64_t version = 1;
  if (sections_ != kernels::lanes || !description_.is_default()) version = 2;
  if (kept() > 0 && !gaps_.empty()) version = 3;
  if (contents == Contents::all && kept_runs_.size() > 0) version = 4;
  if (contents == Contents::all && !doublings_.empty()) version = 5;
  writer.word(version);
  if (version > 1) {
    writer.word(static_cast<std::uint64_t>(sections_));
    write_description(writer, description_);
  }
  if (version > 2) writer.list(gaps_);
  writer.list(layout_->tag());
  writer.list(shape_);
  writer.word(static_cast<std::uint64_t>(replicates_));
  writer.list(origin_);
  writer.word(failed_);
  writer.word(next_row_);
  writer.words(counts_.data(), counts_.size());
  std::vector<std::uint64_t> edges;
  for (const Range& range : rows_.ranges()) edges.insert(edges.end(), {range.start, range.stop});
  writer.list(edges);
  writer.words(bin_counts_.data(), bin_counts_.size());
  writer.words(shift_.data(), shift_.size());
  writer.words(bin_sums_.data(), bin_sums_.size());
  writer.words(sums_.data(), sums_.size());
  for (std::size_t i = 0; sums_.empty() && i < bytes() / 8; ++i) writer.word(0);
  if (version > 3) kept_runs_.write(writer);
  if (version < 5) return;
  writer.word(doublings_.size());
  for (const auto& [size, first] : doublings_) {
    writer.word(size);
    first->write_to(writer, Contents::only_sums);
  }
}

Moments Moments::from_bytes(const std::uint8_t* data, std::size_t size, const Resolver& resolve) {
  Reader reader(data, size);
  if (reader.word() != magic) {
    refuse("These bytes are not a saved accumulator. Give what to_bytes returned.");
  }
  const std::uint64_t version = reader.word();
  if (version < 1 || version > latest_version) {
    refuse("The saved accumulator has format version ", version, ", and this release reads up to ",
           latest_version,
           ". Upgrade sobolstream if a newer one wrote it; otherwise it is damaged.");
  }
  reader.unseal();
  Moments m = read_from(reader, version, resolve);
  if (version > 3) m.kept_runs_ = KeptRuns::read(reader, m.outputs());
  if (version > 4) m.read_doublings(reader);
  if (reader.bytes_left() != 0) refuse_damaged("it has bytes left over");
  return m;
}

void Moments::read_doublings(Reader& reader) {
  const auto own_layout = [&](const auto& tag, std::size_t /*most*/) {
    if (tag != layout_->tag()) refuse_damaged("a doubling is of another design");
    return layout_;
  };
  for (std::uint64_t count = reader.word(); count > 0; --count) {
    const std::uint64_t size = reader.word();
    const std::uint64_t version = reader.word();
    auto first = std::make_shared<const Moments>(read_from(reader, version, own_layout));
    if (first->rows_.stop() > size || !(first->rows_ - rows_).empty() ||
        first->replicates_ != replicates_ || first->sections_ != sections_) {
      refuse_damaged("a doubling is not a part of it");
    }
    doublings_[size] = std::move(first);
  }
}

Moments Moments::read_from(Reader& reader, std::uint64_t version, const Resolver& resolve) {
  const std::size_t size = reader.bytes_left();
  const std::uint64_t dealt = version > 1 ? reader.word() : kernels::lanes;
  Description description = version > 1 ? read_description(reader) : Description();
  Gaps gaps = version > 2 ? reader.list() : Gaps();
  const std::vector<std::uint64_t> tag = reader.list();
  const std::shared_ptr<const Layout> layout = resolve(tag, reader.bytes_left() / 8);
  const Shape shape = reader.list();
  const std::uint64_t replicates = reader.word();
  if (replicates < 1 || replicates > max_replicates || dealt < 1 || dealt > kernels::lanes ||
      shape.size() > 32) {
    refuse_damaged("its sizes are impossible");
  }
  const std::uint64_t sections = replicates > 1 ? replicates : dealt;
  const std::uint64_t each = layout->sums() * sections + layout->binned() * Layout::bins;
  if (8 * count_outputs(shape) * static_cast<double>(each) > static_cast<double>(size)) {
    refuse_damaged("it ends too early");
  }

  Moments m({layout, shape, static_cast<int>(replicates), static_cast<int>(dealt)});
  m.description_ = std::move(description);
  if (!is_rising(gaps) || (!gaps.empty() && gaps.back() >= m.outputs())) {
    refuse_damaged("its missing outputs are impossible");
  }
  m.gaps_ = std::move(gaps);
  m.origin_ = reader.list();
  if (!m.origin_.empty() && m.origin_.size() != 2) refuse_damaged("its origin is impossible");
  m.failed_ = reader.word();
  m.next_row_ = reader.word();
  reader.words(m.counts_.data(), m.counts_.size());
  if (std::max({m.failed_, m.next_row_, *std::max_element(m.counts_.begin(), m.counts_.end())}) >
      max_rows) {
    refuse_damaged("its counts are impossible");
  }
  m.rows_ = read_rows(reader, m.n());
  reader.words(m.bin_counts_.data(), m.bin_counts_.size());
  const auto read_finite = [&](auto& values) {
    reader.words(values.data(), values.size());
    if (!kernels::active().all_finite(values.data(), values.size())) {
      refuse_damaged("a sum is not finite");
    }
  };
  m.allocate();
  read_finite(m.shift_);
  read_finite(m.bin_sums_);
  read_finite(m.sums_);
  return m;
}

}  // namespace sobolstream::detail
