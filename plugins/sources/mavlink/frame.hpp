#pragma once

#include <optional>

#include "../log/bytes.hpp"

namespace tb::mavlink {

inline constexpr std::size_t kLongestFrame = 280;

struct Definition {
  std::uint32_t id;
  std::uint8_t crc_extra;  ///< Stands for the message's layout in its checksum.
  const char* name;
};

/// Null for a message of another dialect.
const Definition* definition_of(std::uint32_t id);

/// A MAVLink 1 or 2 frame. Signatures are passed over, not verified.
struct Frame {
  std::size_t size;
  std::uint8_t system;
  std::uint8_t component;
  std::uint32_t id;
  const Definition* definition;  ///< If it is null, the checksum could not be checked.
  log::Bytes payload;            ///< MAVLink 2 leaves out zeros at its end.
};

/// The frame that `bytes` start with; none if it is not whole, or its checksum is wrong.
std::optional<Frame> parse(log::Bytes bytes);

/// Of a frame from after its first byte to the end of its payload.
std::uint16_t checksum(log::Bytes bytes, std::uint8_t crc_extra);

}  // namespace tb::mavlink
