#include "tabulated.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <vector>

namespace sobolstream::detail {
namespace {

constexpr std::size_t terms = kernels::piece_terms;
constexpr std::size_t parts = kernels::piece_parts;
constexpr double nan = std::numeric_limits<double>::quiet_NaN();
constexpr double grain = 0x1p-53;  // the spacing of probabilities below 1
constexpr int deepest = 36;        // so that a piece still holds thousands of them

/// Where a piece is evaluated: the Chebyshev-Lobatto points, then the checks. None of the inner
/// ones is a short binary fraction, on which a fine staircase would pass for a line.
constexpr std::array places{0.0,
                            0.04951556604879044,
                            0.18825509907063326,
                            0.38873953302184283,
                            0.61126046697815717,
                            0.81174490092936674,
                            0.95048443395120956,
                            1.0,
                            0.11237905731464218,
                            0.50731927610538461,
                            0.88190346291855127};

/// The probabilities whose distance t from 0, or from 1 if `upper`, lies in [start, start + width).
struct Span {
  std::size_t index;
  double start, width;
  bool upper;

  [[nodiscard]] double probability(double place) const {
    const double t = start + place * (width - grain);
    return upper ? 1 - t : t;
  }
  /// The polynomial's variable, for the probability as it was rounded.
  [[nodiscard]] double variable(double place) const {
    const double u = probability(place);
    return ((upper ? 1 - u : u) - start) / width - 0.5;
  }
};

/// Writes the polynomial through the first values of `x`, and returns whether it meets the rest.
bool fit(const Span& span, const double* x, double median, double spread, double* c) {
  std::array<double, terms> s{};
  for (std::size_t i = 0; i < terms; ++i) s[i] = span.variable(places[i]);
  // Newton's divided differences, turned into powers (Bjorck and Pereyra 1970). They keep a
  // constant exact, as the values of a discrete distribution must be.
  std::copy_n(x, terms, c);
  for (std::size_t k = 1; k < terms; ++k) {
    for (std::size_t i = terms - 1; i >= k; --i) c[i] = (c[i] - c[i - 1]) / (s[i] - s[i - k]);
  }
  for (std::size_t k = terms - 1; k-- > 0;) {
    for (std::size_t i = k; i + 1 < terms; ++i) c[i] -= s[k] * c[i + 1];
  }

  // The last two terms are the function's own rounding: of its value, and of its argument.
  const double size = std::max(std::abs(x[0]), std::abs(x[terms - 1]));
  const double slope = std::abs(x[terms - 1] - x[0]) / span.width;
  const double allowed =
      5e-13 * std::min(size, std::abs(x[0] - median) + spread) + 8 * grain * size + grain * slope;
  for (std::size_t i = terms; i < places.size(); ++i) {
    const double at = span.variable(places[i]);
    double value = 0;
    for (std::size_t k = terms; k-- > 0;) value = value * at + c[k];
    if (!std::isfinite(value) || !(std::abs(value - x[i]) <= allowed)) return false;
  }
  return true;
}

/// The first level of pieces, from the median out to 2^-depth.
std::vector<Span> top_spans(int depth) {
  std::vector<Span> spans;
  for (int power = 2; power <= depth; ++power) {
    const double octave = std::ldexp(1.0, -power);
    for (std::size_t part = parts; part-- > 0;) {
      for (const bool upper : {false, true}) {
        const double width = octave / parts;
        spans.push_back(
            {2 + spans.size(), octave + static_cast<double>(part) * width, width, upper});
      }
    }
  }
  return spans;
}

}  // namespace

Tabulated::Tabulated(const QuantileFunction& function, double values) {
  double landmarks[] = {0.1, 0.5, 0.9};
  function(landmarks, std::size(landmarks));
  low_ = high_ = landmarks[1];
  // Hardly past where the sample goes, since some functions fail or hang in the farthest tails.
  const int depth = std::min(std::ilogb(values) + 3, deepest);
  uncovered_ = std::ldexp(2.0, -depth);
  std::vector<Span> spans = top_spans(depth);
  top_level_ = spans.size() + 2;
  cells_.assign((top_level_ + 2) * terms, nan);

  double budget = values / 16;  // calls of the function for splitting
  std::vector<double> x;
  while (!spans.empty()) {
    x.clear();
    for (const Span& span : spans) {
      for (const double place : places) x.push_back(span.probability(place));
    }
    function(x.data(), x.size());
    std::vector<Span> finer;
    for (std::size_t i = 0; i < spans.size(); ++i) {
      const Span& span = spans[i];
      const double* own = &x[i * places.size()];
      double* piece = &cells_[span.index * terms];
      if (fit(span, own, landmarks[1], std::abs(landmarks[2] - landmarks[0]), piece)) {
        low_ = std::min(low_, *std::min_element(own, own + places.size()));
        high_ = std::max(high_, *std::max_element(own, own + places.size()));
        continue;
      }
      piece[0] = piece[1] = nan;
      budget -= parts * places.size();
      if (budget < 0 || span.width * values < 0.25 || span.width < std::ldexp(1.0, -deepest)) {
        budget += parts * places.size();
        uncovered_ += span.width;
        continue;
      }
      const std::size_t first = cells_.size() / terms;
      piece[1] = static_cast<double>(first);
      cells_.resize(cells_.size() + parts * terms);
      for (std::size_t part = 0; part < parts; ++part) {
        const double width = span.width / parts;
        finer.push_back(
            {first + part, span.start + static_cast<double>(part) * width, width, span.upper});
      }
    }
    spans = std::move(finer);
  }
}

void Tabulated::apply(double* values, std::size_t count, const QuantileFunction& function) const {
  const kernels::Pieces pieces{cells_.data(), top_level_, low_, high_};
  std::vector<std::size_t> missed;
  for (std::size_t done = 0; done < count; done += kernels::lanes) {
    const std::size_t take = std::min(count - done, kernels::lanes);
    std::uint32_t left = kernels::active().piecewise(pieces, values + done, take);
    for (std::size_t i = done; left != 0; ++i, left >>= 1) {
      if ((left & 1) != 0) missed.push_back(i);
    }
  }
  if (missed.empty()) return;
  std::vector<double> rest(missed.size());
  for (std::size_t i = 0; i < missed.size(); ++i) rest[i] = values[missed[i]];
  function(rest.data(), rest.size());
  for (std::size_t i = 0; i < missed.size(); ++i) values[missed[i]] = rest[i];
}

}  // namespace sobolstream::detail
