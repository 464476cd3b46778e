#include "worker.hpp"

#include <algorithm>
#include <limits>

#include "failures.hpp"
#include "sampling/law.hpp"
#include "support/message.hpp"

namespace sobolstream::detail {

Plan::Worker::Worker(const Plan& plan, std::size_t block_rows, std::size_t outputs, bool row_major)
    : plan_(plan),
      design_(*plan.analysis_.design),
      problem_(design_.problem()),
      block_rows_(block_rows),
      outputs_(outputs),
      row_major_(row_major) {}

void Plan::Worker::each_block(Range rows, const std::function<void()>& visit) {
  const Layout& layout = *plan_.analysis_.layout;
  const std::uint64_t count = plan_.replicates_.size();
  for (std::uint64_t r = 0; r < count; ++r) {
    const Range points{(rows.start + count - 1 - r) / count, (rows.stop + count - 1 - r) / count};
    in_blocks(points, block_rows_, [&](std::uint64_t first, std::size_t size) {
      block_.replicate = r;
      block_.first = first;
      block_.rows = size;
      block_.bins.resize(layout.binned() * size);
      if (const std::size_t cells = layout.slots() * outputs_ * size; y_.size() < cells) {
        y_.resize(cells);
      }
      visit();
    });
  }
}

std::uint64_t Plan::Worker::row_number(std::size_t offset) const {
  return (block_.first + offset) * plan_.replicates_.size() + block_.replicate;
}

OutputView Plan::Worker::outputs_from(std::size_t offset) {
  const std::size_t row_stride = row_major_ ? outputs_ : 1;
  return {y_.data() + offset * row_stride, outputs_, block_.rows * outputs_, row_stride,
          row_major_ ? 1 : block_.rows};
}

void Plan::Worker::sample(std::size_t offset, std::size_t rows) {
  const std::size_t d = problem_.size();
  const Design::Columns& columns = design_.columns();
  sheet_.rows = rows;
  if (x_.size() < d * rows) {
    sheet_.cells.resize(columns.room * rows);
    x_.resize(d * rows);
  }
  const std::uint64_t first = block_.first + offset;
  const bool origin = first == 0 && plan_.options_.sampler == Sampler::sobol_plain;
  for (std::size_t c = 0; c < columns.sampled; ++c) {
    plan_.replicates_[block_.replicate].fill(c, first, rows, sheet_.column(c));
    // The first unscrambled point is 0. Any value near it would be a wild outlier of an unbounded
    // input, so such inputs take their median there.
    if (origin && (problem_.copula.size() > 0 || !Law::of(problem_.inputs[c % d]).takes_zero())) {
      *sheet_.column(c) = 0.5;
    }
  }
  design_.transform(sheet_);

  for (std::size_t j = 0; j < plan_.analysis_.layout->binned(); ++j) {
    const double* unit = sheet_.column(j);
    std::uint16_t* bin = &block_.bins[j * block_.rows + offset];
    for (std::size_t r = 0; r < rows; ++r) {
      bin[r] = static_cast<std::uint16_t>(unit[r] * Layout::bins);
    }
  }
  for (std::size_t c = 0; c < columns.matrices * d; ++c) {
    problem_.to_values(c % d, sheet_.column(c), rows);
  }
}

void Plan::Worker::call(const Evaluator& model, std::size_t run, const OutputView& y,
                        std::size_t offset) {
  const std::size_t rows = sheet_.rows;
  const bool direct = row_major_ || outputs_ == 1 || rows == block_.rows;
  if (!direct) part_.resize(rows * outputs_);
  double* out = direct ? &y.at(run, 0, 0) : part_.data();
  if (!row_major_) {  // so that an output which the model forgets to write is noticed
    kernels::active().fill(out, rows * outputs_, std::numeric_limits<double>::quiet_NaN());
  }
  if (const int code = model.call(x_.data(), rows, problem_.size(), out); code != 0) {
    throw ModelError(text("The model returned the failure code ", code, " for the ", rows,
                          " row(s) from row ", row_number(offset), ", the first of them at ",
                          problem_.describe(x_.data(), rows), ". To have single rows dropped, ",
                          "write NaN for them, return 0 and use on_failure=\"drop\"."));
  }
  for (std::size_t k = 0; k < outputs_ && !direct; ++k) {
    std::copy_n(out + k * rows, rows, &y.at(run, 0, k));
  }
}

void Plan::Worker::evaluate(const Evaluator& model, std::size_t pace, Watch& watch) {
  in_blocks({0, block_.rows}, pace, [&](std::size_t offset, std::size_t rows) {
    sample(offset, rows);
    const OutputView y = outputs_from(offset);
    for (std::size_t run = 0; run < plan_.runs(); ++run) {
      design_.compose(sheet_, run, x_.data());
      call(model, run, y, offset);
      watch.check(run + 1 == plan_.runs() ? rows : 0);
    }
    design_.arrange(sheet_, y);
    // A slow model must not finish a whole block before its failure is told.
    if (rows < block_.rows && plan_.options_.on_failure == OnFailure::raise) {
      Block slice;
      screen_rows(slice, offset, rows, &model);
    }
  });
}

void Plan::Worker::load(const double* y, std::uint64_t origin) {
  const Layout& layout = *plan_.analysis_.layout;
  const OutputView to = outputs_from(0);
  for (std::size_t r = 0; r < block_.rows; ++r) {
    const double* row = y + (row_number(r) - origin) * plan_.runs() * outputs_;
    for (std::size_t run = 0; run < plan_.runs(); ++run) {
      std::copy_n(row + run * outputs_, outputs_, &to.at(run, r, 0));
    }
  }
  if (layout.binned() > 0 || layout.slots() > layout.runs()) {
    sample(0, block_.rows);
    design_.arrange(sheet_, to);
  }
}

void Plan::Worker::write_points(double* x, std::size_t stride, std::uint64_t origin) {
  sample(0, block_.rows);
  for (std::size_t run = 0; run < plan_.runs(); ++run) {
    design_.compose(sheet_, run, x_.data());
    for (std::size_t j = 0; j < problem_.size(); ++j) {
      for (std::size_t r = 0; r < block_.rows; ++r) {
        x[j * stride + (row_number(r) - origin) * plan_.runs() + run] = x_[j * block_.rows + r];
      }
    }
  }
}

void Plan::Worker::screen_rows(Block& view, std::size_t offset, std::size_t rows,
                               const Evaluator* model) {
  const OutputView y = outputs_from(offset);
  view.rows = rows;
  view.slots.resize(plan_.analysis_.layout->slots());
  for (std::size_t slot = 0; slot < view.slots.size(); ++slot) {
    view.slots[slot] = {&y.at(slot, 0, 0), static_cast<std::ptrdiff_t>(y.row_stride),
                        static_cast<std::ptrdiff_t>(y.output_stride)};
  }
  screen(view, plan_.runs(), outputs_, plan_.options_.on_failure, [&](const Failure& failure) {
    sample(offset + failure.row, 1);
    for (std::size_t run = 0; run <= failure.run; ++run) design_.compose(sheet_, run, x_.data());
    const std::string where =
        text("row ", row_number(offset + failure.row), ", at ", problem_.describe(x_.data(), 1));
    if (model != nullptr && model->explain) {
      model->explain({x_.data(), x_.data() + problem_.size()}, where);
    }
    raise_failure(failure, outputs_, where);
  });
}

void Plan::Worker::add_to(Moments& part, const Evaluator* model, int threads) {
  screen_rows(block_, 0, block_.rows, model);
  part.add(block_, scratch_, threads);
}

}  // namespace sobolstream::detail
