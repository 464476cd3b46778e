#include "sample.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "kernels/hash.hpp"
#include "sampling/marginal.hpp"
#include "support/limits.hpp"
#include "support/threads.hpp"

namespace sobolstream::detail {
namespace {

constexpr std::size_t window_values = 1 << 22;
constexpr std::size_t longest_window = 1 << 16;
/// A few calls of a function in the loop cost less than windows would.
constexpr double tolerated_misses = 64;
constexpr std::size_t most_tables = 4096;  // of about 100 kB
constexpr std::uint64_t apart_from_the_sampler = 0xC0257;

}  // namespace

Sample::Sample(std::shared_ptr<const Design> design, Sampler sampler, const Indices& dimensions,
               std::uint64_t seed, int replicates, std::uint64_t size)
    : design_(std::move(design)),
      seed_(seed),
      from_origin_(sampler == Sampler::sobol_plain),
      cells_(design_->columns().midpoints && sampler == Sampler::lhs ? size : 0) {
  const auto count = static_cast<std::uint64_t>(replicates);
  std::vector<Points> points;
  points.reserve(count);
  for (std::uint64_t r = 0; r < count; ++r) {
    points.emplace_back(sampler, dimensions, seed, r, (size + count - 1 - r) / count);
  }
  points_ = std::make_shared<const std::vector<Points>>(std::move(points));

  const Problem& problem = design_->problem();
  correlated_.resize(problem.size());
  table_of_.resize(problem.size());
  stretches_.resize(problem.size());
  for (const std::size_t j : problem.copula.members()) correlated_[j] = true;
  std::map<const Marginal*, std::size_t> places;
  for (std::size_t j = 0; j < problem.size(); ++j) {
    const Marginal& marginal = Marginal::of(problem.inputs[j]);
    if (marginal.is_uniform() && points_->front().stretches() && !design_->columns().reads_units) {
      stretches_[j] = {marginal.family.location, marginal.family.scale, marginal.family.high};
    }
    if (!marginal.custom) continue;
    const auto [place, added] = places.try_emplace(&marginal, customs_.size());
    if (added) customs_.emplace_back();
    customs_[place->second].inputs.push_back(j);
  }
}

Sample Sample::given(std::vector<double> units) const {
  Sample result = exact();
  result.given_ = std::make_shared<const std::vector<double>>(std::move(units));
  result.stretches_.assign(stretches_.size(), std::nullopt);
  result.window_ = nullptr;
  return result;
}

Sample Sample::tabulated(std::uint64_t rows, int threads) const {
  if (rows <= 4 * tabulated_for_ || customs_.size() > most_tables) return *this;
  Sample result = *this;
  const double each = static_cast<double>(rows) * static_cast<double>(design_->columns().matrices);
  if (2 * each * static_cast<double>(table_of_.size()) < Tabulated::worthwhile) return result;
  in_parts(customs_.size(), 1, threads, [&](std::size_t from, std::size_t to) {
    for (std::size_t i = from; i < to; ++i) {
      Custom& custom = result.customs_[i];
      const double values = each * static_cast<double>(custom.inputs.size());
      if (values < Tabulated::worthwhile) continue;
      const Marginal& marginal = Marginal::of(design_->problem().inputs[custom.inputs[0]]);
      custom.table = std::make_shared<const Tabulated>(marginal.custom, values);
      custom.covered = custom.table->uncovered() * values < tolerated_misses + values * 0x1p-18;
      for (const std::size_t j : custom.inputs) result.table_of_[j] = custom.table.get();
    }
  });
  const auto has_table = [](const Custom& custom) { return custom.table != nullptr; };
  if (std::all_of(result.customs_.begin(), result.customs_.end(), has_table)) {
    result.tabulated_for_ = rows;
  }
  return result;
}

Sample Sample::exact() const {
  Sample result = *this;
  for (Custom& custom : result.customs_) {
    if (custom.table) result.window_ = nullptr;
    custom = {std::move(custom.inputs), nullptr};
  }
  result.table_of_.assign(table_of_.size(), nullptr);
  result.tabulated_for_ = 0;
  return result;
}

Indices Sample::window_columns(const Custom& custom) const {
  const std::size_t d = table_of_.size();
  const Design::Columns& all = design_->columns();
  Indices columns;
  for (const std::size_t j : custom.inputs) {
    if (custom.covered || correlated_[j]) continue;
    for (std::size_t c = j; c < std::min(all.sampled, all.matrices * d); c += d)
      columns.push_back(c);
  }
  return columns;
}

std::uint64_t Sample::window_rows() const {
  std::size_t columns = 0;
  for (const Custom& custom : customs_) columns += window_columns(custom).size();
  return columns == 0 ? 0 : power_of_two_below(std::min(window_values / columns, longest_window));
}

bool Sample::calls_out() const {
  const Design::Columns& all = design_->columns();
  if (design_->problem().constraint.interpreted) return true;
  return std::any_of(customs_.begin(), customs_.end(), [&](const Custom& custom) {
    return !custom.covered && window_columns(custom).size() < all.matrices * custom.inputs.size();
  });
}

Range Sample::points_of(std::size_t replicate, Range rows) const {
  const std::uint64_t later = replicates() - 1 - replicate;
  return {(rows.start + later) / replicates(), (rows.stop + later) / replicates()};
}

Sample Sample::windowed(Range rows, int threads) const {
  Sample result = *this;
  const bool held = window_ && window_->rows.start <= rows.start && rows.stop <= window_->rows.stop;
  if (held || rows.size() == 0 || window_rows() == 0) return result;
  auto window = std::make_shared<Window>();
  window->rows = rows;
  window->starts = {0};
  for (std::size_t r = 0; r < replicates(); ++r) {
    window->starts.push_back(window->starts.back() + points_of(r, rows).size());
  }
  window->columns.resize(design_->columns().sampled);
  window->cells.resize(customs_.size());
  const std::size_t grain = rows.size() < 1024 ? customs_.size() : 1;  // waking threads costs too
  in_parts(customs_.size(), grain, threads, [&](std::size_t from, std::size_t to) {
    for (std::size_t i = from; i < to; ++i) {
      const Indices columns = window_columns(customs_[i]);
      Buffer& cells = window->cells[i];
      cells.resize(columns.size() * rows.size());
      double* out = cells.data();
      for (const std::size_t c : columns) {
        window->columns[c] = out;
        for (std::size_t r = 0; r < replicates(); ++r) {
          const Range points = points_of(r, rows);
          if (points.size() > 0) fill(c, r, points.start, points.size(), out);
          out += points.size();
        }
      }
      if (!cells.empty()) to_values(customs_[i].inputs[0], cells.data(), cells.size());
    }
  });
  result.window_ = std::move(window);
  return result;
}

void Sample::fill(std::size_t column, std::size_t replicate, std::uint64_t first, std::size_t count,
                  double* out) const {
  if (given_) {
    const std::size_t width = design_->columns().sampled;
    for (std::size_t r = 0; r < count; ++r) out[r] = given_->at((first + r) * width + column);
    return;
  }
  (*points_)[replicate].fill(column, first, count, out);
  if (cells_ > 0) {
    const auto cells = static_cast<double>(points_of(replicate, {0, cells_}).size());
    for (std::size_t r = 0; r < count; ++r) out[r] = (std::floor(out[r] * cells) + 0.5) / cells;
  }
  // The first unscrambled point is 0. Any value near it would be a wild outlier of an unbounded
  // input, so such inputs take their median there.
  if (first > 0 || !from_origin_) return;
  const Problem& problem = design_->problem();
  if (problem.copula.size() > 0 ||
      !Marginal::of(problem.inputs[column % problem.size()]).takes_zero()) {
    *out = 0.5;
  }
}

void Sample::draw(Sheet& sheet, std::size_t replicate, std::uint64_t first) const {
  sheet.sample = this;
  sheet.first = first;
  sheet.key = kernels::hash(kernels::hash(seed_, apart_from_the_sampler), replicate);
  for (std::size_t c = 0, j = 0; c < design_->columns().sampled; ++c) {
    if (const auto& stretch = stretches_[j]) {
      (*points_)[replicate].fill(c, first, sheet.rows, sheet.column(c), *stretch);
    } else {
      fill(c, replicate, first, sheet.rows, sheet.column(c));
    }
    if (++j == stretches_.size()) j = 0;
  }
}

void Sample::realize(Sheet& sheet, std::size_t replicate, std::uint64_t first) const {
  const Range held = window_ ? points_of(replicate, window_->rows) : Range{0, 0};
  const std::size_t columns =
      held.start <= first && first + sheet.rows <= held.stop ? window_->columns.size() : 0;
  for (std::size_t c = 0, matrix = 0; matrix < design_->columns().matrices; ++matrix) {
    for (std::size_t j = 0; j < table_of_.size(); ++j, ++c) {
      if (stretches_[j]) continue;
      double* values = sheet.column(c);
      if (correlated_[j]) {
        from_scores(j, values, sheet.rows, values);
      } else if (c < columns && window_->columns[c] != nullptr) {
        const std::size_t offset = window_->starts[replicate] + (first - held.start);
        std::copy_n(window_->columns[c] + offset, sheet.rows, values);
      } else {
        to_values(j, values, sheet.rows);
      }
    }
    const Problem& problem = design_->problem();
    for (const Joint& joint : problem.joints) {
      joint.finish(sheet.column(matrix * problem.size()), sheet.rows);
    }
    if (problem.constraint) make_feasible(problem, sheet, matrix);
  }
}

void Sample::to_values(std::size_t input, double* values, std::size_t count) const {
  const Problem& problem = design_->problem();
  if (const Tabulated* table = table_of_[input]) {
    table->apply(values, count,
                 [&](double* rest, auto size) { problem.to_values(input, rest, size); });
  } else {
    problem.to_values(input, values, count);
  }
}

void Sample::from_scores(std::size_t input, const double* scores, std::size_t count,
                         double* out) const {
  if (const Marginal& marginal = Marginal::of(design_->problem().inputs[input]);
      marginal.is_gaussian()) {
    kernels::active().from_scores(marginal.family, scores, count, out);
    return;
  }
  to_unit(scores, count, out);
  to_values(input, out, count);
}

}  // namespace sobolstream::detail
