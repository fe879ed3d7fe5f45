#pragma once

#include "parameters.hpp"

// What PX4's and ArduPilot's parameters say of a vehicle, whichever format carried them.

namespace tb::autopilot {

enum class Vehicle : std::uint8_t { kUnknown, kMultirotor, kFixedWing, kVtol, kHelicopter, kRover };

Vehicle vehicle_of_mav_type(double mav_type);
/// From the line with which ArduPilot names its firmware.
Vehicle vehicle_of_banner(std::string_view text);
/// ArduPilot calls a VTOL a plane and a helicopter a copter; its parameters tell them apart.
Vehicle refined(Vehicle stated, const Parameters& parameters);
/// As in `fixed_wing`; empty if it is unknown.
const char* name_of(Vehicle vehicle);

struct Sensor {
  std::string family;     ///< As in `gnss`.
  int instance = 0;       ///< As the autopilot counts them.
  double device_id = 0;   ///< PX4's, if it is known.
  bool is_first = false;  ///< It is the first of its family among our channels.
};

/// By the keys of a sensor's table, in our frames and units. A list's elements are `KEY.0`, ...
using Settings = std::map<std::string, double>;

/// Only what the autopilot really uses: none that is unset, switched off or absurd.
Settings settings_of(const Sensor& sensor, const Parameters& parameters);
/// The same for the `drag` sensor.
Settings drag_settings(const Parameters& parameters);

}  // namespace tb::autopilot
