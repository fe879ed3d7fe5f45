#pragma once

#include <deque>
#include <tb/buffer.hpp>

#include "records.hpp"

// A recording is an MCAP file of CDR messages with ROS 2 definitions, which viewers decode. Each
// message has `time_ns`, `arrival_ns` and then its type's fields. The metadata of its channel
// describes that type, so that a recording can be replayed without the plugin that declared it.

namespace tb::mcap {

inline constexpr std::string_view kLibrary = "truebearing";
inline constexpr std::string_view kRecordingVersion = "1";

using Metadata = std::map<std::string, std::string>;

Metadata metadata_of(const Channel& channel);
/// Such as `truebearing/msg/CameraCalibration`.
std::string schema_name(const tb_type& type);
std::string schema_text(const tb_type& type);
void encode(const Message& message, std::string& out);

/// A channel as a recording describes it.
class RecordedChannel {
 public:
  /// Throws std::invalid_argument if the description is unsound, or of a later version.
  explicit RecordedChannel(const ChannelRecord& record);
  RecordedChannel(const RecordedChannel&) = delete;
  RecordedChannel& operator=(const RecordedChannel&) = delete;

  /// Valid until the next call; null if the bytes do not fit the type.
  const void* decode(log::Bytes bytes, Time& arrival_ns);

  std::string name;
  std::string sensor;
  std::uint32_t flags = 0;
  tb_type type{};

 private:
  void add_field(std::string_view line);

  std::deque<std::string> texts_;
  std::vector<tb_field> fields_;
  std::vector<Time> message_;  ///< Of times, for their alignment.
  std::vector<Buffer> buffers_;
};

}  // namespace tb::mcap
