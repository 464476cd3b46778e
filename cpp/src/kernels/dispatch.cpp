#include "dispatch.hpp"

#include <atomic>
#include <cstdlib>

#include "kernels.hpp"
#include "support/message.hpp"

namespace sobolstream::kernels {

extern const Table baseline;
extern const Table avx2;
extern const Table avx512;

namespace {

std::vector<const Table*> tables() {
  std::vector<const Table*> found{&baseline};
#ifdef SOBOLSTREAM_X86_KERNELS
  __builtin_cpu_init();
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    found.push_back(&avx2);
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw")) {
      found.push_back(&avx512);
    }
  }
#endif
  return found;
}

const Table* named(const std::string& name) {
  for (const Table* table : tables()) {
    if (name == table->name) return table;
  }
  detail::refuse("The instruction set '", name, "' is not available here. Set SOBOLSTREAM_ISA to ",
                 "one of ", detail::joined(available()), ", or unset it.");
}

const Table* initial() {
  const char* wanted = std::getenv("SOBOLSTREAM_ISA");
  return wanted != nullptr && *wanted != 0 ? named(wanted) : tables().back();
}

std::atomic<const Table*>& current() {
  static std::atomic<const Table*> table{initial()};
  return table;
}

}  // namespace

const Table& active() { return *current().load(std::memory_order_relaxed); }

std::vector<std::string> available() {
  std::vector<std::string> names;
  for (const Table* table : tables()) names.emplace_back(table->name);
  return names;
}

void select(const std::string& name) { current().store(named(name)); }

}  // namespace sobolstream::kernels
