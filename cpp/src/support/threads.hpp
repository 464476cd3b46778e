// The threading policy. No other file knows about OpenMP.
#pragma once

#include <cstddef>
#include <functional>
#include <string>

namespace sobolstream::detail {

/// What runs the threads: "OpenMP" or "standard threads".
const char* thread_library();

/// How many threads a request gives: 0 asks for the default, within any CPU quota. It is one inside
/// a parallel region, and under OpenMP in a forked child, where libgomp may hang.
int usable_threads(int requested);

/// The cores' worth of time that Linux's control groups allow, rounded up, or 0 for no limit.
/// `root` is put before /proc and /sys.
int cpu_quota(const std::string& root);

/// Under OMP_PROC_BIND, OpenMP ties the thread that loads or calls it to one core, and each thread
/// and process that it starts inherits that core. This frees it, now and after every region.
void keep_callers_unbound();

/// Runs body(thread, team size) on a team of up to `threads`. Thread 0 is the caller's. An
/// exception is carried out of the region and thrown again.
void on_threads(int threads, const std::function<void(int, int)>& body);

/// Gives each thread one consecutive part of [0, count), cut at multiples of `grain`.
void in_parts(std::size_t count, std::size_t grain, int threads,
              const std::function<void(std::size_t, std::size_t)>& body);

}  // namespace sobolstream::detail
