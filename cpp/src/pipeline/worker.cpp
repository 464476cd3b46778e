#include "worker.hpp"

#include <algorithm>
#include <limits>
#include <stdexcept>

#include "failures.hpp"
#include "moments/stages.hpp"
#include "support/message.hpp"

namespace sobolstream::detail {

Plan::Worker::Worker(const Plan& plan, const Sample& sample, std::size_t block_rows,
                     std::size_t outputs, bool row_major)
    : plan_(plan),
      sample_(sample),
      design_(*plan.analysis_.design),
      problem_(design_.problem()),
      block_rows_(block_rows),
      outputs_(outputs),
      row_major_(row_major) {}

void Plan::Worker::each_block(Range rows, const std::function<void()>& visit) {
  const Layout& layout = *plan_.analysis_.layout;
  for (std::size_t r = 0; r < sample_.replicates(); ++r) {
    in_blocks(sample_.points_of(r, rows), block_rows_, [&](std::uint64_t first, std::size_t size) {
      block_.replicate = r;
      block_.first = first;
      block_.rows = size;
      block_.bins.resize(layout.binned() * size);
      if (const std::size_t cells = layout.slots() * outputs_ * size; own_outputs_.size() < cells) {
        own_outputs_ = Buffer();  // first, so that the two are never held together
        own_outputs_.resize(cells);
      }
      y_ = own_outputs_.data();
      visit();
    });
  }
}

void Plan::Worker::join(Worker& leader) {
  block_ = leader.block_;
  y_ = leader.y_;
}

void Plan::Worker::note_rows(Moments& total) const {
  for (std::size_t r = 0; r < block_.rows; ++r) total.note_rows({row_number(r), row_number(r) + 1});
}

std::uint64_t Plan::Worker::row_number(std::size_t offset) const {
  return (block_.first + offset) * sample_.replicates() + block_.replicate;
}

OutputView Plan::Worker::outputs_from(std::size_t offset) {
  const std::size_t row_stride = row_major_ ? outputs_ : 1;
  return {y_ + offset * row_stride, outputs_, block_.rows * outputs_, row_stride,
          row_major_ ? 1 : block_.rows};
}

void Plan::Worker::draw(std::size_t offset, std::size_t rows) {
  sheet_.start(design_.columns().room, rows);
  sample_.draw(sheet_, block_.replicate, block_.first + offset);
  design_.transform(sheet_);

  const Indices& correlated = problem_.copula.members();
  for (std::size_t j = 0; j < plan_.analysis_.layout->binned(); ++j) {
    const double* unit = sheet_.column(j);
    if (std::binary_search(correlated.begin(), correlated.end(), j)) {
      part_.resize(rows);
      to_unit(unit, rows, part_.data());
      unit = part_.data();
    }
    std::uint16_t* bin = &block_.bins[j * block_.rows + offset];
    for (std::size_t r = 0; r < rows; ++r) {
      bin[r] = static_cast<std::uint16_t>(unit[r] * Layout::bins);
    }
  }
}

void Plan::Worker::sample(std::size_t offset, std::size_t rows) {
  draw(offset, rows);
  sample_.realize(sheet_, block_.replicate, block_.first + offset);
}

void Plan::Worker::call(const Evaluator& model, const double* x, std::size_t run,
                        const OutputView& y, std::size_t offset) {
  const std::size_t rows = sheet_.rows;
  const bool direct = row_major_ || outputs_ == 1 || rows == block_.rows;
  if (!direct) part_.resize(rows * outputs_);
  double* out = direct ? &y.at(run, 0, 0) : part_.data();
  if (!row_major_) {  // so that an output which the model forgets to write is noticed
    kernels::active().fill(out, rows * outputs_, std::numeric_limits<double>::quiet_NaN());
  }
  const RunIds ids = plan_.ids_from(row_number(offset) * plan_.runs() + run);
  if (const int code = model.call(x, rows, problem_.size(), out, ids); code != 0) {
    throw ModelError(text("The model returned the failure code ", code, " for the ", rows,
                          " row(s) from row ", row_number(offset), ", the first of them at ",
                          problem_.describe(x, rows), ". To have single rows dropped, ",
                          "write NaN for them, return 0 and use on_failure=OnFailure::drop."));
  }
  for (std::size_t k = 0; k < outputs_ && !direct; ++k) {
    std::copy_n(out + k * rows, rows, &y.at(run, 0, k));
  }
}

void Plan::Worker::complete(const OutputView& y) {
  for (const auto& [run, same] : plan_.analysis_.layout->repeats()) {
    const std::size_t lines = row_major_ ? 1 : outputs_;
    for (std::size_t k = 0; k < lines; ++k) {
      std::copy_n(&y.at(same, 0, k), sheet_.rows * outputs_ / lines, &y.at(run, 0, k));
    }
  }
  design_.arrange(sheet_, y);
}

void Plan::Worker::arrange() {
  draw(0, block_.rows);
  complete(outputs_from(0));
}

bool Plan::Worker::run_tape(const Tape& tape, Watch& watch, Member member) {
  const std::size_t rows = block_.rows;
  sample(0, rows);
  const std::size_t first = rows * member.rank / member.size;
  const std::size_t stop = rows * (member.rank + 1) / member.size;
  const auto check = [&] { watch.check(0); };
  if (!tape.run(sheet_.column(0) + first, y_ + first, rows, stop - first, check).empty()) {
    return false;
  }
  watch.check(rows);
  if (member.size == 1) complete(outputs_from(0));
  return true;
}

void Plan::Worker::raise_unmet(const Evaluator& model) {
  part_.resize(block_.rows * outputs_);
  for (std::size_t run = 0; run < plan_.runs(); ++run) {
    model.call(design_.compose(sheet_, run), block_.rows, problem_.size(), part_.data(), {});
  }
  throw std::logic_error("a check failed for no run");
}

void Plan::Worker::evaluate(const Evaluator& model, Watch& watch, Member member) {
  if (model.tape) {
    if (!run_tape(*model.tape, watch, member)) raise_unmet(model);
    return;
  }
  const auto& repeats = plan_.analysis_.layout->repeats();
  // Reading the clock takes as long as a fast model's call.
  const bool fast =
      model.style == Evaluator::Style::compiled && model.pace / block_.rows >= plan_.runs();
  in_blocks({0, block_.rows}, model.pace, [&](std::size_t offset, std::size_t rows) {
    sample(offset, rows);
    const OutputView y = outputs_from(offset);
    for (std::size_t run = 0, turn = 0; run < plan_.runs(); ++run) {
      const double* x = design_.compose(sheet_, run);
      if (repeats.count(static_cast<Slot>(run)) > 0) continue;
      if (turn == member.rank) call(model, x, run, y, offset);
      if (++turn == member.size) turn = 0;
      if (!fast) watch.check(0);
    }
    watch.check(rows);
    if (member.size > 1) return;
    complete(y);
    // A slow model must not finish a whole block before its failure is told.
    if (rows < block_.rows && plan_.options_.on_failure == OnFailure::raise) {
      Block slice;
      screen_rows(slice, offset, rows, &model);
    }
  });
}

void Plan::Worker::load(const RowOutputs& outputs_of) {
  const Layout& layout = *plan_.analysis_.layout;
  const OutputView to = outputs_from(0);
  for (std::size_t r = 0; r < block_.rows; ++r) {
    const double* row = outputs_of(row_number(r));
    for (std::size_t run = 0; run < plan_.runs(); ++run) {
      std::copy_n(row + run * outputs_, outputs_, &to.at(run, r, 0));
    }
  }
  if (layout.binned() > 0 || layout.slots() > layout.runs()) {
    draw(0, block_.rows);
    design_.arrange(sheet_, to);
  }
}

void Plan::Worker::write_points(Range runs, double* x, std::size_t stride, std::uint64_t origin) {
  sample(0, block_.rows);
  const std::size_t row_step = sample_.replicates() * runs.size();
  double* first = x + (row_number(0) - origin) * runs.size();
  for (std::size_t run = 0; run < runs.stop; ++run) {
    const double* points = design_.compose(sheet_, run);
    if (run < runs.start) continue;
    for (std::size_t j = 0; j < problem_.size(); ++j, points += block_.rows) {
      double* column = first + j * stride + (run - runs.start);
      for (std::size_t r = 0; r < block_.rows; ++r) column[r * row_step] = points[r];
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
  const std::size_t cells = plan_.runs() * rows * outputs_;
  view.dropped.clear();
  view.gaps.clear();
  if (rows == block_.rows && kernels::active().all_finite(y_, cells)) return;
  find_failures(
      view, plan_.runs(), outputs_, plan_.options_.on_failure, [&](const Failure& failure) {
        sample(offset + failure.row, 1);
        const double* x = nullptr;
        for (std::size_t run = 0; run <= failure.run; ++run) x = design_.compose(sheet_, run);
        const std::string where =
            text("row ", row_number(offset + failure.row), ", at ", problem_.describe(x, 1));
        if (model != nullptr && model->explain) {
          model->explain({x, x + problem_.size()}, where);
        }
        raise_failure(failure, outputs_, where);
      });
}

void Plan::Worker::add_to(Moments& part, const Evaluator* model, int threads) {
  screen_rows(block_, 0, block_.rows, model);
  part.add(block_, scratch_, threads);
}

void Plan::Worker::sum(Range rows, Moments& part, const Evaluator* model, int threads,
                       const std::function<void()>& fill) {
  Stages stages(part, rows);
  each_block(rows, [&] {
    fill();
    screen_rows(block_, 0, block_.rows, model);
    stages.add(block_, scratch_, threads);
  });
  stages.finish(threads);
}

}  // namespace sobolstream::detail
