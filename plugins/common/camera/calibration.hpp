#pragma once

#include <tb/imaging.hpp>
#include <tb/setup.hpp>

namespace tb::camera {

struct Calibrations {
  std::map<std::string, CameraCalibration> by_name;  ///< Such as cam0.
  std::map<std::string, std::string> topics{};       ///< By name, where there is a `rostopic`.

  /// Of the camera with that topic, or with its compressed twin. Null if there is none.
  [[nodiscard]] const CameraCalibration* of_topic(std::string_view topic) const {
    const auto plain = [](std::string_view it) {
      if (it.starts_with('/')) it.remove_prefix(1);
      return it.substr(0, it.rfind("/compressed"));
    };
    for (const auto& [name, own] : topics) {
      if (plain(own) == plain(topic)) return &by_name.at(name);
    }
    return nullptr;
  }
};

/// From a Kalibr camchain, or from a EuRoC sensor.yaml, whose one camera is then named `lone`.
/// Throws BadInput, naming the file and the line.
Calibrations read_calibrations(const std::filesystem::path& path, const std::string& lone = "cam0");

/// Declares the parameter `calibration`, and reads that file if it is given.
Calibrations given_calibrations(Setup& setup, const std::string& lone = "cam0");

}  // namespace tb::camera
