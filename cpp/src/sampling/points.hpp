#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "kernels/kernels.hpp"
#include "sobolstream/options.hpp"

namespace sobolstream::detail {

/// One randomization of one sampler: any column of any rows of a matrix that is never stored.
/// A column depends on the seed, the replicate and its dimension, not on the other columns.
class Points {
 public:
  /// `dimensions` has one for each column. Only a Latin hypercube needs `size`, its number of rows.
  Points(Sampler sampler, const std::vector<std::size_t>& dimensions, std::uint64_t seed,
         std::uint64_t replicate = 0, std::uint64_t size = 0);

  void fill(std::size_t column, std::uint64_t first, std::size_t count, double* out,
            const kernels::Stretch& stretch = {}) const;
  /// Whether `fill` can stretch its values.
  [[nodiscard]] bool stretches() const { return sampler_ == Sampler::sobol; }

  [[nodiscard]] const std::vector<kernels::SobolDimension>& sobol() const { return sobol_; }

 private:
  Sampler sampler_;
  std::uint64_t size_;
  std::vector<std::uint64_t> keys_;
  std::vector<kernels::SobolDimension> sobol_;
};

/// Writes the `kernels::digits` unscrambled direction numbers of a Sobol' dimension.
void set_directions(std::size_t dimension, std::uint64_t* direction);

inline bool is_sobol(Sampler sampler) { return sampler <= Sampler::sobol_plain; }

}  // namespace sobolstream::detail
