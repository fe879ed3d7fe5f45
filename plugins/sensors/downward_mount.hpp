#pragma once

#include <tb/sensor.hpp>

#include "../common/models/height_models.hpp"

namespace tb {

inline DownwardMount read_downward_mount(Setup& setup) {
  return {read_lever_arm(setup),
          read_rotation(setup, "Roll, pitch and yaw in the IMU frame; at 0 it looks down"),
          setup.number("terrain_drift", 0.3, at_least(0, "m/sqrt(s)"),
                       "How fast the ground's height changes")};
}

}  // namespace tb
