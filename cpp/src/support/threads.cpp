#include "threads.hpp"

#include <algorithm>
#include <atomic>
#include <exception>
#include <vector>

#include "limits.hpp"
#include "message.hpp"

#ifdef _OPENMP
#include <omp.h>
#ifndef _WIN32
#include <pthread.h>
#endif
#endif

namespace sobolstream::detail {

#ifdef _OPENMP
namespace {

std::atomic<bool> forked{false};
#ifndef _WIN32
[[maybe_unused]] const int fork_watch = pthread_atfork(nullptr, nullptr, [] { forked = true; });
#endif

}  // namespace
#endif

int usable_threads(int requested) {
  if (requested < 0 || requested > max_threads) {
    refuse("threads=", requested, " is out of range. Give 1 to ", max_threads,
           ", or leave it out to use all cores.");
  }
#ifdef _OPENMP
  if (forked || omp_in_parallel() != 0) return 1;
  return requested > 0 ? requested : std::min(omp_get_max_threads(), max_threads);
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
