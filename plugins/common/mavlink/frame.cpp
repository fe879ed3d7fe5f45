#include "frame.hpp"

#include <array>
#include <utility>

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

bool starts_a_frame(log::Bytes bytes) {
  return byte_at(bytes, 0) == kVersion1 || byte_at(bytes, 0) == kVersion2;
}

/// By the first three bytes.
std::size_t claimed_size(log::Bytes bytes) {
  if (byte_at(bytes, 0) != kVersion2) return 8 + byte_at(bytes, 1);
  return 12 + byte_at(bytes, 1) + (byte_at(bytes, 2) == kSigned ? kSignature : 0);
}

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
  const std::size_t size = claimed_size(bytes);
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
               byte_at(bytes, sender - 1),
               id,
               definition,
               bytes.substr(header, end - header)};
}

void pack(const Frame& frame, std::string& bytes) {
  bytes.clear();
  if (frame.definition == nullptr) return;
  const auto add = [&](std::initializer_list<std::size_t> values) {
    for (const std::size_t value : values) bytes += static_cast<char>(value & 0xFFU);
  };
  log::Bytes payload = frame.payload;
  while (payload.size() > 1 && payload.back() == 0) payload.remove_suffix(1);
  const std::uint32_t id = frame.definition->id;
  add({kVersion2, payload.size(), 0, 0, frame.sequence, frame.system, frame.component, id, id >> 8U,
       id >> 16U});
  bytes += payload;
  const std::size_t crc = checksum(log::Bytes(bytes).substr(1), frame.definition->crc_extra);
  add({crc, crc >> 8U});
}

void Splitter::add(log::Bytes bytes, bool is_datagram) {
  bytes_.erase(0, std::exchange(used_, 0)) += bytes;
  is_datagram_ = is_datagram;
}

std::optional<Frame> Splitter::next() {
  for (; used_ < bytes_.size(); ++used_, ++garbage_bytes_) {
    const log::Bytes rest = log::Bytes(bytes_).substr(used_);
    if (!starts_a_frame(rest)) continue;
    if (!is_datagram_ && (rest.size() < 3 || rest.size() < claimed_size(rest))) return {};
    // With no checksum to go by, a false start could swallow real frames, or pass for the vehicle.
    const std::optional<Frame> frame = parse(rest);
    if (!frame || frame->definition == nullptr) continue;
    used_ += frame->size;
    return frame;
  }
  return {};
}

}  // namespace tb::mavlink
