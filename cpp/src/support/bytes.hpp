// Little-endian 64-bit words with a checksum: the stuff of saved accumulators and studies
// (docs/formats.md).
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <functional>
#include <string>
#include <utility>
#include <vector>

namespace sobolstream::detail {

using Bytes = std::vector<std::uint8_t>;

/// Takes the next piece of a stream of bytes.
using Sink = std::function<void(const std::uint8_t* data, std::size_t size)>;

/// The CRC-32 of zlib and PNG, continued from that of the bytes `before`.
std::uint32_t crc32(const std::uint8_t* data, std::size_t size, std::uint32_t before = 0);

/// Passes words on in small pieces, so that saving needs no second copy of the data.
class Writer {
 public:
  /// With no sink it only counts the bytes.
  explicit Writer(Sink sink = {}) : sink_(std::move(sink)) {}

  void word(std::uint64_t value) { words(&value, 1); }

  /// Integers or doubles.
  template <class T>
  void words(const T* values, std::size_t count) {
    static_assert(sizeof(T) == 8);
    size_ += 8 * count;
    for (std::size_t i = 0; i < count && sink_; ++i) {
      if (used_ == piece_.size()) flush();
      std::uint64_t bits = 0;
      std::memcpy(&bits, values + i, 8);
      std::uint8_t* out = &piece_[used_];
      for (int byte = 0; byte < 8; ++byte) out[byte] = static_cast<std::uint8_t>(bits >> 8 * byte);
      used_ += 8;
    }
  }

  /// A length, then that many words.
  template <class T>
  void list(const std::vector<T>& values) {
    word(values.size());
    words(values.data(), values.size());
  }
  /// Their number, and then each as its length and its bytes, padded to whole words.
  void texts(const std::vector<std::string>& texts);

  /// Ends the stream with its checksum, and returns its size in bytes.
  std::size_t seal();

 private:
  void flush();

  Sink sink_;
  std::array<std::uint8_t, 32768> piece_;
  std::size_t used_ = 0, size_ = 0;
  std::uint32_t crc_ = 0;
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

  template <class T = std::uint64_t>
  std::vector<T> list() {
    const std::uint64_t count = word();
    expect(count);
    std::vector<T> values(count);
    words(values.data(), values.size());
    return values;
  }
  std::vector<std::string> texts();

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
