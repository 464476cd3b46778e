#pragma once

#include <cstddef>
#include <map>
#include <memory>
#include <vector>

#include "catalogue.hpp"
#include "scheme.hpp"

namespace sobolstream::detail {

/// Builds an analysis on the pick-freeze runs of two matrices, each distinct one run once a row.
class PickFreeze {
 public:
  PickFreeze(SharedProblem problem, Tag tag, const char* name);

  [[nodiscard]] std::size_t groups() const { return problem_->groups.size(); }
  Layout& layout() { return *layout_; }

  /// The run of A with these groups from B or, if `from_b`, of B with these groups from A.
  Slot run(const Subset& changed, bool from_b = false);
  /// The sum over the subsets v of u of (-1)^(|u| - |v|) f(run(v, from_b)).
  Feature alternating(const Subset& u, bool from_b = false);
  /// Refuses a subset that names a group twice, or one that does not exist.
  void check(const Subset& subset) const;

  Analysis finish(Formula formula);

 private:
  SharedProblem problem_;
  std::shared_ptr<Layout> layout_;
  std::map<std::vector<bool>, Slot> slots_;
  std::vector<PickFreezeRun> runs_;
};

/// Refuses a request for all 2^size pick-freeze runs of `size` groups past the limit, with its
/// cost.
void check_exponential(std::size_t size, const char* request, const char* remedy);

/// A field whose value i is factors[i] * sums[i] / variance.
Field shares(const char* name, std::vector<Sum> sums, std::vector<double> factors);

}  // namespace sobolstream::detail
