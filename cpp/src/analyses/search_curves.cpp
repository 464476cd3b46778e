#include "search_curves.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "pipeline/sample.hpp"

namespace sobolstream::detail {
namespace {

constexpr std::size_t curve_size = Scheme::curve_points;
constexpr std::size_t interference = 4;  // M, the harmonics that count for an input
constexpr std::size_t own_frequency = (curve_size - 1) / (2 * interference);
constexpr std::size_t highest_other_frequency = own_frequency / (2 * interference);

using Curve = std::array<double, curve_size>;

/// Input j's frequency on the curve of input i. The others' are spread evenly, or else repeated.
std::size_t frequency(std::size_t i, std::size_t j, std::size_t d) {
  if (i == j) return own_frequency;
  const std::size_t place = j < i ? j : j - 1;
  if (d - 1 > highest_other_frequency) return 1 + place % highest_other_frequency;
  return d == 2 ? 1 : 1 + place * (highest_other_frequency - 1) / (d - 2);
}

/// 1/2 + arcsin(sin(2 pi turns)) / pi, which is a triangle wave.
double triangle(double turns) {
  const double shifted = turns + 0.25;
  return std::clamp(1 - std::abs(2 * (shifted - std::floor(shifted)) - 1), 0x1p-53, 1 - 0x1p-53);
}

/// Its last 2 d columns hold the phases, and the point that is being run.
class SearchCurves final : public Design {
 public:
  SearchCurves(const std::shared_ptr<const Problem>& problem, std::shared_ptr<const Design> inner,
               Scheme scheme)
      : Design(problem, widened(inner->columns(), problem->size())),
        inner_(std::move(inner)),
        scheme_(std::move(scheme)) {
    for (std::size_t k = 0; k < curve_size; ++k) {
      const double angle = 2 * std::acos(-1.0) * static_cast<double>(k) / curve_size;
      cosines_[k] = std::cos(angle);
      sines_[k] = std::sin(angle);
    }
  }

  void transform(Sheet& sheet) const override {
    std::copy_n(sheet.column(0), problem().size() * sheet.rows,
                sheet.column(inner_->columns().room));
    inner_->transform(sheet);
  }

  const double* compose(Sheet& sheet, std::size_t run) const override {
    if (run < scheme_.first_curve() || run >= scheme_.a_again()) return inner_->compose(sheet, run);
    const std::size_t d = problem().size();
    const std::size_t curve = (run - scheme_.first_curve()) / curve_size;
    const std::size_t step = (run - scheme_.first_curve()) % curve_size;
    const std::size_t phases = inner_->columns().room;
    for (std::size_t j = 0; j < d; ++j) {
      const std::size_t own = frequency(problem().groups[curve][0], j, d);
      const double turns = static_cast<double>(own * step % curve_size) / curve_size;
      const double* phase = sheet.column(phases + j);
      double* x = sheet.column(phases + d + j);
      for (std::size_t r = 0; r < sheet.rows; ++r) x[r] = triangle(turns + phase[r]);
      sheet.sample->to_values(j, x, sheet.rows);
    }
    return sheet.column(phases + d);
  }

  void arrange(const Sheet& sheet, const OutputView& y) const override {
    inner_->arrange(sheet, y);
    for (std::size_t r = 0; r < sheet.rows; ++r) {
      for (std::size_t k = 0; k < y.outputs; ++k) write_spectra(y, r, k);
    }
  }

 private:
  static Columns widened(Columns columns, std::size_t d) {
    columns.room += 2 * d;
    columns.reads_units = true;
    return columns;
  }

  /// The variance at one frequency.
  [[nodiscard]] double power(const Curve& centred, std::size_t at) const {
    double real = 0;
    double imaginary = 0;
    for (std::size_t k = 0; k < curve_size; ++k) {
      real += centred[k] * cosines_[at * k % curve_size];
      imaginary += centred[k] * sines_[at * k % curve_size];
    }
    return 2 * (real * real + imaginary * imaginary) / (curve_size * curve_size);
  }

  void write_spectra(const OutputView& y, std::size_t row, std::size_t output) const {
    std::size_t slot = scheme_.first_spectrum();
    std::size_t run = scheme_.first_curve();
    y.at(slot++, row, output) = 0;
    const double origin = y.at(run, row, output);  // so that an offset costs no digits
    const auto curves = static_cast<double>(scheme_.groups);
    double overall_mean = 0;
    double overall_square = 0;
    for (std::size_t i = 0; i < scheme_.groups; ++i) {
      Curve curve;
      for (double& value : curve) value = y.at(run++, row, output) - origin;
      const double mean = std::accumulate(curve.begin(), curve.end(), 0.0) / curve_size;
      for (double& value : curve) value -= mean;
      const double whole =
          std::inner_product(curve.begin(), curve.end(), curve.begin(), 0.0) / curve_size;
      double own = 0;
      double high = whole;
      for (std::size_t m = 1; m <= interference; ++m) own += power(curve, m * own_frequency);
      for (std::size_t at = 1; at <= own_frequency / 2; ++at) high -= power(curve, at);
      for (const double part : {own, std::max(high, 0.0), whole}) {
        y.at(slot++, row, output) = std::sqrt(part);
      }
      overall_mean += mean / curves;
      overall_square += (whole + mean * mean) / curves;
    }
    if (scheme_.has_a()) return;
    const double spread = std::sqrt(std::max(overall_square - overall_mean * overall_mean, 0.0));
    y.at(slot, row, output) = origin + overall_mean - spread;
    y.at(slot + 1, row, output) = origin + overall_mean + spread;
  }

  std::shared_ptr<const Design> inner_;
  Scheme scheme_;
  Curve cosines_{}, sines_{};
};

}  // namespace

std::shared_ptr<const Design> with_search_curves(const std::shared_ptr<const Problem>& problem,
                                                 std::shared_ptr<const Design> inner,
                                                 const Scheme& scheme) {
  return std::make_shared<SearchCurves>(problem, std::move(inner), scheme);
}

}  // namespace sobolstream::detail
