#include "layout.hpp"

#include <cmath>
#include <limits>

#include "support/limits.hpp"
#include "support/message.hpp"

namespace sobolstream::detail {
namespace {

template <class T>
std::uint32_t next(const std::vector<T>& items) {
  return static_cast<std::uint32_t>(items.size());
}

}  // namespace

Feature Layout::feature(const Mix& mix) {
  double level = 0;
  double size = 0;
  for (const auto& [slot, weight] : mix) {
    level += weight;
    size += std::abs(weight);
    slots_ = std::max<std::size_t>(slots_, slot + 1);
  }
  if (std::abs(level) < 4 * std::numeric_limits<double>::epsilon() * size) level = 0;
  const Feature made{next(features_), sums_++};
  features_.push_back({mix[0].slot, next(terms_), next(mix) - 1, made.sum, level});
  terms_.insert(terms_.end(), mix.begin() + 1, mix.end());
  return made;
}

Sum Layout::pair(Feature left, Feature right) {
  features_[left.index].read = features_[right.index].read = true;
  pairs_.push_back({left.index, right.index, sums_});
  return sums_++;
}

Feature Layout::step(Slot to, Slot from, Feature u, Feature v) {
  const Feature d = difference(to, from);
  features_.back().in_step = true;
  features_.back().read = false;
  steps_.push_back({to, from, u.index, v.index, d.sum});
  for (const Feature& other : {d, u, v}) step_pairs_.push_back({d.index, other.index, sums_++});
  return d;
}

Sum Layout::product(const std::vector<Feature>& factors) {
  products_.push_back({next(factors_), next(factors), sums_});
  for (const Feature& factor : factors) factors_.push_back(factor.index);
  degree_ = std::max(degree_, static_cast<int>(factors.size()));
  sums_ += next(factors);
  return sums_ - 1;
}

Anchor Layout::anchor(Slot slot) {
  const Feature level = feature({{slot, 1}});
  anchors_.push_back({slot, level, pair(level, level)});
  return anchors_.back();
}

kernels::Program Layout::program() const {
  return {slots(),          features_.data(), features_.size(), terms_.data(),
          pairs_.data(),    pairs_.size(),    steps_.data(),    steps_.size(),
          products_.data(), products_.size(), factors_.data()};
}

void Layout::recentre(double* sums, const double* counts, std::size_t sections,
                      double delta) const {
  if (delta == 0) return;
  const auto row = [&](Sum sum) { return sums + sum * sections; };
  // Higher powers go first, since they need the lower ones as they were.
  const auto move_pair = [&](const kernels::Pair& pair) {
    const kernels::Feature& u = features_[pair.left];
    const kernels::Feature& v = features_[pair.right];
    const double du = u.level * delta;
    const double dv = v.level * delta;
    if (du == 0 && dv == 0) return;
    double* uv = row(pair.sum);
    const double* su = row(u.sum);
    const double* sv = row(v.sum);
    for (std::size_t i = 0; i < sections; ++i) uv[i] -= du * (sv[i] - dv * counts[i]) + dv * su[i];
  };
  std::for_each(pairs_.begin(), pairs_.end(), move_pair);
  std::for_each(step_pairs_.begin(), step_pairs_.end(), move_pair);
  // e_k(x - delta) is the sum over j <= k of C(p - j, k - j) (-delta)^(k - j) e_j(x).
  for (const kernels::Product& product : products_) {
    for (std::uint32_t k = product.order; k > 0; --k) {
      double* to = row(product.sum + k - 1);
      double factor = 1;
      for (std::uint32_t j = k; j-- > 0;) {
        factor *= -delta * (product.order - j) / (k - j);
        const double* from = j > 0 ? row(product.sum + j - 1) : counts;
        for (std::size_t i = 0; i < sections; ++i) to[i] += factor * from[i];
      }
    }
  }
  for (const kernels::Feature& u : features_) {
    if (u.level == 0) continue;
    double* su = row(u.sum);
    for (std::size_t i = 0; i < sections; ++i) su[i] -= u.level * delta * counts[i];
  }
}

void check_size(double doubles_per_output, double outputs) {
  if (outputs < 1 || outputs > max_outputs) {
    refuse("The model has ", outputs, " outputs. Give it 1 to ", max_outputs, ".");
  }
  const double bytes = 8 * doubles_per_output * outputs;
  if (bytes > max_bytes) {
    refuse("The sums for ", outputs, " output(s) would take ", std::ceil(bytes / (1 << 30)),
           " GiB, and the limit is ", max_bytes / (1 << 30),
           " GiB. Analyze fewer outputs at a time, or put inputs into groups.");
  }
}

}  // namespace sobolstream::detail
