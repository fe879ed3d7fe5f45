#pragma once

#include <string>
#include <string_view>

namespace tb::log {

/// Whether the channel holds what is said of a sensor, as `imu0.status` does.
inline bool is_beside_a_sensor(std::string_view channel) {
  return channel.ends_with(".status") || channel.ends_with(".announced") ||
         channel.ends_with(".score");
}

/// The sensor that an input channel speaks for.
inline std::string sensor_of(const std::string& channel) {
  return is_beside_a_sensor(channel) ? channel.substr(0, channel.rfind('.')) : channel;
}

}  // namespace tb::log
