// The public C++ interface to first-order and total indices.
#include "sobolstream/analyze.hpp"

#include <utility>

#include "estimators.hpp"
#include "order_check.hpp"
#include "pipeline/column_check.hpp"
#include "pipeline/stored.hpp"
#include "sobolstream/accumulator.hpp"
#include "support/message.hpp"
#include "support/threads.hpp"

namespace sobolstream {

using detail::IndexLayout;
using detail::Moments;
using detail::refuse;

struct detail::Access {
  static Accumulator wrap(Moments moments, OnFailure on_failure, int threads,
                          const Plan* plan = nullptr) {
    const Scheme& scheme = IndexLayout::of(moments)->scheme;
    Accumulator accumulator(scheme.groups,
                            {moments.outputs(), scheme.second_order, on_failure, threads,
                             scheme.mirrored ? Second::owen : Second::saltelli});
    accumulator.moments_ = std::make_unique<Moments>(std::move(moments));
    if (plan != nullptr) {
      accumulator.names_ = plan->analysis().design->problem().group_names();
      accumulator.columns_ = std::make_shared<const ColumnCheck>(*plan);
    }
    return accumulator;
  }

  static bool is_of(const Accumulator& accumulator, const Plan& plan) {
    return accumulator.moments_ &&
           accumulator.moments_->origin() == std::vector{plan.seed(), plan.fingerprint()};
  }
};

namespace {

detail::Plan plan_for(const Model& model, const std::vector<Distribution>& inputs, Options options,
                      detail::Pairing pairing = detail::Pairing::matched) {
  options.sampler = detail::sampler_for(options.first, options.sampler);
  const auto problem = std::make_shared<const detail::Problem>(inputs, options);
  auto scheme = detail::Scheme::of(*problem, options.first, options.total, options.second_order);
  scheme.complete(options.second, options.sampler);
  const auto layout = std::make_shared<const IndexLayout>(scheme);
  return {{index_design(problem, scheme), layout, index_formula(layout, options, model.outputs())},
          options,
          pairing};
}

std::optional<Second> second_of(const AccumulatorOptions& options) {
  return options.second_order ? std::optional(options.second) : std::nullopt;
}

Result as_result(detail::Estimates estimates) {
  auto result = estimates.as<Result>();
  estimates.take("first_order", result.first_order, result.first_order_ci);
  estimates.take("total_order", result.total_order, result.total_order_ci);
  estimates.take("second_order", result.second_order, result.second_order_ci);
  return result;
}

Accumulator sum_part(const Model& model, const detail::Plan& plan, detail::Range rows) {
  const RunOptions& options = plan.options();
  if (!options.seed) refuse("The parts of one analysis need the same sample. Set options.seed.");
  if (options.tol) refuse("A part has a fixed range of rows. Leave options.tol out.");
  detail::Evaluator evaluator = detail::Evaluator::of(model, options.on_failure);
  Moments moments = plan.blank(evaluator.shape);
  plan.run(evaluator, rows, moments, options.progress);
  moments.set_origin(plan.seed(), plan.fingerprint());
  return detail::Access::wrap(std::move(moments), options.on_failure, 1, &plan);
}

}  // namespace

Result analyze(const Model& model, const std::vector<Distribution>& inputs,
               const Options& options) {
  return as_result(plan_for(model, inputs, options).complete(model));
}

Accumulator accumulate(const Model& model, const std::vector<Distribution>& inputs,
                       const Options& options, std::uint64_t start, std::uint64_t stop) {
  return sum_part(model, plan_for(model, inputs, options), {start, stop});
}

Accumulator accumulate(const Model& model, const std::vector<Distribution>& inputs,
                       const Options& options, std::uint64_t start, std::uint64_t stop,
                       const Accumulator& earlier) {
  const detail::Plan in_order = plan_for(model, inputs, options, detail::Pairing::in_order);
  if (detail::Access::is_of(earlier, in_order)) return sum_part(model, in_order, {start, stop});
  return accumulate(model, inputs, options, start, stop);
}

Accumulator::Accumulator(std::size_t inputs, const AccumulatorOptions& options)
    : inputs_(inputs), options_(options) {
  detail::check_input_count(inputs);
  detail::check_size(static_cast<double>(inputs), static_cast<double>(options.outputs));
}

Accumulator::Accumulator(const Accumulator& other)
    : inputs_(other.inputs_),
      options_(other.options_),
      names_(other.names_),
      columns_(other.columns_),
      moments_(other.moments_ ? std::make_unique<Moments>(*other.moments_) : nullptr) {}
Accumulator::Accumulator(Accumulator&&) noexcept = default;
Accumulator& Accumulator::operator=(const Accumulator& other) { return *this = Accumulator(other); }
Accumulator& Accumulator::operator=(Accumulator&&) noexcept = default;
Accumulator::~Accumulator() = default;

Accumulator& Accumulator::update(const Outputs& outputs) {
  if (outputs.rows == 0) return *this;
  if (outputs.f_a == nullptr || outputs.f_b == nullptr || outputs.f_ab == nullptr) {
    refuse("f_a, f_b or f_ab is null. Give all three.");
  }
  detail::Stored stored{{}, outputs.rows, outputs.start};
  const auto add = [&](const double* data, std::size_t count) {
    for (std::size_t i = 0; i < count && data != nullptr; ++i) {
      stored.runs.push_back({data + i * options_.outputs * outputs.rows, 1,
                             static_cast<std::ptrdiff_t>(outputs.rows)});
    }
  };
  add(outputs.f_a, 1);
  for (const double* hybrids : {outputs.f_ab, outputs.f_ba, outputs.f_bc}) add(hybrids, inputs_);
  add(outputs.f_b, 1);

  const detail::Shape shape = moments_ ? moments_->shape() : detail::shape_of(options_.outputs);
  const auto layout =
      detail::stored_layout(inputs_, outputs.f_ba != nullptr, outputs.f_bc != nullptr,
                            second_of(options_), moments_.get());
  Moments part = sum_stored({layout, shape, 1}, stored, moments_ ? moments_->next_row() : 0,
                            options_.on_failure, options_.threads);
  if (moments_) {
    moments_->take(part, detail::usable_threads(options_.threads));
  } else {
    moments_ = std::make_unique<Moments>(std::move(part));
  }
  return *this;
}

Accumulator& Accumulator::merge(const Accumulator& other) {
  if (inputs_ != other.inputs_ || options_.outputs != other.options_.outputs) {
    refuse("One accumulator has ", inputs_, " inputs and ", options_.outputs, " outputs, and the ",
           "other ", other.inputs_, " and ", other.options_.outputs, ". Merge like with like.");
  }
  if (!other.moments_) return *this;
  if (moments_) {
    detail::merge_stored(*moments_, *other.moments_, detail::usable_threads(options_.threads));
  } else {
    moments_ = std::make_unique<Moments>(*other.moments_);
  }
  if (names_.empty()) names_ = other.names_;
  if (!columns_) columns_ = other.columns_;
  return *this;
}

std::uint64_t Accumulator::n() const { return moments_ ? moments_->n() : 0; }

Result Accumulator::result(const Estimators& estimators, double confidence) const {
  if (!moments_) refuse("The accumulator has no rows. Call update first.");
  const auto formula = index_formula(IndexLayout::of(*moments_), estimators, moments_->outputs());
  const detail::Request request{confidence, detail::usable_threads(options_.threads)};
  auto found = estimate(*moments_, formula, request);
  if (moments_->origin().empty()) found.warn(detail::order_warning(*moments_, found, request));
  found.summary.names = detail::names_for(inputs_, names_);
  if (columns_ && !moments_->origin().empty()) columns_->warn(found);
  return as_result(std::move(found));
}

std::vector<std::uint8_t> Accumulator::to_bytes() const {
  if (moments_) return moments_->to_bytes();
  const bool second = options_.second_order;
  const detail::Shape shape = detail::shape_of(options_.outputs);
  return Moments({detail::stored_layout(inputs_, second, false, second_of(options_), nullptr),
                  shape, 1})
      .to_bytes();
}

Accumulator Accumulator::from_bytes(const std::uint8_t* data, std::size_t size,
                                    OnFailure on_failure, int threads) {
  Accumulator accumulator =
      detail::Access::wrap(detail::index_moments_from_bytes(data, size), on_failure, threads);
  if (accumulator.n() == 0) accumulator.moments_.reset();
  return accumulator;
}

}  // namespace sobolstream
