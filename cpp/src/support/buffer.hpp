#pragma once

#include <cstddef>
#include <new>
#include <vector>

namespace sobolstream::detail {

/// Asks for huge pages for a large allocation, since faulting in small ones outlasts filling them.
void advise_large(void* memory, std::size_t bytes);

/// Starts every allocation on a cache line, so that no vector load straddles two.
template <class T>
struct Aligned {
  using value_type = T;
  static constexpr std::align_val_t line{64};

  Aligned() = default;
  template <class U>
  explicit Aligned(const Aligned<U>& /*other*/) {}

  T* allocate(std::size_t n) {
    void* memory = ::operator new(n * sizeof(T), line);
    advise_large(memory, n * sizeof(T));
    return static_cast<T*>(memory);
  }
  /// Leaves new cells as they are, so that whoever fills them first also faults their pages in.
  template <class U>
  void construct(U* cell) {
    ::new (static_cast<void*>(cell)) U;
  }
  void deallocate(T* memory, std::size_t /*n*/) { ::operator delete(memory, line); }
  bool operator==(const Aligned& /*other*/) const { return true; }
  bool operator!=(const Aligned& /*other*/) const { return false; }
};

using Buffer = std::vector<double, Aligned<double>>;

}  // namespace sobolstream::detail
