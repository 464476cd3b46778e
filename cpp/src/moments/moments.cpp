// Making and merging accumulators.
#include "moments.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "support/message.hpp"
#include "support/threads.hpp"

namespace sobolstream::detail {
namespace {

std::string as_tuple(const Shape& shape) {
  std::vector<std::string> sizes;
  for (const std::uint64_t size : shape) sizes.push_back(text(size));
  return text("(", joined(sizes), shape.size() == 1 ? ",)" : ")");
}

std::string listed(const Description& description) {
  return text("(", description.names.empty() ? "x1, x2, ..." : joined(description.names, 8), ")");
}

}  // namespace

double count_outputs(const Shape& shape) {
  double count = 1;
  for (const std::uint64_t size : shape) count *= static_cast<double>(size);
  return count;
}

void refuse_scale(const char* direction) {
  throw std::range_error(text("The outputs vary on a scale too ", direction,
                              " for a double to hold their products. Rescale the model's output ",
                              "to be nearer to 1; Sobol' indices do not depend on the scale."));
}

bool all_within(const double* values, std::size_t count, double size, std::ptrdiff_t step) {
  if (step == 1) return kernels::active().all_within(values, count, size);
  for (std::size_t i = 0; i < count; ++i, values += step) {
    if (std::isnan(*values) || std::abs(*values) > size) return false;
  }
  return true;
}

void check_sections(int sections, int replicates) {
  constexpr int most = kernels::lanes;
  if (sections < 1 || sections > most) {
    refuse("sections=", sections, " is out of range. Give 1, for no intervals, up to ", most, ".");
  }
  if (replicates > 1 && sections != most && sections != replicates) {
    refuse("sections=", sections, " does not go with ", replicates, " replicates, each of which ",
           "is a section. Leave out sections, or replicates and tol.");
  }
}

bool Description::is_default() const {
  const Description usual;
  return names.empty() && estimators.first == usual.estimators.first &&
         estimators.total == usual.estimators.total && estimators.mean.empty() &&
         confidence == usual.confidence;
}

Moments::Moments(Kind kind)
    : layout_(std::move(kind.layout)),
      shape_(std::move(kind.shape)),
      replicates_(kind.replicates),
      sections_(replicates_ > 1 ? int{kernels::lanes} : kind.sections) {
  check_sections(kind.sections, replicates_);
  const auto sections = static_cast<std::size_t>(replicates_ > 1 ? replicates_ : sections_);
  const std::size_t bins = layout_->binned() * Layout::bins;
  check_size(static_cast<double>(layout_->sums() * sections + bins), count_outputs(shape_));
  const auto outputs = static_cast<std::size_t>(count_outputs(shape_));
  counts_.resize(sections);
  bin_counts_.resize(bins);
  shift_.resize(outputs);
  kept_runs_ = KeptRuns(outputs);
}

void Moments::allocate(int threads) {
  if (!sums_.empty()) return;
  bin_sums_.assign(outputs() * bin_counts_.size(), 0);
  sums_.resize(outputs() * stride());
  in_parts(sums_.size(), 1 << 18, threads, [&](std::size_t from, std::size_t to) {
    kernels::active().fill(sums_.data() + from, to - from, 0);
  });
}

void Moments::clear() {
  for (auto* counts : {&counts_, &bin_counts_}) std::fill(counts->begin(), counts->end(), 0);
  sums_.clear();
  bin_sums_.clear();
  failed_ = next_row_ = 0;
  rows_ = {};
  gaps_.clear();
  kept_runs_.clear();
  doublings_.clear();
  std::fill(shift_.begin(), shift_.end(), 0);
}

bool Moments::meet(const Gaps& theirs) {
  if (kept() > 0) {
    const Gaps common = common_gaps(gaps_, theirs);
    if (common != gaps_) {
      failed_ += kept();
      kept_runs_.clear();
      for (auto* counts : {&counts_, &bin_counts_}) std::fill(counts->begin(), counts->end(), 0);
      for (auto* sums : {&sums_, &bin_sums_}) std::fill(sums->begin(), sums->end(), 0);
    }
    if (common != theirs) return false;
  }
  gaps_ = theirs;
  return true;
}

void Moments::blank_gaps() {
  for (const std::uint64_t k : gaps_) {
    shift_[k] = 0;
    std::fill_n(sums_.data() + k * stride(), stride(), 0);
    std::fill_n(bin_sums_.data() + k * bin_counts_.size(), bin_counts_.size(), 0);
  }
}

void Moments::check_shape(const Shape& shape) const {
  if (shape != shape_ && kept() > 0) {
    refuse("The outputs had shape ", as_tuple(shape_), " for each row, and now have shape ",
           as_tuple(shape), ". Give the same outputs for every row.");
  }
}

void Moments::require_shape(const Shape& shape) {
  check_shape(shape);
  if (shape == shape_) return;
  Moments reshaped({layout_, shape, replicates_, sections_});
  reshaped.merge_sums(*this, 1);
  reshaped.doublings_ = std::move(doublings_);
  *this = std::move(reshaped);
}

Moments Moments::select(const std::vector<std::size_t>& outputs, const Shape& shape) const {
  return part({layout_, shape, replicates_, sections_}, outputs);
}

Moments Moments::narrowed(std::shared_ptr<const Layout> layout) const {
  std::vector<std::size_t> all(outputs());
  std::iota(all.begin(), all.end(), 0);
  return part({std::move(layout), shape_, replicates_, sections_}, all);
}

Moments Moments::part(Kind kind, const std::vector<std::size_t>& outputs) const {
  Moments part(std::move(kind));
  part.counts_ = counts_;
  part.bin_counts_ = bin_counts_;
  part.origin_ = origin_;
  part.description_ = description_;
  part.failed_ = failed_;
  part.next_row_ = next_row_;
  part.rows_ = rows_;
  for (const auto& [size, first] : doublings_) {
    if (first->shape_ != shape_) continue;
    part.doublings_[size] = std::make_shared<const Moments>(first->part(part.kind(), outputs));
  }
  if (sums_.empty()) return part;
  part.kept_runs_ = kept_runs_.select(outputs);
  part.allocate();
  const std::size_t bins = bin_counts_.size();
  for (std::size_t i = 0; i < part.outputs(); ++i) {
    const std::size_t k = outputs.at(i);
    part.shift_[i] = shift_.at(k);
    if (std::binary_search(gaps_.begin(), gaps_.end(), k)) part.gaps_.push_back(i);
    std::copy_n(sums(k), part.stride(), part.sums_.data() + i * part.stride());
    std::copy_n(bin_sums(k), bins, part.bin_sums_.data() + i * bins);
  }
  return part;
}

std::uint64_t Moments::kept() const {
  return std::accumulate(counts_.begin(), counts_.end(), std::uint64_t{0});
}

double Moments::safe_size() const {
  const double size = std::pow(1e270, 1.0 / layout_->degree());
  return all_within(shift_.data(), shift_.size(), size) ? size : 0;
}

bool Moments::finite() const { return kernels::active().all_finite(sums_.data(), sums_.size()); }

void Moments::close(Range rows, bool numbered) {
  if (!finite()) refuse_scale("large");
  note_rows(rows, numbered);
}

void Moments::note_rows(Range rows, bool numbered) {
  if (numbered) rows_.insert(rows);
  next_row_ = std::max({next_row_, rows.stop, n()});
}

double Moments::mean(std::size_t output, double kept) const {
  const double* sum = sums(output) + layout_->anchors()[0].feature.sum * counts_.size();
  return shift_[output] + std::accumulate(sum, sum + counts_.size(), 0.0) / kept;
}

void Moments::check_mergeable(const Moments& other) const {
  if (&other == this) refuse("An accumulator cannot be merged with itself. Merge another one.");
  if (layout_->tag() != other.layout_->tag() || replicates_ != other.replicates_) {
    refuse("The two parts have different designs (", layout_->runs(), " and ",
           other.layout_->runs(), " model runs per base sample, ", replicates_, " and ",
           other.replicates_,
           " replicate(s)). Give every part the same inputs, matrices and options.");
  }
  if (sections_ != other.sections_) {
    refuse("The two parts have ", sections_, " and ", other.sections_,
           " sections. Give every part the same number.");
  }
  if (!origin_.empty() && !other.origin_.empty() && origin_ != other.origin_) {
    if (description_.names != other.description_.names && origin_[0] == other.origin_[0]) {
      refuse("The two parts have different inputs or groups: ", listed(description_), " and ",
             listed(other.description_), ". Give every part the same inputs and groups.");
    }
    refuse("The two parts are of different samples (seeds ", origin_[0], " and ", other.origin_[0],
           "). Give every part the same inputs, groups, correlation, seed and sampler. Sums from "
           "release 0.2.0 may "
           "also pair their Sobol' columns in another way: to continue those, give them to "
           "accumulate as its last argument.");
  }
  if (const auto row = rows_.shared_with(other.rows_)) {
    refuse("Row ", *row, " has been counted already. Give each row once.");
  }
  if (kept() == 0 || other.kept() == 0) return;
  check_shape(other.shape_);
  const double widest =
      std::pow(1e305 / static_cast<double>(kept() + other.kept()), 1.0 / layout_->degree());
  for (std::size_t k = 0; k < outputs(); ++k) {
    if (std::abs(shift_[k] - other.shift_[k]) > widest) refuse_scale("large");
  }
}

void Moments::take(Moments& other, int threads) {
  if (n() > 0) {
    merge(other, threads);
    return;
  }
  check_mergeable(other);
  std::swap(*this, other);
  if (description_.is_default()) description_ = other.description_;
}

void Moments::merge(const Moments& other, int threads) {
  check_mergeable(other);
  Doublings doublings = doublings_with(other, threads);
  merge_sums(other, threads);
  doublings_ = std::move(doublings);
}

void Moments::merge_sums(const Moments& other, int threads) {
  const bool was_empty = n() == 0;
  if (other.kept() > 0) require_shape(other.shape_);
  if (other.kept() > 0 && meet(other.gaps_)) {
    add_sums_of(other, threads);
    kept_runs_.merge(other.kept_runs_);
  } else {
    failed_ += other.kept();
  }
  if (description_.is_default()) description_ = other.description_;
  if (was_empty || (other.n() > 0 && other.origin_.empty())) origin_ = other.origin_;
  failed_ += other.failed_;
  for (const Range& range : other.rows_.ranges()) rows_.insert(range);
  next_row_ = std::max({next_row_, other.next_row_, n()});
}

void Moments::add_sums_of(const Moments& other, int threads) {
  allocate();
  const auto own = static_cast<double>(kept());
  const auto added = static_cast<double>(other.kept());
  const std::vector<double> own_counts(counts_.begin(), counts_.end());
  const std::vector<double> added_counts(other.counts_.begin(), other.counts_.end());
  const std::size_t bins = bin_counts_.size();
  const std::size_t grain = 1 + (1 << 17) / stride();

  // Both move to the common mean, as in Chan, Golub and LeVeque's (1979) pairwise update.
  in_parts(outputs(), grain, threads, [&](std::size_t from, std::size_t to) {
    Buffer theirs;
    for (std::size_t k = from; k < to; ++k) {
      double target = other.mean(k, added);
      if (own > 0) target += (mean(k, own) - target) * (own / (own + added));
      const double own_move = own > 0 ? target - shift_[k] : 0;
      const double their_move = target - other.shift_[k];
      shift_[k] = target;

      double* ours = &sums_[k * stride()];
      theirs.assign(other.sums(k), other.sums(k) + stride());
      layout_->recentre(ours, own_counts.data(), counts_.size(), own_move);
      layout_->recentre(theirs.data(), added_counts.data(), counts_.size(), their_move);
      for (std::size_t i = 0; i < theirs.size(); ++i) ours[i] += theirs[i];
      for (std::size_t i = 0; i < bins; ++i) {
        bin_sums_[k * bins + i] += other.bin_sums_[k * bins + i] -
                                   own_move * static_cast<double>(bin_counts_[i]) -
                                   their_move * static_cast<double>(other.bin_counts_[i]);
      }
    }
  });

  for (std::size_t i = 0; i < counts_.size(); ++i) counts_[i] += other.counts_[i];
  for (std::size_t i = 0; i < bins; ++i) bin_counts_[i] += other.bin_counts_[i];
}

}  // namespace sobolstream::detail
