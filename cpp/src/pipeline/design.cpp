#include "design.hpp"

#include <algorithm>

namespace sobolstream::detail {

double* Sheet::borrow(std::size_t index) {
  const std::size_t at = borrowed_.size() * rows;
  if (kept_.size() < at + rows) kept_.resize(at + rows);
  borrowed_.push_back(index);
  std::copy_n(column(index), rows, &kept_[at]);
  return column(index);
}

void Sheet::give_back() {
  for (; !borrowed_.empty(); borrowed_.pop_back()) {
    std::copy_n(&kept_[(borrowed_.size() - 1) * rows], rows, column(borrowed_.back()));
  }
}

void Sheet::keep_first_tries(std::size_t index) {
  if (tries_.size() < cells_.size()) tries_.resize(cells_.size());
  std::copy_n(column(index), rows, &tries_[index * rows]);
}

void Sheet::start(std::size_t columns, std::size_t new_rows) {
  rows = new_rows;
  borrowed_.clear();
  if (cells_.size() < columns * rows) cells_.resize(columns * rows);
}

void Design::transform(Sheet& sheet) const {
  for (std::size_t matrix = 0; matrix < columns_.matrices && problem_->copula.size() > 0;
       ++matrix) {
    problem_->copula.correlate(sheet.column(matrix * problem_->size()), sheet.rows);
  }
}

const double* PickFreezeDesign::compose(Sheet& sheet, std::size_t run) const {
  const std::size_t d = problem().size();
  const auto& [base, donor, groups] = runs_[run];
  sheet.give_back();
  for (const std::size_t g : groups) {
    for (const std::size_t j : problem().groups[g]) {
      std::copy_n(sheet.column(donor * d + j), sheet.rows, sheet.borrow(base * d + j));
    }
  }
  return sheet.column(base * d);
}

std::vector<RunColumns> PickFreezeDesign::run_columns() const {
  const std::size_t d = problem().size();
  std::vector<RunColumns> all;
  for (const auto& [base, donor, groups] : runs_) {
    RunColumns& run = all.emplace_back(RunColumns{base * d});
    for (const std::size_t g : groups) {
      for (const std::size_t j : problem().groups[g]) run.swaps.emplace_back(j, donor * d + j);
    }
  }
  return all;
}

}  // namespace sobolstream::detail
