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

/// Whether there are intervals to trust, and all their half-widths are below `tol`.
bool within(const Estimates& estimates, double tol) {
  bool any = false;
  for (const Estimate& field : estimates.fields) {
    for (std::size_t i = 0; i < field.values.size(); ++i) {
      const double half = (field.ci.high[i] - field.ci.low[i]) / 2;
      if (half >= tol) return false;
      any = any || !std::isnan(half);
    }
  }
  return any && estimates.unsure.empty();
}

void check_tol(double tol, Sampler sampler) {
  if (!std::isfinite(tol) || tol <= 0) {
    refuse("tol=", tol, " is out of range. Give a positive half-width, such as 0.01.");
  }
  if (sampler == Sampler::lhs) {
    refuse("tol doubles n, and a Latin hypercube cannot be extended. Use Sampler::sobol.");
  }
}

}  // namespace

Estimates Plan::complete(const Model& model) const {
  return complete(Evaluator::of(model, options_.on_failure), model.outputs(),
                  model.single_precision_);
}

Estimates Plan::complete(Evaluator model, std::size_t outputs, bool single) const {
  const std::string advice = check_size(options_.n);
  const std::optional<double> tol = options_.tol;
  if (tol) check_tol(*tol, options_.sampler);
  const Request request{options_.confidence,
                        usable_threads(options_.threads),
                        false,
                        {single ? float_rounding : double_rounding}};
  std::vector<std::size_t> counted(outputs);
  std::iota(counted.begin(), counted.end(), 0);

  Moments total = blank(model.shape);
  Estimates found;
  bool met = false;
  auto size = tol ? first_look * static_cast<std::uint64_t>(options_.replicates) : options_.n;
  for (; !met && total.n() < options_.n; size *= 2) {
    const std::uint64_t before = total.n();
    run(model, {before, std::min(size, options_.n)}, total, [&](std::uint64_t done) {
      if (options_.progress) options_.progress(before + done);
    });
    if (total.kept() < 2 && total.n() < options_.n) continue;
    if (total.kept() < 2 && !model.thrown().empty()) {
      throw ModelError(text(total.failed(), " of ", total.n(), " base rows failed. Mend the ",
                            "model. ", model.thrown()));
    }
    found = outputs == total.outputs()
                ? estimate(total, analysis_.formula, request)
                : estimate(total.select(counted, shape_of(outputs)), analysis_.formula, request);
    met = tol && within(found, *tol);
  }
  found.summary.seed = seed_;
  found.summary.names = analysis_.design->problem().group_names();
  found.warn(model.thrown());
  ColumnCheck(*this).warn(found);
  if (tol) {
    found.summary.converged = met;
    if (!met) found.warn(text("tol=", *tol, " was not met within n=", options_.n, ". Raise n."));
  } else {
    found.warn(advice);
  }
  return found;
}

}  // namespace sobolstream::detail
