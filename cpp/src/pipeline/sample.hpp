#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "design.hpp"
#include "moments/rows.hpp"
#include "sampling/points.hpp"
#include "sampling/tabulated.hpp"

namespace sobolstream::detail {

/// The input values of a design's rows, with the user's own quantile functions kept out of the
/// loop.
///
/// Such a function may be slow, and cost much for each call. For a long run it is tabulated. For a
/// short one, or where the table has many gaps, it is called once for a whole window of rows.
/// A sample is immutable, and cheap to copy.
class Sample {
 public:
  /// `dimensions` has one for each sampled column, and `size` is that of a Latin hypercube.
  Sample(std::shared_ptr<const Design> design, Sampler sampler, const Indices& dimensions,
         std::uint64_t seed, int replicates, std::uint64_t size);

  /// This sample with the caller's own unit values, a row after another, in the sampler's place.
  [[nodiscard]] Sample given(std::vector<double> units) const;
  /// This sample with tables for a run of that many rows, unless its own will do.
  [[nodiscard]] Sample tabulated(std::uint64_t rows, int threads) const;
  /// The most rows for one window, or 0 if none is needed.
  [[nodiscard]] std::uint64_t window_rows() const;
  /// This sample with the values of some rows at hand.
  [[nodiscard]] Sample windowed(Range rows, int threads) const;
  /// This sample with every value from the functions themselves.
  [[nodiscard]] Sample exact() const;
  /// Whether a user's function would still be called for each block.
  [[nodiscard]] bool calls_out() const;

  [[nodiscard]] std::uint64_t replicates() const { return points_->size(); }
  /// The points of one replicate among some rows.
  [[nodiscard]] Range points_of(std::size_t replicate, Range rows) const;

  /// Fills a sheet with unit values (or already with uniform inputs' own), from the point `first`
  /// on.
  void draw(Sheet& sheet, std::size_t replicate, std::uint64_t first) const;
  /// Turns those, once the design has transformed them, into input values that are feasible.
  void realize(Sheet& sheet, std::size_t replicate, std::uint64_t first) const;
  /// Writes the values of an input that have these normal scores. The two arrays may be the same.
  void from_scores(std::size_t input, const double* scores, std::size_t count, double* out) const;
  /// Turns an input's probabilities into its values.
  void to_values(std::size_t input, double* values, std::size_t count) const;

 private:
  /// The inputs that share one of the user's functions.
  struct Custom {
    Indices inputs;
    std::shared_ptr<const Tabulated> table;
    bool covered = false;  ///< The table leaves the function next to nothing.
  };
  struct Window {
    Range rows;
    std::vector<std::size_t> starts;     ///< of each replicate within a column
    std::vector<const double*> columns;  ///< null for those that it does not hold
    std::vector<Buffer> cells;
  };

  void fill(std::size_t column, std::size_t replicate, std::uint64_t first, std::size_t count,
            double* out) const;
  /// The sampler's columns that a window holds for one function.
  [[nodiscard]] Indices window_columns(const Custom& custom) const;

  std::shared_ptr<const Design> design_;
  std::shared_ptr<const std::vector<Points>> points_;
  std::shared_ptr<const std::vector<double>> given_;
  std::uint64_t seed_;
  bool from_origin_;
  std::uint64_t cells_;  // of a Latin hypercube of midpoints, or 0
  std::vector<bool> correlated_;
  /// For the uniform inputs, if the sampler can give their values at once.
  std::vector<std::optional<kernels::Stretch>> stretches_;
  std::vector<Custom> customs_;
  std::vector<const Tabulated*> table_of_;  // for each input
  std::uint64_t tabulated_for_ = 0;
  std::shared_ptr<const Window> window_;
};

}  // namespace sobolstream::detail
