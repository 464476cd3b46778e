#include "lines_and_cosines.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace sobolstream::detail {
namespace {

/// Its last d columns keep the probabilities, since the others become input values.
class LinesAndCosines final : public Design {
 public:
  LinesAndCosines(const std::shared_ptr<const Problem>& problem,
                  std::shared_ptr<const Design> inner, Scheme scheme)
      : Design(problem,
               {inner->columns().sampled, inner->columns().matrices,
                inner->columns().room + problem->size(), true, scheme.midpoints, scheme.harmonic}),
        inner_(std::move(inner)),
        scheme_(std::move(scheme)) {}

  void transform(Sheet& sheet) const override {
    inner_->transform(sheet);
    const std::size_t d = problem().size();
    double* marks = sheet.column(inner_->columns().room);
    std::copy_n(sheet.column(0), d * sheet.rows, marks);
    for (const std::size_t j : problem().copula.members()) {
      to_unit(sheet.column(j), sheet.rows, marks + j * sheet.rows);
    }
    for (std::size_t step = 1; step < points && scheme_.lines; ++step) {
      double* moved = sheet.column(columns().sampled + (step - 1) * d);
      for (std::size_t i = 0; i < d * sheet.rows; ++i) {
        const std::size_t own = place(marks[i]);
        const double shift = static_cast<double>((own + step) % points) - static_cast<double>(own);
        moved[i] = std::clamp(marks[i] + shift / points, 0x1p-53, 1 - 0x1p-53);
      }
    }
  }

  const double* compose(Sheet& sheet, std::size_t run) const override {
    return inner_->compose(sheet, run);
  }

  [[nodiscard]] std::vector<RunColumns> run_columns() const override {
    return inner_->run_columns();
  }

  void arrange(const Sheet& sheet, const OutputView& y) const override {
    const std::size_t d = problem().size();
    const std::size_t runs = scheme_.runs();
    const std::size_t lines = scheme_.first_line();
    const std::size_t zeros = runs + (scheme_.lines ? points * d : 0);
    for (std::size_t g = 0; g < d; ++g) {
      const double* unit = sheet.column(inner_->columns().room + problem().groups[g][0]);
      for (std::size_t r = 0; r < sheet.rows; ++r) {
        for (std::size_t step = 0; step < points && scheme_.lines; ++step) {
          const std::size_t from = step == 0 ? 0 : lines + (step - 1) * d + g;
          const std::size_t to = runs + g * points + (place(unit[r]) + step) % points;
          for (std::size_t k = 0; k < y.outputs; ++k) y.at(to, r, k) = y.at(from, r, k);
        }
        if (scheme_.harmonic) write_cosines(y, zeros, g, r, unit[r]);
      }
    }
  }

 private:
  static constexpr std::size_t points = Scheme::line_points;

  /// Which point of its line a probability is.
  static std::size_t place(double unit) {
    return std::min(static_cast<std::size_t>(unit * points), points - 1);
  }

  /// sqrt(2) cos(pi m u) for each m, by Chebyshev's recurrence.
  static void write_cosines(const OutputView& y, std::size_t zeros, std::size_t group,
                            std::size_t row, double unit) {
    const double first = std::cos(std::acos(-1.0) * unit);
    double before = std::sqrt(2.0);
    double now = before * first;
    for (std::size_t k = 0; k < y.outputs; ++k) y.at(zeros, row, k) = 0;
    for (std::size_t m = 1; m <= Scheme::harmonics; ++m) {
      for (std::size_t k = 0; k < y.outputs; ++k) {
        y.at(zeros + group * Scheme::harmonics + m, row, k) = now;
      }
      before = std::exchange(now, 2 * first * now - before);
    }
  }

  std::shared_ptr<const Design> inner_;
  Scheme scheme_;
};

}  // namespace

std::shared_ptr<const Design> with_lines_and_cosines(const std::shared_ptr<const Problem>& problem,
                                                     std::shared_ptr<const Design> inner,
                                                     const Scheme& scheme) {
  return std::make_shared<LinesAndCosines>(problem, std::move(inner), scheme);
}

}  // namespace sobolstream::detail
