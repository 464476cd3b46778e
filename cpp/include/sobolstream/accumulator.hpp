#pragma once

#include <cstddef>
#include <cstdint>
#include <iosfwd>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "sobolstream/abi.hpp"
#include "sobolstream/options.hpp"
#include "sobolstream/result.hpp"

namespace sobolstream {

namespace detail {
class ColumnCheck;
class Moments;
struct Access;
}  // namespace detail

/// Model outputs for some base samples. AB_i is the sample A with input i taken from the sample B;
/// BA_i and BC_i likewise, with C a third sample.
struct Outputs {
  std::size_t rows = 0;
  const double* f_a = nullptr;   ///< Output k of row r stands at k * rows + r.
  const double* f_b = nullptr;   ///< The same.
  const double* f_ab = nullptr;  ///< For input i, at (i * outputs + k) * rows + r.
  const double* f_ba = nullptr;  ///< Like f_ab. For `azzini`, `glen_isaacs` and the second order.
  const double* f_bc = nullptr;  ///< Like f_ab. Only for `owen`.
  /// The first row's number. With it, split work has the same intervals as one pass, and a row
  /// that comes twice is refused. Without it, the rows follow those before.
  std::optional<std::uint64_t> start = {};
};

struct AccumulatorOptions {
  std::size_t outputs = 1;
  bool second_order = false;
  OnFailure on_failure = OnFailure::raise;
  int threads = 1;  ///< 0 uses every core. The sums have the same bits for any number.
  Second second = Second::saltelli;
  int sections = 32;  ///< As in RunOptions: fewer make the sums smaller, and 1 gives no intervals.
};

/// Single-pass, mergeable sums from which every estimator follows, for codes that own their loop.
///
/// It keeps centred sums of differences for some sections of the rows, so its size does not depend
/// on their number, and an offset in the outputs costs no accuracy. A call that throws changes
/// nothing. Give each thread its own, and merge them.
class SOBOLSTREAM_DETAIL_ABI Accumulator {
 public:
  explicit Accumulator(std::size_t inputs, const AccumulatorOptions& options = {});

  Accumulator& update(const Outputs& outputs);
  Accumulator& merge(const Accumulator& other);

  /// The base samples so far, the failed ones included.
  [[nodiscard]] std::uint64_t n() const;
  /// What is left out is as `accumulate` was told, or else has its default.
  [[nodiscard]] Result result() const;
  [[nodiscard]] Result result(const Estimators& estimators) const;
  [[nodiscard]] Result result(const Estimators& estimators, double confidence) const;

  /// The sums as versioned, checksummed bytes, the same on every platform and in Python.
  [[nodiscard]] std::vector<std::uint8_t> to_bytes() const;
  /// Writes the same bytes to a binary stream, without holding them all in memory.
  void write(std::ostream& out) const;
  [[nodiscard]] std::size_t byte_count() const;
  /// The bytes do not hold the options for later updates.
  static Accumulator from_bytes(const std::uint8_t* data, std::size_t size,
                                OnFailure on_failure = OnFailure::raise, int threads = 1);
  static Accumulator from_bytes(const std::vector<std::uint8_t>& bytes,
                                OnFailure on_failure = OnFailure::raise, int threads = 1) {
    return from_bytes(bytes.data(), bytes.size(), on_failure, threads);
  }

  Accumulator(const Accumulator& other);
  Accumulator(Accumulator&& other) noexcept;
  Accumulator& operator=(const Accumulator& other);
  Accumulator& operator=(Accumulator&& other) noexcept;
  ~Accumulator();

 private:
  friend struct detail::Access;
  std::size_t inputs_;
  AccumulatorOptions options_;
  std::shared_ptr<const detail::ColumnCheck> columns_;  // known only to a part from `accumulate`
  std::unique_ptr<detail::Moments> moments_;  // absent until the first rows fix the design
};

}  // namespace sobolstream
