#include "frame.hpp"

#include <array>

namespace tb::mavlink {
namespace {

using log::byte_at;

constexpr std::uint8_t kVersion1 = 0xFE;
constexpr std::uint8_t kVersion2 = 0xFD;
constexpr std::uint8_t kSigned = 1;
constexpr std::size_t kSignature = 13;

// CRC-16/MCRF4XX
constexpr auto kCrcTable = [] {
  std::array<std::uint16_t, 256> table{};
  for (std::uint32_t i = 0; i < table.size(); ++i) {
    std::uint32_t crc = i;
    for (int bit = 0; bit < 8; ++bit) crc = (crc >> 1U) ^ ((crc & 1U) * 0x8408U);
    table[i] = static_cast<std::uint16_t>(crc);
  }
  return table;
}();

}  // namespace

std::uint16_t checksum(log::Bytes bytes, std::uint8_t crc_extra) {
  std::uint32_t crc = 0xFFFF;
  const auto add = [&crc](std::uint8_t byte) {
    crc = (crc >> 8U) ^ kCrcTable[(crc ^ byte) & 0xFFU];
  };
  for (const char byte : bytes) add(static_cast<std::uint8_t>(byte));
  add(crc_extra);
  return static_cast<std::uint16_t>(crc);
}

std::optional<Frame> parse(log::Bytes bytes) {
  if (bytes.size() < 8) return {};
  const bool is_second = byte_at(bytes, 0) == kVersion2;
  if (is_second ? byte_at(bytes, 2) > kSigned : byte_at(bytes, 0) != kVersion1) return {};
  const std::size_t header = is_second ? 10 : 6;
  const std::size_t end = header + byte_at(bytes, 1);
  const std::size_t size = end + 2 + (is_second && byte_at(bytes, 2) == kSigned ? kSignature : 0);
  if (bytes.size() < size) return {};

  const std::size_t sender = is_second ? 5 : 3;
  const std::uint32_t id =
      is_second ? log::load<std::uint32_t>(&bytes[6]) >> 8U : byte_at(bytes, 5);
  const Definition* definition = definition_of(id);
  if (definition != nullptr && checksum(bytes.substr(1, end - 1), definition->crc_extra) !=
                                   log::load<std::uint16_t>(&bytes[end])) {
    return {};
  }
  return Frame{size,
               byte_at(bytes, sender),
               byte_at(bytes, sender + 1),
               id,
               definition,
               bytes.substr(header, end - header)};
}

}  // namespace tb::mavlink
