#pragma once

#include <cstdint>
#include <vector>

#include "moments.hpp"

namespace sobolstream::detail {

/// Sums a range of rows in stages that end at the doublings, so that merging them records those.
/// The model still runs on whole blocks.
class Stages {
 public:
  /// `total` must be empty, and gets the sums.
  Stages(Moments& total, Range rows);

  void add(const Block& block, Buffer& scratch, int threads);
  /// Call it after the last block.
  void finish(int threads);

 private:
  Moments& total_;  // which holds the last stage until the end
  Range rows_;
  std::vector<std::uint64_t> stops_;  // of the earlier stages
  std::vector<Moments> earlier_;
};

}  // namespace sobolstream::detail
