#include "dispatch.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdlib>

#include "kernels.hpp"
#include "support/message.hpp"

#if defined(SOBOLSTREAM_X86_KERNELS) && defined(_MSC_VER)
#include <intrin.h>
#elif defined(SOBOLSTREAM_X86_KERNELS)
#include <cpuid.h>
#endif

namespace sobolstream::kernels {

extern const Table baseline;
extern const Table avx2;
extern const Table avx512;

namespace {

#ifdef SOBOLSTREAM_X86_KERNELS
/// EAX, EBX, ECX and EDX for a leaf.
std::array<unsigned, 4> cpuid(unsigned leaf) {
  std::array<unsigned, 4> r{};
#ifdef _MSC_VER
  __cpuidex(reinterpret_cast<int*>(r.data()), static_cast<int>(leaf), 0);
#else
  __cpuid_count(leaf, 0, r[0], r[1], r[2], r[3]);
#endif
  return r;
}

/// Which registers the system saves when it switches threads.
unsigned saved_registers() {
#if defined(_MSC_VER) && !defined(__clang__)
  return static_cast<unsigned>(_xgetbv(0));
#else
  unsigned low = 0;
  __asm__ volatile("xgetbv" : "=a"(low) : "c"(0) : "edx");
  return low;
#endif
}

bool has(unsigned word, std::initializer_list<int> bits) {
  return std::all_of(bits.begin(), bits.end(), [&](int bit) { return (word >> bit & 1) != 0; });
}
#endif

std::vector<const Table*> tables() {
  std::vector<const Table*> found{&baseline};
#ifdef SOBOLSTREAM_X86_KERNELS
  // The bits are from Intel's Software Developer's Manual, volume 2, under CPUID.
  if (cpuid(0)[0] < 7 || !has(cpuid(1)[2], {12, 27, 28})) return found;  // FMA, XGETBV, AVX
  const unsigned features = cpuid(7)[1];
  if (!has(features, {5}) || !has(saved_registers(), {1, 2})) return found;
  found.push_back(&avx2);
  if (has(features, {16, 17, 30, 31}) && has(saved_registers(), {5, 6, 7})) {  // F, DQ, BW, VL
    found.push_back(&avx512);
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
