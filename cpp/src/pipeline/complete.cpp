// A whole analysis of a C++ model. Python drives a plan itself, to save and share out the work.
#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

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

void Plan::add_checks(Context& context, std::uint64_t planned) const {
  context.checks.insert(context.checks.end(), analysis_.checks.begin(), analysis_.checks.end());
  context.checks.emplace_back(ColumnCheck(*this));
  if (planned == 0 || context.tol) return;
  if (std::string advice = check_size(planned); !advice.empty()) {
    Finding finding{"uneven_size", std::move(advice)};
    finding.lasting = true;
    context.checks.emplace_back([=](const Moments& sums, auto&, auto&, Findings& findings) {
      if (sums.n() == planned) findings.push_back(finding);
    });
  }
}

Estimates Plan::assessed(const Moments& sums, Context context) const {
  context.request.confidence = options_.confidence;
  context.request.threads = usable_threads(options_.threads);
  context.names = analysis_.design->problem().group_names();
  context.tol = options_.tol;
  context.last_size = options_.n;
  if (!options_.output_names.empty()) context.labels = {options_.output_names, {}};
  add_checks(context, options_.n);
  Estimates found = assess(sums, analysis_.formula, context).estimates;
  for (Estimates* each : {&found, found.pooled.get()}) {
    if (each == nullptr) continue;
    each->summary.seed = seed_;
    each->summary.sampler = options_.sampler;
    each->summary.tol = options_.tol;
  }
  found.summary.output_names = options_.output_names;
  return found;
}

void Plan::check_output_names(std::size_t outputs) const {
  std::vector<std::string> names = options_.output_names;
  if (!names.empty() && names.size() != outputs) {
    refuse("There are ", names.size(), " output_names for ", outputs,
           " outputs. Give one for each.");
  }
  std::sort(names.begin(), names.end());
  if (const auto twice = std::adjacent_find(names.begin(), names.end()); twice != names.end()) {
    refuse("Two outputs are named '", *twice, "'. Give each its own name.");
  }
}

Estimates Plan::complete(const Model& model, Pooling pooling, bool stochastic) const {
  return complete(Evaluator::of(model, options_.on_failure), model.outputs(), pooling, stochastic);
}

Estimates Plan::complete(Evaluator model, std::size_t outputs, Pooling pooling,
                         bool stochastic) const {
  check_output_names(outputs);
  std::uint64_t size = first_size();
  Context context;
  context.request.pooling = pooling;
  context.request.rounding = {model.rounding};
  std::vector<std::size_t> counted(outputs);
  std::iota(counted.begin(), counted.end(), 0);

  Moments total = blank(model.shape);
  Estimates found;
  bool met = false;
  bool has_checked_threads = false;
  for (; !met && total.n() < options_.n; size *= 2) {
    const std::uint64_t before = total.n();
    run(model, {before, std::min(size, options_.n)}, total, [&](std::uint64_t done) {
      if (options_.progress) options_.progress(before + done);
    });
    if (total.kept() < 2 && total.n() < options_.n) continue;
    if (total.kept() < 2 && !model.thrown().empty()) {
      throw ModelError(text(total.failed(), " of ", total.n(), " base samples failed. Fix the ",
                            "model. The first exception was ", model.thrown(), "."));
    }
    context.exception = model.thrown();
    if (!stochastic && !std::exchange(has_checked_threads, true)) {
      context.earlier = check_threads(model, total);
    }
    found = outputs == total.outputs()
                ? assessed(total, context)
                : assessed(total.select(counted, shape_of(outputs)), context);
    met = found.summary.converged.value_or(false);
  }
  return found;
}

}  // namespace sobolstream::detail
