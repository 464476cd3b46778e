#include "sobolstream/sobol.hpp"

#include <algorithm>
#include <numeric>
#include <vector>

#include "points.hpp"
#include "support/buffer.hpp"
#include "support/limits.hpp"
#include "support/message.hpp"
#include "support/threads.hpp"

namespace sobolstream {
namespace {

using Words = std::vector<std::uint64_t, detail::Aligned<std::uint64_t>>;

Sampler sampler_for(Scramble scramble) {
  if (scramble == Scramble::none) return Sampler::sobol_plain;
  return scramble == Scramble::owen ? Sampler::sobol_owen : Sampler::sobol;
}

/// Checks the rows, and shares them among as many threads as they are worth.
void split(std::uint64_t start, std::size_t count, std::size_t dimensions, int threads,
           const std::function<void(std::size_t, std::size_t)>& body) {
  if (start > detail::max_rows || count > detail::max_rows - start) {
    detail::refuse("The sequence has 2^52 points, and ", count, " were asked for from row ", start,
                   ". Ask for fewer, or start earlier.");
  }
  constexpr std::size_t worthwhile = 1 << 18;
  const std::size_t grain = std::max(kernels::lanes, worthwhile / dimensions);
  detail::in_parts(count, grain, detail::usable_threads(threads), body);
}

}  // namespace

struct Sobol::State {
  Scramble scramble;
  detail::Points points;
  Words group, direction;  // transposed, for writing a row after another
};

Sobol::Sobol(std::size_t dimensions, Scramble scramble, std::uint64_t seed) {
  if (dimensions < 1 || dimensions > detail::max_sobol_dimensions) {
    detail::refuse("Sobol' points have 1 to ", detail::max_sobol_dimensions, " dimensions, not ",
                   dimensions, ". Ask for a number in that range.");
  }
  std::vector<std::size_t> in_order(dimensions);
  std::iota(in_order.begin(), in_order.end(), 0);
  State state{scramble, detail::Points(sampler_for(scramble), in_order, seed),
              Words(kernels::lanes * dimensions), Words(kernels::digits * dimensions)};
  for (std::size_t j = 0; j < dimensions; ++j) {
    const auto& [group, direction] = state.points.sobol()[j];
    for (std::size_t i = 0; i < std::size(group); ++i) state.group[i * dimensions + j] = group[i];
    for (std::size_t i = 0; i < std::size(direction); ++i) {
      state.direction[i * dimensions + j] = direction[i];
    }
  }
  state_ = std::make_shared<const State>(std::move(state));
}

std::size_t Sobol::dimensions() const { return state_->points.sobol().size(); }

void Sobol::points(std::uint64_t start, std::size_t count, double* out, int threads) const {
  const std::size_t d = dimensions();
  split(start, count, d, threads, [&](std::size_t from, std::size_t to) {
    if (state_->scramble != Scramble::owen) {
      std::vector<std::uint64_t> scratch(d);
      kernels::active().sobol_rows({state_->group.data(), state_->direction.data(), d},
                                   state_->scramble == Scramble::linear, start + from, to - from,
                                   scratch.data(), out + from * d);
      return;
    }
    double column[256];
    for (; from < to; from += std::size(column)) {
      const std::size_t rows = std::min(std::size(column), to - from);
      for (std::size_t j = 0; j < d; ++j) {
        state_->points.fill(j, start + from, rows, column);
        for (std::size_t r = 0; r < rows; ++r) out[(from + r) * d + j] = column[r];
      }
    }
  });
}

void Sobol::columns(std::uint64_t start, std::size_t count, double* out, int threads) const {
  split(start, count, dimensions(), threads, [&](std::size_t from, std::size_t to) {
    for (std::size_t j = 0; j < dimensions(); ++j) {
      state_->points.fill(j, start + from, to - from, out + j * count + from);
    }
  });
}

}  // namespace sobolstream
