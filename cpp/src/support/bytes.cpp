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

std::uint32_t crc32(const std::uint8_t* data, std::size_t size, std::uint32_t before) {
  std::uint32_t crc = ~before;
  for (; size >= 8; size -= 8, data += 8) {
    const std::uint64_t last = crc;
    crc = 0;
    for (std::size_t k = 0; k < 8; ++k) crc ^= crc_tables[7 - k][(data[k] ^ last >> 8 * k) & 255];
  }
  for (std::size_t k = 0; k < size; ++k) crc = (crc >> 8) ^ crc_tables[0][(crc ^ data[k]) & 255];
  return ~crc;
}

void Writer::flush() {
  if (used_ == 0) return;
  crc_ = crc32(piece_.data(), used_, crc_);
  sink_(piece_.data(), std::exchange(used_, 0));
}

void Writer::texts(const std::vector<std::string>& texts) {
  word(texts.size());
  for (const std::string& one : texts) {
    std::vector<std::uint64_t> packed((one.size() + 7) / 8);
    for (std::size_t i = 0; i < one.size(); ++i) {
      packed[i / 8] |= std::uint64_t{static_cast<unsigned char>(one[i])} << 8 * (i % 8);
    }
    word(one.size());
    words(packed.data(), packed.size());
  }
}

std::size_t Writer::seal() {
  flush();
  word(crc_);
  flush();
  return size_;
}

std::vector<std::string> Reader::texts() {
  const std::uint64_t count = word();
  expect(count);
  std::vector<std::string> texts(count);
  for (std::string& one : texts) {
    const std::uint64_t length = word();
    const std::uint64_t padded = length / 8 + (length % 8 != 0 ? 1 : 0);
    expect(padded);
    one.assign(data_ + at_, data_ + at_ + length);
    at_ += 8 * padded;
  }
  return texts;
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
  refuse("The saved state is cut short or damaged: ", reason, ". Use another copy of it.");
}

}  // namespace sobolstream::detail
