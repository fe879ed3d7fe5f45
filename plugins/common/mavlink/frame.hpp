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
const Definition* definition_named(std::string_view name);

/// A MAVLink 1 or 2 frame. Signatures are passed over, not verified.
struct Frame {
  std::size_t size = 0;
  std::uint8_t system;
  std::uint8_t component;
  std::uint8_t sequence;
  std::uint32_t id = 0;
  const Definition* definition;  ///< If it is null, the checksum could not be checked.
  log::Bytes payload;            ///< MAVLink 2 leaves out zeros at its end.
};

/// The frame that `bytes` start with; none if it is not whole, or its checksum is wrong.
std::optional<Frame> parse(log::Bytes bytes);

/// Writes it as MAVLink 2; or nothing, if it has no definition.
void pack(const Frame& frame, std::string& bytes);

/// Finds the frames in what a link receives, among any garbage.
class Splitter {
 public:
  /// No frame goes on past the end of a datagram.
  void add(log::Bytes bytes, bool is_datagram);
  /// Valid until the next `add`.
  std::optional<Frame> next();
  [[nodiscard]] std::uint64_t garbage_bytes() const { return garbage_bytes_; }

 private:
  std::string bytes_;
  std::size_t used_ = 0;
  bool is_datagram_ = false;
  std::uint64_t garbage_bytes_ = 0;
};

/// Of a frame from after its first byte to the end of its payload.
std::uint16_t checksum(log::Bytes bytes, std::uint8_t crc_extra);

}  // namespace tb::mavlink
