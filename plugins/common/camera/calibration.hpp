#pragma once

#include <tb/imaging.hpp>
#include <tb/setup.hpp>

namespace tb::camera {

/// By the camera's name, such as cam0.
using Calibrations = std::map<std::string, CameraCalibration>;

/// From a Kalibr camchain, or from a EuRoC sensor.yaml, whose one camera is then named `lone`.
/// Throws BadInput, naming the file and the line.
Calibrations read_calibrations(const std::filesystem::path& path, const std::string& lone = "cam0");

/// Declares the parameter `calibration`, and reads that file if it is given.
Calibrations given_calibrations(Setup& setup, const std::string& lone = "cam0");

}  // namespace tb::camera
