// The sums as they were at each doubling of n. They merge as the sums themselves do, so they come
// out the same from threads, workers and checkpoints.
#include <algorithm>
#include <utility>

#include "moments.hpp"

namespace sobolstream::detail {
namespace {

/// Of each replicate. Fewer show nothing of the convergence.
constexpr std::uint64_t least_points = 16;
/// For all doublings together. Large sums keep only the last few, or none.
constexpr std::size_t doubling_bytes = 8 << 20;

}  // namespace

std::vector<std::uint64_t> Moments::doubling_sizes(std::uint64_t stop) const {
  std::vector<std::uint64_t> sizes;
  const auto least = least_points * static_cast<std::uint64_t>(replicates_);
  for (std::uint64_t size = least; size < stop; size *= 2) sizes.push_back(size);
  const std::size_t most = std::min(sizes.size(), doubling_bytes / bytes());
  sizes.erase(sizes.begin(), sizes.end() - static_cast<std::ptrdiff_t>(most));
  return sizes;
}

bool Moments::changes_doublings(Range rows) const {
  const std::vector<std::uint64_t> sizes = doubling_sizes(std::max(rows.stop, rows_.stop()));
  return !sizes.empty() && std::min(rows.start, rows_.stop()) <= sizes.back();
}

std::shared_ptr<const Moments> Moments::first_rows(std::uint64_t size) const {
  if (rows_.stop() > size) {
    const auto found = doublings_.find(size);
    return found == doublings_.end() ? nullptr : found->second;
  }
  if (rows_.empty() || rows_.size() != n()) return nullptr;
  auto copy = std::make_shared<Moments>(*this);
  copy->kept_runs_ = KeptRuns(outputs());  // which `doublings` takes from the whole
  copy->doublings_.clear();
  return copy;
}

Moments::Doublings Moments::doublings_with(const Moments& other, int threads) const {
  const Moments& shaped = kept() > 0 ? *this : other;
  Doublings both;
  for (const auto size : shaped.doubling_sizes(std::max(rows_.stop(), other.rows_.stop()))) {
    std::shared_ptr<const Moments> ours = first_rows(size);
    std::shared_ptr<const Moments> theirs = other.first_rows(size);
    if (ours && theirs) {
      auto sum = std::make_shared<Moments>(*ours);
      sum->merge_sums(*theirs, threads);
      both.emplace(size, std::move(sum));
    } else if (ours || theirs) {
      both.emplace(size, ours ? std::move(ours) : std::move(theirs));
    }
  }
  return both;
}

std::vector<std::uint64_t> Moments::whole_doublings() const {
  std::vector<std::uint64_t> sizes;
  for (const auto& [size, sums] : doublings_) {
    const bool is_whole = sums->rows_.size() == size;
    if (is_whole && sums->kept() >= 2 && sums->shape_ == shape_) sizes.push_back(size);
  }
  return sizes;
}

std::vector<Moments> Moments::doublings() const {
  std::vector<Moments> all;
  for (const std::uint64_t size : whole_doublings()) {
    all.push_back(*doublings_.at(size));
    all.back().kept_runs_ = kept_runs_.before(size);
  }
  return all;
}

}  // namespace sobolstream::detail
