#pragma once

#include <tb/samples.hpp>

#include "bag.hpp"

namespace tb::ros {

/// Imu messages. A camera such as a RealSense gives its gyro and its accelerometer as two topics at
/// different rates; these are joined, with the acceleration interpolated to the gyro's stamps.
class Imus {
 public:
  Imus(log::Contents& contents, Bag& bag) : log_(&contents), bag_(&bag) {}

  Converter converter(const std::string& topic);

 private:
  struct Halves {
    std::deque<Imu> gyro;
    std::deque<Imu> accel;
  };

  void join_halves(Halves& halves, log::Stream& stream);

  log::Contents* log_;
  Bag* bag_;
  std::map<std::string, Halves> halves_;  ///< By the gyro's topic.
};

}  // namespace tb::ros
