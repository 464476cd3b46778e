#include "reduce.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <map>
#include <mutex>
#include <optional>
#include <utility>
#include <vector>

#include "support/threads.hpp"

namespace sobolstream::detail {
namespace {

using Clock = std::chrono::steady_clock;
constexpr auto poll_interval = std::chrono::milliseconds(50);
/// The partial accumulators in flight stay within this, if that leaves at least two.
constexpr std::size_t partial_bytes = std::size_t{2} << 30;

struct Cancelled : std::exception {};

class Reduction {
 public:
  Reduction(Moments& total, const Schedule& schedule, const Progress& progress)
      : total_(total),
        kind_(total.kind()),
        schedule_(schedule),
        progress_(progress),
        first_(schedule.rows.start / schedule.task_rows),
        next_(first_),
        merged_(first_),
        end_((schedule.rows.stop - 1) / schedule.task_rows + 1) {
    const std::uint64_t affordable = std::max<std::size_t>(2, partial_bytes / total.bytes());
    const auto threads = static_cast<std::uint64_t>(schedule.concurrent ? schedule.threads : 1);
    team_ = static_cast<int>(std::min({threads, end_ - first_, affordable}));
    window_ = std::min(4 * threads, affordable);  // slack, so that a slow task stalls nobody
  }

  void run(const std::function<Task()>& make_task) {
    on_threads(team_, [&](int thread, int /*team*/) { work(make_task(), thread == 0); });
    if (error_) std::rethrow_exception(error_);
  }

 private:
  class TaskWatch final : public Watch {
   public:
    TaskWatch(Reduction& loop, std::uint64_t task, bool leader)
        : loop_(loop), task_(task), leader_(leader) {}

    void check(std::uint64_t rows_done) override {
      // Counted in batches, so that the threads do not fight over one cache line.
      unreported_ += rows_done;
      const Clock::time_point now = Clock::now();
      if (now - reported_ > poll_interval) {
        reported_ = now;
        report();
      }
      if (leader_) loop_.poll(now);
      if (task_ >= loop_.end_.load(std::memory_order_relaxed)) throw Cancelled{};
    }

    void report() { loop_.done_ += std::exchange(unreported_, 0); }

   private:
    Reduction& loop_;
    std::uint64_t task_;
    bool leader_;
    std::uint64_t unreported_ = 0;
    Clock::time_point reported_ = Clock::now();
  };

  void work(const Task& task, bool leader) {
    std::unique_lock lock(mutex_);
    while (next_ < end_ || (leader && running_ > 0)) {
      if (next_ >= end_ || next_ >= merged_ + window_) {
        changed_.wait_for(lock, poll_interval);
        lock.unlock();
        if (leader) poll(Clock::now());
        lock.lock();
        continue;
      }
      const std::uint64_t index = next_++;
      std::optional<Moments> part;
      if (!spare_.empty()) {
        part = std::move(spare_.back());
        spare_.pop_back();
      }
      ++running_;
      lock.unlock();
      const bool finished = attempt(task, index, part, leader);
      lock.lock();
      --running_;
      if (finished && part) finished_.emplace(index, std::move(*part));
      merge_ready();
      changed_.notify_all();
    }
  }

  bool attempt(const Task& task, std::uint64_t index, std::optional<Moments>& part, bool leader) {
    try {
      if (part) {
        part->clear();
      } else {
        part.emplace(kind_);
      }
      const Range rows{std::max(schedule_.rows.start, index * schedule_.task_rows),
                       std::min(schedule_.rows.stop, (index + 1) * schedule_.task_rows)};
      TaskWatch watch(*this, index, leader);
      task(rows, *part, watch);
      watch.report();
      part->close(rows, schedule_.numbered);
      return true;
    } catch (const Cancelled&) {
      return false;
    } catch (...) {
      if (!std::current_exception()) throw;  // pthread_exit, which must not be stopped
      const std::scoped_lock lock(mutex_);
      stop_at(index);
      return false;
    }
  }

  void merge_ready() {
    while (!finished_.empty() && finished_.begin()->first == merged_) {
      Moments part = std::move(finished_.begin()->second);
      finished_.erase(finished_.begin());
      try {
        total_.take(part, team_ > 1 ? 1 : schedule_.threads);
      } catch (...) {
        stop_at(merged_);
        return;
      }
      ++merged_;
      spare_.push_back(std::move(part));
    }
  }

  /// Records the exception in flight, and cancels the tasks from `index` on. Needs the lock.
  void stop_at(std::uint64_t index) {
    if (index >= end_) return;
    end_ = index;
    error_ = std::current_exception();
  }

  void poll(Clock::time_point now) {
    if (!progress_ || now - polled_ < poll_interval || end_ == first_) return;
    polled_ = now;
    try {
      progress_(done_);
    } catch (...) {
      if (!std::current_exception()) throw;
      const std::scoped_lock lock(mutex_);
      stop_at(first_);
    }
  }

  Moments& total_;
  const Moments::Kind kind_;
  const Schedule& schedule_;
  const Progress& progress_;
  int team_ = 1;
  std::uint64_t window_ = 1;
  Clock::time_point polled_ = Clock::now();  // the leader's alone
  std::atomic<std::uint64_t> done_{0};

  std::mutex mutex_;
  std::condition_variable changed_;
  const std::uint64_t first_;
  std::uint64_t next_, merged_;
  std::atomic<std::uint64_t> end_;
  int running_ = 0;
  std::map<std::uint64_t, Moments> finished_;
  std::vector<Moments> spare_;
  std::exception_ptr error_;
};

}  // namespace

void reduce(Moments& total, const Schedule& schedule, const std::function<Task()>& make_task,
            const Progress& progress) {
  if (schedule.rows.size() > 0) Reduction(total, schedule, progress).run(make_task);
}

}  // namespace sobolstream::detail
