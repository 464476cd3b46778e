#include "threads.hpp"

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <cstdlib>
#include <exception>
#include <fstream>
#include <vector>

#include "limits.hpp"
#include "message.hpp"

#ifdef _OPENMP
#include <omp.h>
#ifndef _WIN32
#include <pthread.h>
#endif
#ifdef __linux__
#include <sched.h>
#endif
#endif

namespace sobolstream::detail {

#ifdef _OPENMP
namespace {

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

int default_threads() {
  // OpenMP counts the machine's cores, of which a container may get only a few.
  static const int quota = std::getenv("OMP_NUM_THREADS") == nullptr ? cpu_quota("") : 0;
  return std::min({omp_get_max_threads(), max_threads, quota > 0 ? quota : max_threads});
}

}  // namespace
#endif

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
#ifdef _OPENMP
  if (forked || omp_in_parallel() != 0) return 1;
  return requested > 0 ? requested : default_threads();
#else
  return 1;
#endif
}

void on_threads([[maybe_unused]] int threads, const std::function<void(int, int)>& body) {
#ifdef _OPENMP
  if (threads > 1) {
    std::vector<std::exception_ptr> errors(static_cast<std::size_t>(threads));
#pragma omp parallel num_threads(threads)
    {
      try {
        body(omp_get_thread_num(), omp_get_num_threads());
      } catch (...) {
        errors[static_cast<std::size_t>(omp_get_thread_num())] = std::current_exception();
      }
    }
    has_team = true;
    if (unbinding) unbind();
    for (const auto& error : errors) {
      if (error) std::rethrow_exception(error);
    }
    return;
  }
#endif
  body(0, 1);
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
