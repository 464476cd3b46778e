#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "gaps.hpp"
#include "kept_runs.hpp"
#include "layout.hpp"
#include "rows.hpp"
#include "sobolstream/options.hpp"
#include "support/buffer.hpp"
#include "support/bytes.hpp"

namespace sobolstream::detail {

/// The shape of one run's outputs: empty for a single number.
using Shape = std::vector<std::uint64_t>;

inline Shape shape_of(std::size_t outputs) { return outputs == 1 ? Shape{} : Shape{outputs}; }

/// The outputs for consecutive points of one replicate.
struct Block {
  std::uint64_t first = 0;
  std::size_t rows = 0;
  std::size_t replicate = 0;
  std::vector<kernels::Series> slots;
  std::vector<bool> dropped;        ///< One a row, or empty if all are kept.
  std::vector<std::uint16_t> bins;  ///< The bin of row r for input j, at j * rows + r.
  Gaps gaps = {};                   ///< The outputs that every kept run lacks.
};

inline const double* cell(const kernels::Series& series, std::size_t row, std::size_t output) {
  return series.data + static_cast<std::ptrdiff_t>(row) * series.row_stride +
         static_cast<std::ptrdiff_t>(output) * series.output_stride;
}

/// How some sums are to be reported.
struct Description {
  std::vector<std::string> names;  ///< of the inputs or groups, or empty for x1, x2, ...
  Estimators estimators;
  double confidence = RunOptions().confidence;

  [[nodiscard]] bool is_default() const;
};

/// The one accumulator: the sums of a Layout for each output and each section of the rows.
///
/// The sums are about a shift near each output's mean. With replicates, each is a section. Without,
/// each aligned group of 32 rows is dealt to the sections in an order hashed from its number.
class Moments {
 public:
  /// What two accumulators must share to be merged.
  struct Kind {
    std::shared_ptr<const Layout> layout;
    Shape shape;
    int replicates = 1;
    int sections = kernels::lanes;  ///< of a single replicate
  };

  /// One with no rows.
  explicit Moments(Kind kind);
  [[nodiscard]] Kind kind() const { return {layout_, shape_, replicates_, sections_}; }
  void clear();
  /// Takes on another shape, which is possible until a row has been kept.
  void require_shape(const Shape& shape);

  /// Adds rows. An output that is not finite, dropped or a gap spoils the sums. Threads share the
  /// outputs. `scratch` is kept by the caller so that it is allocated once.
  void add(const Block& block, Buffer& scratch, int threads);
  /// Outputs of at most this size cannot overflow a sum, so they may be added with no way back.
  [[nodiscard]] double safe_size() const;
  [[nodiscard]] bool finite() const;
  /// Ends the work on some rows: throws if a sum overflowed, and notes them if they are numbered.
  void close(Range rows, bool numbered);
  void note_rows(Range rows, bool numbered = true);

  /// Throws, and changes nothing, if the two are of different kinds or share a numbered row.
  void merge(const Moments& other, int threads = 1);
  /// The same, but `other` may be left empty, which saves a copy.
  void take(Moments& other, int threads = 1);

  /// The sums of some outputs, in another shape.
  [[nodiscard]] Moments select(const std::vector<std::size_t>& outputs, const Shape& shape) const;
  /// The sums of a layout that is this one's without its last sums.
  [[nodiscard]] Moments narrowed(std::shared_ptr<const Layout> layout) const;

  [[nodiscard]] const Layout& layout() const { return *layout_; }
  [[nodiscard]] const Shape& shape() const { return shape_; }
  [[nodiscard]] std::size_t outputs() const { return shift_.size(); }
  [[nodiscard]] int replicates() const { return replicates_; }
  /// Those of a single replicate.
  [[nodiscard]] int sections() const { return sections_; }
  [[nodiscard]] std::size_t bytes() const {
    return 8 * outputs() * (stride() + bin_counts_.size());
  }

  [[nodiscard]] const std::vector<std::uint64_t>& counts() const { return counts_; }
  [[nodiscard]] std::uint64_t kept() const;
  [[nodiscard]] std::uint64_t failed() const { return failed_; }
  [[nodiscard]] std::uint64_t n() const { return kept() + failed_; }
  /// The outputs that every kept run lacked. Their sums are 0.
  [[nodiscard]] const Gaps& gaps() const { return gaps_; }
  [[nodiscard]] const RowSet& rows() const { return rows_; }
  /// The first anchor's outputs in the first rows that count. It is empty if that is no model run.
  [[nodiscard]] const KeptRuns& kept_runs() const { return kept_runs_; }
  /// The number for the next row that comes without one.
  [[nodiscard]] std::uint64_t next_row() const { return next_row_; }

  /// The sizes below `stop` at which sums of this kind are recorded, rising.
  [[nodiscard]] std::vector<std::uint64_t> doubling_sizes(std::uint64_t stop) const;
  /// Whether these rows must come by a merge, and not by `add`, for the doublings to be recorded.
  [[nodiscard]] bool changes_doublings(Range rows) const;
  /// The sizes at which the sums of all earlier rows are known.
  [[nodiscard]] std::vector<std::uint64_t> whole_doublings() const;
  /// Those sums.
  [[nodiscard]] std::vector<Moments> doublings() const;

  /// The seed and a fingerprint of the sample, if all the rows are known to be of one; else empty.
  [[nodiscard]] const std::vector<std::uint64_t>& origin() const { return origin_; }
  void set_origin(std::uint64_t seed, std::uint64_t fingerprint) { origin_ = {seed, fingerprint}; }
  void forget_origin() { origin_.clear(); }

  [[nodiscard]] const Description& description() const { return description_; }
  void describe(Description description) { description_ = std::move(description); }

  [[nodiscard]] double shift(std::size_t output) const { return shift_[output]; }
  /// Sum s of section i stands at s * counts().size() + i.
  [[nodiscard]] const double* sums(std::size_t output) const { return &sums_[output * stride()]; }
  [[nodiscard]] const std::vector<std::uint64_t>& bin_counts() const { return bin_counts_; }
  [[nodiscard]] const double* bin_sums(std::size_t output) const {
    return bin_sums_.data() + output * bin_counts_.size();
  }

  /// Gives the layout of a tag, or throws. It may hold no more sums than the second argument.
  using Resolver =
      std::function<std::shared_ptr<const Layout>(const std::vector<std::uint64_t>&, std::size_t)>;
  /// The public accumulators write only the sums, so that equal parts have equally many bytes.
  enum class Contents : std::uint8_t { all, only_sums };
  /// Returns the number of bytes. With no sink, it only counts them.
  // NOLINTNEXTLINE(*-use-nodiscard)
  std::size_t write(const Sink& sink, Contents contents = Contents::all) const;
  [[nodiscard]] Bytes to_bytes(Contents contents = Contents::all) const;
  static Moments from_bytes(const std::uint8_t* data, std::size_t size, const Resolver& resolve);

 private:
  /// For each size, the sums of those rows below it that are known to be so. They may lack some.
  using Doublings = std::map<std::uint64_t, std::shared_ptr<const Moments>>;

  void write_to(Writer& writer, Contents contents) const;
  static Moments read_from(Reader& reader, std::uint64_t version, const Resolver& resolve);
  void read_doublings(Reader& reader);
  [[nodiscard]] std::shared_ptr<const Moments> first_rows(std::uint64_t size) const;
  [[nodiscard]] Doublings doublings_with(const Moments& other, int threads) const;
  /// Merges all but the doublings.
  void merge_sums(const Moments& other, int threads);
  [[nodiscard]] std::size_t stride() const { return layout_->sums() * counts_.size(); }
  [[nodiscard]] double mean(std::size_t output, double kept) const;
  [[nodiscard]] Moments part(Kind kind, const std::vector<std::size_t>& outputs) const;
  void check_mergeable(const Moments& other) const;
  void add_sums_of(const Moments& other, int threads);
  /// The sums take no memory until they are needed.
  void allocate(int threads = 1);
  void check_shape(const Shape& shape) const;
  /// Meets rows that lack these outputs, and returns whether they count. Ours may then have failed.
  bool meet(const Gaps& theirs);
  void blank_gaps();
  void choose_shift(const Block& block);
  /// `cells` gives each row its cell or, if `whole`, each cell its row.
  void add_outputs(const Block& block, const std::uint8_t* cells, bool whole, std::size_t from,
                   std::size_t to, double* scratch);
  /// `rows_of` lists the kept rows of each section that the block has.
  void add_across(const Block& block, const std::vector<std::vector<std::size_t>>& rows_of,
                  std::size_t from, std::size_t to);
  void count_rows(const Block& block, const std::uint8_t* cells, bool whole);
  void add_bins(const Block& block);
  void keep_runs(const Block& block);

  std::shared_ptr<const Layout> layout_;
  Shape shape_;
  int replicates_, sections_;
  std::vector<std::uint64_t> counts_, bin_counts_, origin_;
  std::uint64_t failed_ = 0;
  std::uint64_t next_row_ = 0;
  RowSet rows_;
  Gaps gaps_;
  KeptRuns kept_runs_;
  Doublings doublings_;
  Description description_;
  std::vector<double> shift_;
  Buffer sums_, bin_sums_;
};

/// False also if one is NaN.
bool all_within(const double* values, std::size_t count, double size, std::ptrdiff_t step = 1);

/// The number of outputs, as a double so that a huge shape cannot wrap around.
double count_outputs(const Shape& shape);

void check_sections(int sections, int replicates);

[[noreturn]] void refuse_scale(const char* direction);

}  // namespace sobolstream::detail
