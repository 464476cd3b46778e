#include "threads.hpp"

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <cstdlib>
#include <exception>
#include <fstream>
#include <future>
#include <system_error>
#include <thread>
#include <utility>
#include <vector>

#include "limits.hpp"
#include "message.hpp"

#ifdef _OPENMP
#include <omp.h>
#ifndef _WIN32
#include <pthread.h>
#endif
#endif
#ifdef __linux__
#include <sched.h>
#endif

namespace sobolstream::detail {
namespace {

#ifdef _OPENMP
std::atomic<bool> forked{false};
std::atomic<bool> unbinding{false};
thread_local bool has_team = false;

#ifndef _WIN32
/// libgomp keeps a thread's team for its next region, and in a child, anyone's region would wait
/// for that team for ever. LLVM's runtime sees to this itself.
void dismiss_team() {
#if defined(__GNUC__) && !defined(__clang__) && __GNUC__ >= 9
  if (has_team && omp_pause_resource_all(omp_pause_soft) == 0) has_team = false;
#endif
}

[[maybe_unused]] const int fork_watch =
    pthread_atfork(dismiss_team, nullptr, [] { forked = true; });
#endif

/// Lets this thread run on all of OpenMP's places.
void unbind() {
#if defined(__linux__) && _OPENMP >= 201511
  if (omp_get_proc_bind() == omp_proc_bind_false) return;
  cpu_set_t cores;
  CPU_ZERO(&cores);
  for (int place = 0; place < omp_get_num_places(); ++place) {
    std::vector<int> ids(static_cast<std::size_t>(omp_get_place_num_procs(place)));
    omp_get_place_proc_ids(place, ids.data());
    for (const int id : ids) CPU_SET(static_cast<std::size_t>(id), &cores);
  }
  if (CPU_COUNT(&cores) > 0) sched_setaffinity(0, sizeof cores, &cores);
#endif
}

int most_threads() { return omp_get_max_threads(); }

bool stays_alone() { return forked || omp_in_parallel() != 0; }

void in_team(int threads, const std::function<void(int, int)>& member) {
#pragma omp parallel num_threads(threads)
  member(omp_get_thread_num(), omp_get_num_threads());
  has_team = true;
  if (unbinding) unbind();
}
#else
thread_local bool in_region = false;

int most_threads() {
  // Schedulers and process pools limit every library by this variable.
  const char* given = std::getenv("OMP_NUM_THREADS");
  const long wanted = given == nullptr ? 0 : std::strtol(given, nullptr, 10);
  if (wanted > 0) return static_cast<int>(std::min<long>(wanted, max_threads));
#ifdef __linux__
  // A job may be confined to some of the machine's cores.
  if (cpu_set_t cores; sched_getaffinity(0, sizeof cores, &cores) == 0) return CPU_COUNT(&cores);
#endif
  return std::max(1, static_cast<int>(std::thread::hardware_concurrency()));
}

bool stays_alone() { return in_region; }

void in_team(int threads, const std::function<void(int, int)>& member) {
  const auto join = [&](int thread) {
    const bool before = std::exchange(in_region, true);
    member(thread, threads);
    in_region = before;
  };
  std::vector<std::future<void> > others;
  others.reserve(static_cast<std::size_t>(threads));
  for (int thread = 1; thread < threads; ++thread) {
    try {
      others.push_back(std::async(std::launch::async, join, thread));
    } catch (const std::system_error&) {  // no thread is to be had, so this one does its part later
      others.push_back(std::async(std::launch::deferred, join, thread));
    }
  }
  join(0);
  for (auto& other : others) other.get();
}
#endif

int default_threads() {
  // The machine's cores are counted, of which a container may get only a few.
  static const int quota = std::getenv("OMP_NUM_THREADS") == nullptr ? cpu_quota("") : 0;
  return std::min({most_threads(), max_threads, quota > 0 ? quota : max_threads});
}

}  // namespace

const char* thread_library() {
#ifdef _OPENMP
  return "OpenMP";
#else
  return "standard threads";
#endif
}

int cpu_quota(const std::string& root) {
  std::int64_t least = 0;
  std::ifstream groups(root + "/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {  // number:controllers:path
    const std::size_t first = line.find(':');
    const std::size_t second = line.find(':', first + 1);
    if (second == std::string::npos) continue;
    const std::string controllers = line.substr(first + 1, second - first - 1);
    const bool unified = controllers.empty();
    if (!unified && text(",", controllers, ",").find(",cpu,") == std::string::npos) continue;
    // Any group above may set the limit, and a container sees its own group as the top one.
    for (std::string path = line.substr(second + 1);; path.erase(path.rfind('/'))) {
      const std::string folder = text(root, "/sys/fs/cgroup", unified ? "" : "/cpu", path);
      std::int64_t quota = 0;  // "max" leaves it so
      std::int64_t period = 0;
      if (unified) {
        std::ifstream(folder + "/cpu.max") >> quota >> period;
      } else {
        std::ifstream(folder + "/cpu.cfs_quota_us") >> quota;
        std::ifstream(folder + "/cpu.cfs_period_us") >> period;
      }
      if (quota > 0 && period > 0) {
        const std::int64_t cores = (quota - 1) / period + 1;
        least = least == 0 ? cores : std::min(least, cores);
      }
      if (path.find('/') == std::string::npos) break;
    }
  }
  return static_cast<int>(std::min<std::int64_t>(least, max_threads));
}

void keep_callers_unbound() {
#ifdef _OPENMP
  unbinding = true;
  unbind();
#endif
}

int usable_threads(int requested) {
  if (requested < 0 || requested > max_threads) {
    refuse("threads=", requested, " is out of range. Give 1 to ", max_threads,
           ", or leave it out to use all cores.");
  }
  if (stays_alone()) return 1;
  return requested > 0 ? requested : default_threads();
}

void on_threads(int threads, const std::function<void(int, int)>& body) {
  if (threads <= 1) return body(0, 1);
  std::vector<std::exception_ptr> errors(static_cast<std::size_t>(threads));
  in_team(threads, [&](int thread, int size) {
    try {
      body(thread, size);
    } catch (...) {
      errors[static_cast<std::size_t>(thread)] = std::current_exception();
    }
  });
  for (const auto& error : errors) {
    if (error) std::rethrow_exception(error);
  }
}

void in_parts(std::size_t count, std::size_t grain, int threads,
              const std::function<void(std::size_t, std::size_t)>& body) {
  if (threads == 1) return body(0, count);
  const std::size_t grains = (count + grain - 1) / grain;
  const auto team = static_cast<int>(std::min(grains, static_cast<std::size_t>(threads)));
  on_threads(team, [&](int thread, int size) {
    const auto edge = [&](int t) {
      const std::size_t before = grains * static_cast<std::size_t>(t);
      return std::min(count, before / static_cast<std::size_t>(size) * grain);
    };
    body(edge(thread), edge(thread + 1));
  });
}

}  // namespace sobolstream::detail
