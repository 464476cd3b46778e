// Runs whose sums are so large that there should be only one copy of them.
#include <atomic>
#include <vector>

#include "support/threads.hpp"
#include "worker.hpp"

namespace sobolstream::detail {
namespace {

/// Reports progress from the caller's thread, and stops all threads once one has failed.
class TeamWatch final : public Watch {
 public:
  struct Stopped : std::exception {};

  TeamWatch(const std::atomic<bool>& failed, const Progress* progress, std::uint64_t done)
      : failed_(failed), progress_(progress), done_(done) {}

  void check(std::uint64_t /*rows_done*/) override {
    if (failed_) throw Stopped{};
    if (progress_ != nullptr && *progress_) (*progress_)(done_);
  }

 private:
  const std::atomic<bool>& failed_;
  const Progress* progress_;
  std::uint64_t done_;
};

}  // namespace

void Plan::run_wide(const Sample& sample, const Evaluator& model, Range rows, std::size_t block,
                    Moments& total, const Progress& progress) const {
  const int threads = usable_threads(options_.threads);
  const bool concurrent = model.style == Evaluator::Style::compiled;
  const int team =
      concurrent
          ? static_cast<int>(std::min<std::size_t>(static_cast<std::size_t>(threads), runs()))
          : 1;
  Worker leader(*this, sample, block, total.outputs(), !concurrent);
  std::vector<Worker> helpers(static_cast<std::size_t>(team - 1), leader);
  const std::uint64_t before = total.n();

  const auto add_block = [&] {
    std::atomic<bool> failed{false};
    for (Worker& helper : helpers) helper.join(leader);
    on_threads(team, [&](int thread, int size) {
      TeamWatch watch(failed, thread == 0 ? &progress : nullptr, total.n() - before);
      try {
        (thread == 0 ? leader : helpers[static_cast<std::size_t>(thread - 1)])
            .evaluate(model, watch,
                      {static_cast<std::size_t>(thread), static_cast<std::size_t>(size)});
      } catch (const TeamWatch::Stopped&) {
        return;  // the thread that failed tells why
      } catch (...) {
        failed = true;
        throw;
      }
    });
    if (team > 1) leader.arrange();
    leader.add_to(total, &model, threads);  // which screens the whole block before it adds any
    leader.note_rows(total);
  };
  // Sums that overflowed must not be kept, and there is no partial accumulator to discard.
  const auto check_sums = [&] {
    if (total.finite()) return;
    total.clear();
    refuse_scale("large");
  };
  try {
    in_blocks(rows, block * sample.replicates(), [&](std::uint64_t first, std::size_t count) {
      leader.each_block({first, first + count}, add_block);
    });
  } catch (...) {
    check_sums();
    throw;
  }
  check_sums();
}

}  // namespace sobolstream::detail
