#pragma once

#include "../../common/log/contents.hpp"
#include "../../common/mcap/wire.hpp"
#include "clocks.hpp"
#include "units.hpp"

namespace tb::ros {

/// One topic's way from the wire to samples.
struct Converter {
  log::Stream* stream = nullptr;  ///< Null if it makes no samples of its own.
  /// Gets what follows the header. Returns false if the message does not fit its type.
  std::function<bool(Wire& wire, Time time_ns)> convert{};
};

/// What the first survey learns of a topic, and what the later passes do to its samples.
struct Notes {
  log::Stream* stream = nullptr;
  Clocks::Track* clock = nullptr;
  std::string frame;                           ///< Its first `frame_id` that is not empty.
  std::string child_frame;                     ///< Of the body that a pose is of, if it names one.
  std::map<std::string, Quantity> quantities;  ///< By field, as in `gyro`.
  Windows rates;                               ///< Of a gyro.
  Windows bearings;  ///< Of some direction that is fixed in the world, as the body sees it.
  bool has_gyro = false;
  bool has_accel = false;
  const char* lacks = nullptr;  ///< What some Imu messages say that they do not hold.
  bool has_climb = false;       ///< A velocity's z is not always 0.

  std::string other_half;  ///< The gyro's topic of an accelerometer alone, and the other way round.
  std::optional<Xyzw> turn;  ///< An IMU's into the first IMU's axes; a pose's into a level frame.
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

struct Bag;

/// Each takes a type such as `sensor_msgs/Imu`, and gives an empty converter if it is not its own.
Converter sensor_converter(log::Contents& contents, Bag& bag, const std::string& topic,
                           std::string_view type);
Converter imaging_converter(log::Contents& contents, const std::string& topic,
                            std::string_view type);

}  // namespace tb::ros
