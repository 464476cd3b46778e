// A whole analysis of a C++ model. Python drives a plan itself, to save and share out the work.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "column_check.hpp"
#include "plan.hpp"
#include "support/limits.hpp"
#include "support/message.hpp"
#include "support/threads.hpp"

namespace sobolstream::detail {
namespace {

void check_tol(double tol, Sampler sampler) {
  if (!std::isfinite(tol) || tol <= 0) {
    refuse("tol=", tol, " is out of range. Give a positive half-width, such as 0.01.");
  }
  if (sampler == Sampler::lhs) {
    refuse("tol doubles n, and a Latin hypercube cannot be extended. Use Sampler::sobol.");
  }
}

}  // namespace

std::uint64_t Plan::first_size() const {
  static_cast<void>(check_size(options_.n));
  if (!options_.tol) return options_.n;
  check_tol(*options_.tol, options_.sampler);
  return std::min(first_look * static_cast<std::uint64_t>(options_.replicates), options_.n);
}

bool Plan::meets_tol(const Estimates& found) const {
  if (!options_.tol) return false;
  bool any = false;
  for (const Estimate& field : found.fields) {
    for (std::size_t i = 0; i < field.values.size(); ++i) {
      const double half = (field.ci.high[i] - field.ci.low[i]) / 2;
      if (half >= *options_.tol) return false;
      any = any || !std::isnan(half);
    }
  }
  return any && found.unsure.empty();
}

void Plan::annotate(Estimates& found) const {
  found.summary.seed = seed_;
  found.summary.names = analysis_.design->problem().group_names();
  ColumnCheck(*this).warn(found);
  const bool at_end = found.summary.n >= options_.n;
  if (!options_.tol) {
    if (at_end) found.warn("uneven_size", check_size(options_.n));
    return;
  }
  const bool met = meets_tol(found);
  found.summary.converged = met;
  if (at_end && !met) {
    found.warn("tol_missed",
               text("tol=", *options_.tol, " was not met within n=", options_.n, ". Raise n."));
  }
}

Estimates Plan::complete(const Model& model, Pooling pooling) const {
  return complete(Evaluator::of(model, options_.on_failure), model.outputs(),
                  model.single_precision_, pooling);
}

Estimates Plan::complete(Evaluator model, std::size_t outputs, bool single, Pooling pooling) const {
  std::uint64_t size = first_size();
  const Request request{options_.confidence,
                        usable_threads(options_.threads),
                        pooling,
                        {single ? float_rounding : double_rounding}};
  std::vector<std::size_t> counted(outputs);
  std::iota(counted.begin(), counted.end(), 0);

  Moments total = blank(model.shape);
  Estimates found;
  bool met = false;
  for (; !met && total.n() < options_.n; size *= 2) {
    const std::uint64_t before = total.n();
    run(model, {before, std::min(size, options_.n)}, total, [&](std::uint64_t done) {
      if (options_.progress) options_.progress(before + done);
    });
    if (total.kept() < 2 && total.n() < options_.n) continue;
    if (total.kept() < 2 && !model.thrown().empty()) {
      throw ModelError(text(total.failed(), " of ", total.n(), " base samples failed. Fix the ",
                            "model. ", model.thrown()));
    }
    found = outputs == total.outputs()
                ? estimate(total, analysis_.formula, request)
                : estimate(total.select(counted, shape_of(outputs)), analysis_.formula, request);
    met = meets_tol(found);
  }
  found.warn("exception", model.thrown());
  annotate(found);
  return found;
}

}  // namespace sobolstream::detail
