#include "points.hpp"

#include "kernels/hash.hpp"
#include "support/limits.hpp"

namespace sobolstream::detail {
namespace {

using kernels::digits;
using kernels::hash;
using Word = std::uint64_t;

// tools/generate_tables.py describes the packing.
constexpr Word packed[max_sobol_dimensions * 3] = {
#include "direction_numbers.inc"
};

Word unpack(const Word* words, int& at, int bits) {
  Word value = 0;
  for (int i = 0; i < bits; ++i, ++at) value |= (words[at / 64] >> at % 64 & 1) << i;
  return value;
}

/// Multiplies the direction numbers by a random lower-triangular matrix with a unit diagonal.
void scramble(Word key, Word* direction) {
  // From the last digit up: a column changes later digits only, so each digit is read unchanged.
  for (int bit = 1; bit < digits; ++bit) {
    const Word column = hash(key, static_cast<Word>(bit)) >> (64 - bit);
    for (int j = digits - 1 - bit; j < digits; ++j) {
      direction[j] ^= column & (0 - (direction[j] >> bit & 1));
    }
  }
}

}  // namespace

// The recurrence of Bratley and Fox (1988) on Joe and Kuo's initial numbers.
void set_directions(std::size_t dimension, Word* direction) {
  const Word* words = packed + 3 * dimension;
  int at = 0;
  const Word polynomial = unpack(words, at, 19);
  int degree = 0;
  while (polynomial >> (degree + 1) != 0) ++degree;
  for (int j = 0; j < digits; ++j) {
    if (j < degree || degree == 0) {
      const Word initial = degree == 0 ? 1 : unpack(words, at, j) << 1 | 1;
      direction[j] = initial << (digits - 1 - j);
      continue;
    }
    direction[j] = direction[j - degree] >> degree;
    for (int k = 1; k <= degree; ++k) {
      direction[j] ^= direction[j - k] * (polynomial >> (degree - k) & 1);
    }
  }
}

Points::Points(Sampler sampler, const std::vector<std::size_t>& dimensions, Word seed,
               Word replicate, Word size)
    : sampler_(sampler), size_(size) {
  const Word replicate_key = hash(kernels::mix(seed), replicate);
  keys_.reserve(dimensions.size());
  for (const std::size_t dimension : dimensions) keys_.push_back(hash(replicate_key, dimension));
  if (!is_sobol(sampler)) return;
  sobol_.resize(dimensions.size());
  for (std::size_t column = 0; column < dimensions.size(); ++column) {
    auto& [group, direction] = sobol_[column];
    set_directions(dimensions[column], direction);
    if (sampler == Sampler::sobol) {
      const Word key = keys_[column];
      scramble(key, direction);
      group[0] = hash(key, 0) >> (64 - digits);
    }
    for (std::size_t i = 1; i < kernels::lanes; ++i) {
      int changed = 0;  // the one bit in which consecutive Gray codes differ
      while ((i >> changed & 1) == 0) ++changed;
      group[i] = group[i - 1] ^ direction[changed];
    }
  }
}

void Points::fill(std::size_t column, Word first, std::size_t count, double* out,
                  const kernels::Stretch& stretch) const {
  const kernels::Table& kernel = kernels::active();
  switch (sampler_) {
    case Sampler::sobol:
    case Sampler::sobol_plain:
      kernel.sobol(sobol_[column], sampler_ == Sampler::sobol, stretch, first, count, out);
      break;
    case Sampler::sobol_owen:
      kernel.sobol_owen(sobol_[column], keys_[column], first, count, out);
      break;
    case Sampler::random:
      kernel.random(keys_[column], first, count, out);
      break;
    case Sampler::lhs:
      kernel.latin(keys_[column], size_, first, count, out);
      break;
  }
}

}  // namespace sobolstream::detail
