#pragma once

#include "../../common/log/contents.hpp"
#include "../../common/mcap/wire.hpp"

namespace tb::ros {

/// One topic's way from the wire to samples.
struct Converter {
  log::Stream* stream = nullptr;  ///< Null if it makes no samples of its own.
  /// Gets what follows the header. Returns false if the message does not fit its type.
  std::function<bool(Wire& wire, Time time_ns)> convert{};
};

/// All but the last part of a topic's name, with its slash.
inline std::string namespace_of(const std::string& topic) {
  return topic.substr(0, topic.rfind('/') + 1);
}

/// Whether the name holds one of the words, in any letter case.
inline bool mentions(std::string topic, std::initializer_list<std::string_view> words) {
  for (char& letter : topic)
    letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  return std::ranges::any_of(words,
                             [&](auto word) { return topic.find(word) != std::string::npos; });
}

/// Each takes a type such as `sensor_msgs/Imu`, and gives an empty converter if it is not its own.
Converter sensor_converter(log::Contents& contents, const std::string& topic,
                           std::string_view type);
Converter imaging_converter(log::Contents& contents, const std::string& topic,
                            std::string_view type);

}  // namespace tb::ros
