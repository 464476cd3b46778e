// The public accumulator, and `accumulate`, which fills one.
#include "sobolstream/accumulator.hpp"

#include <ostream>
#include <utility>

#include "estimators.hpp"
#include "indices.hpp"
#include "order_check.hpp"
#include "pipeline/column_check.hpp"
#include "pipeline/stored.hpp"
#include "sobolstream/analyze.hpp"
#include "support/message.hpp"
#include "support/threads.hpp"

namespace sobolstream {

using detail::IndexLayout;
using detail::Moments;
using detail::refuse;

struct detail::Access {
  static Accumulator wrap(Moments moments, OnFailure on_failure, int threads) {
    const Scheme& scheme = IndexLayout::of(moments)->scheme;
    const Second second = scheme.mirrored ? Second::owen : Second::saltelli;
    Accumulator accumulator(scheme.groups, {moments.outputs(), scheme.second_order, on_failure,
                                            threads, second, moments.sections()});
    accumulator.moments_ = std::make_unique<Moments>(std::move(moments));
    return accumulator;
  }

  static Accumulator sum_part(const Model& model, const Plan& plan, const Options& options,
                              Range rows) {
    if (!options.seed) refuse("The parts of one analysis need the same sample. Set options.seed.");
    if (options.tol) refuse("A part has a fixed range of rows. Leave options.tol out.");
    Evaluator evaluator = Evaluator::of(model, options.on_failure);
    Moments moments = plan.blank(evaluator.shape);
    plan.run(evaluator, rows, moments, options.progress);
    moments.set_origin(plan.seed(), plan.fingerprint());
    std::vector<std::string> names = plan.analysis().design->problem().group_names();
    if (names == names_for(names.size(), {})) names.clear();
    moments.describe({std::move(names), options, options.confidence});
    Accumulator accumulator = wrap(std::move(moments), options.on_failure, 1);
    accumulator.columns_ = std::make_shared<const ColumnCheck>(plan);
    return accumulator;
  }

  static bool is_dependent(const Accumulator& accumulator) {
    return accumulator.moments_ && IndexLayout::of(*accumulator.moments_)->scheme.dependent;
  }

  static bool is_of(const Accumulator& accumulator, const Plan& plan) {
    return accumulator.moments_ &&
           accumulator.moments_->origin() == std::vector{plan.seed(), plan.fingerprint()};
  }
};

namespace {

constexpr auto only_sums = Moments::Contents::only_sums;

std::optional<Second> second_of(const AccumulatorOptions& options) {
  return options.second_order ? std::optional(options.second) : std::nullopt;
}

/// The sums of an accumulator that has no rows.
Moments no_sums(std::size_t inputs, const AccumulatorOptions& options) {
  return Moments(
      {detail::stored_layout(inputs, options.second_order, false, second_of(options), nullptr),
       detail::shape_of(options.outputs), 1, options.sections});
}

}  // namespace

Accumulator accumulate(const Model& model, const std::vector<Distribution>& inputs,
                       const Options& options, std::uint64_t start, std::uint64_t stop) {
  const detail::Plan plan = detail::index_plan(inputs, options, model.outputs());
  return detail::Access::sum_part(model, plan, options, {start, stop});
}

Accumulator accumulate(const Model& model, const std::vector<Distribution>& inputs,
                       const Options& options, std::uint64_t start, std::uint64_t stop,
                       const Accumulator& earlier) {
  const auto plan_with = [&](detail::Pairing pairing) {
    return detail::index_plan(inputs, options, model.outputs(), pairing,
                              detail::Access::is_dependent(earlier) && !options.constraint);
  };
  const detail::Plan in_order = plan_with(detail::Pairing::in_order);
  const bool is_in_order = detail::Access::is_of(earlier, in_order);
  return detail::Access::sum_part(
      model, is_in_order ? in_order : plan_with(detail::Pairing::matched), options, {start, stop});
}

Accumulator::Accumulator(std::size_t inputs, const AccumulatorOptions& options)
    : inputs_(inputs), options_(options) {
  detail::check_input_count(inputs);
  detail::check_sections(options.sections, 1);
  detail::check_size(static_cast<double>(inputs), static_cast<double>(options.outputs));
}

Accumulator::Accumulator(const Accumulator& other)
    : inputs_(other.inputs_),
      options_(other.options_),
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
  for (const double* matrices : {outputs.f_ab, outputs.f_ba, outputs.f_bc}) add(matrices, inputs_);
  add(outputs.f_b, 1);

  const detail::Shape shape = moments_ ? moments_->shape() : detail::shape_of(options_.outputs);
  const auto layout =
      detail::stored_layout(inputs_, outputs.f_ba != nullptr, outputs.f_bc != nullptr,
                            second_of(options_), moments_.get());
  if (moments_ && add_in_place(*moments_, *layout, shape, stored)) return *this;
  const int sections = moments_ ? moments_->sections() : options_.sections;
  Moments part =
      sum_stored({layout, shape, 1, sections}, stored, moments_ ? moments_->next_row() : 0,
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
    refuse("One accumulator has ", inputs_, " inputs or groups and ", options_.outputs,
           " outputs, and the ", "other ", other.inputs_, " and ", other.options_.outputs,
           ". Merge only accumulators of the same shape.");
  }
  if (!other.moments_) return *this;
  if (moments_) {
    detail::merge_stored(*moments_, *other.moments_, detail::usable_threads(options_.threads));
  } else {
    moments_ = std::make_unique<Moments>(*other.moments_);
  }
  if (!columns_) columns_ = other.columns_;
  return *this;
}

std::uint64_t Accumulator::n() const { return moments_ ? moments_->n() : 0; }

Result Accumulator::result() const {
  return result(moments_ ? moments_->description().estimators : Estimators());
}

Result Accumulator::result(const Estimators& estimators) const {
  return result(estimators,
                (moments_ ? moments_->description() : detail::Description()).confidence);
}

Result Accumulator::result(const Estimators& estimators, double confidence) const {
  if (!moments_) refuse("The accumulator has no rows. Call update first.");
  const auto formula = index_formula(IndexLayout::of(*moments_), estimators, moments_->outputs());
  detail::Context context;
  context.request = {confidence, detail::usable_threads(options_.threads), detail::Pooling::also};
  context.names = detail::names_for(inputs_, moments_->description().names);
  if (moments_->origin().empty()) {
    context.checks.push_back(detail::order_check());
  } else if (columns_) {
    context.checks.emplace_back(*columns_);
  }
  return detail::index_result(assess(*moments_, formula, context).estimates, estimators,
                              IndexLayout::of(*moments_)->scheme.dependent);
}

std::vector<std::uint8_t> Accumulator::to_bytes() const {
  return moments_ ? moments_->to_bytes(only_sums) : no_sums(inputs_, options_).to_bytes();
}

void Accumulator::write(std::ostream& out) const {
  const auto sink = [&](const std::uint8_t* data, std::size_t size) {
    out.write(reinterpret_cast<const char*>(data), static_cast<std::streamsize>(size));
  };
  moments_ ? moments_->write(sink, only_sums) : no_sums(inputs_, options_).write(sink);
}

std::size_t Accumulator::byte_count() const {
  return moments_ ? moments_->write({}, only_sums) : no_sums(inputs_, options_).write({});
}

Accumulator Accumulator::from_bytes(const std::uint8_t* data, std::size_t size,
                                    OnFailure on_failure, int threads) {
  Accumulator accumulator =
      detail::Access::wrap(detail::index_moments_from_bytes(data, size), on_failure, threads);
  if (accumulator.n() == 0) accumulator.moments_.reset();
  return accumulator;
}

}  // namespace sobolstream
