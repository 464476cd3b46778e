// Little-endian 64-bit words with a checksum: the stuff of saved accumulators (docs/formats.md).
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <vector>

namespace sobolstream::detail {

using Bytes = std::vector<std::uint8_t>;

/// The CRC-32 of zlib and PNG.
std::uint32_t crc32(const std::uint8_t* data, std::size_t size);

class Writer {
 public:
  void word(std::uint64_t value) { words(&value, 1); }

  /// Integers or doubles.
  template <class T>
  void words(const T* values, std::size_t count) {
    static_assert(sizeof(T) == 8);
    std::size_t at = bytes_.size();
    bytes_.reserve(at + 8 * count + 8);  // with the checksum, so that a large array is not moved
    bytes_.resize(at + 8 * count);
    std::uint8_t* out = bytes_.data();
    for (std::size_t i = 0; i < count; ++i) {
      std::uint64_t bits = 0;
      std::memcpy(&bits, values + i, 8);
      for (int byte = 0; byte < 8; ++byte) out[at++] = static_cast<std::uint8_t>(bits >> 8 * byte);
    }
  }

  /// A length, then that many words.
  void list(const std::vector<std::uint64_t>& values) {
    word(values.size());
    words(values.data(), values.size());
  }

  /// The words so far, then their checksum.
  Bytes seal();

 private:
  Bytes bytes_;
};

class Reader {
 public:
  Reader(const std::uint8_t* data, std::size_t size) : data_(data), size_(size) {}

  std::uint64_t word() {
    std::uint64_t value = 0;
    words(&value, 1);
    return value;
  }

  template <class T>
  void words(T* values, std::size_t count) {
    static_assert(sizeof(T) == 8);
    expect(count);
    for (std::size_t i = 0; i < count; ++i, at_ += 8) {
      const std::uint64_t bits = word_at(at_);
      std::memcpy(values + i, &bits, 8);
    }
  }

  std::vector<std::uint64_t> list();
  /// Checks the checksum at the end, and takes it off.
  void unseal();
  /// Refuses unless that many words remain, so that a damaged length allocates nothing.
  void expect(std::uint64_t count) const;
  [[nodiscard]] std::size_t bytes_left() const { return size_ - at_; }

 private:
  [[nodiscard]] std::uint64_t word_at(std::size_t at) const {
    std::uint64_t bits = 0;
    for (std::size_t byte = 0; byte < 8; ++byte)
      bits |= std::uint64_t{data_[at + byte]} << 8 * byte;
    return bits;
  }

  const std::uint8_t* data_;
  std::size_t size_;
  std::size_t at_ = 0;
};

[[noreturn]] void refuse_damaged(const char* reason);

}  // namespace sobolstream::detail
