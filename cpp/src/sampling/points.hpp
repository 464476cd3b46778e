#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "kernels/kernels.hpp"
#include "sobolstream/options.hpp"

namespace sobolstream::detail {

/// One randomization of one sampler: any column of any rows of a matrix that is never stored.
/// A column depends on the seed, the replicate and its own number, not on how many there are.
class Points {
 public:
  /// Only a Latin hypercube needs `size`, its number of rows.
  Points(Sampler sampler, std::size_t columns, std::uint64_t seed, std::uint64_t replicate = 0,
         std::uint64_t size = 0);

  void fill(std::size_t column, std::uint64_t first, std::size_t count, double* out,
            const kernels::Stretch& stretch = {}) const;
  /// Whether `fill` can stretch its values.
  [[nodiscard]] bool stretches() const { return sampler_ == Sampler::sobol; }

  [[nodiscard]] const std::vector<kernels::SobolDimension>& sobol() const { return sobol_; }

 private:
  Sampler sampler_;
  std::uint64_t key_, size_;
  std::vector<kernels::SobolDimension> sobol_;
};

inline bool is_sobol(Sampler sampler) { return sampler <= Sampler::sobol_plain; }

}  // namespace sobolstream::detail
