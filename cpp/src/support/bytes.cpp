#include "bytes.hpp"

#include <array>
#include <utility>

#include "message.hpp"

namespace sobolstream::detail {
namespace {

// Table k holds the effect of a byte that stands k places before the end of an 8-byte step.
constexpr auto crc_tables = [] {
  std::array<std::array<std::uint32_t, 256>, 8> tables{};
  for (std::uint32_t byte = 0; byte < 256; ++byte) {
    std::uint32_t crc = byte;
    for (auto& table : tables) {
      for (int bit = 0; bit < 8; ++bit) crc = (crc >> 1) ^ ((crc & 1) * 0xEDB88320);
      table[byte] = crc;
    }
  }
  return tables;
}();

}  // namespace

std::uint32_t crc32(const std::uint8_t* data, std::size_t size) {
  std::uint32_t crc = 0xFFFFFFFF;
  for (; size >= 8; size -= 8, data += 8) {
    const std::uint64_t before = crc;
    crc = 0;
    for (std::size_t k = 0; k < 8; ++k) crc ^= crc_tables[7 - k][(data[k] ^ before >> 8 * k) & 255];
  }
  for (std::size_t k = 0; k < size; ++k) crc = (crc >> 8) ^ crc_tables[0][(crc ^ data[k]) & 255];
  return ~crc;
}

Bytes Writer::seal() {
  word(crc32(bytes_.data(), bytes_.size()));
  return std::move(bytes_);
}

std::vector<std::uint64_t> Reader::list() {
  const std::uint64_t count = word();
  expect(count);
  std::vector<std::uint64_t> values(count);
  words(values.data(), values.size());
  return values;
}

void Reader::unseal() {
  expect(1);
  size_ -= 8;
  if (word_at(size_) != crc32(data_, size_)) refuse_damaged("its checksum does not match");
}

void Reader::expect(std::uint64_t count) const {
  if (count > bytes_left() / 8) refuse_damaged("it ends too early");
}

void refuse_damaged(const char* reason) {
  refuse("The saved accumulator is cut short or damaged: ", reason, ". Use another copy of it.");
}

}  // namespace sobolstream::detail
