#pragma once

#include <tb/abi/faults.h>

#include <array>
#include <cstdint>
#include <string_view>

namespace tb {

/// A set of `TB_AXIS_*` bits. The first nine are in the order of the error state.
using Axes = std::uint32_t;

inline constexpr Axes kHorizontal = TB_AXIS_X | TB_AXIS_Y;
inline constexpr Axes kPosition = kHorizontal | TB_AXIS_Z;
inline constexpr Axes kVelocity = TB_AXIS_VX | TB_AXIS_VY | TB_AXIS_VZ;
inline constexpr Axes kTilt = TB_AXIS_ROLL | TB_AXIS_PITCH;
inline constexpr Axes kAttitude = kTilt | TB_AXIS_YAW;
inline constexpr Axes kAllAxes = TB_AXES_ALL;

/// As configs spell them, in bit order.
inline constexpr std::array<std::string_view, 10> kAxisNames{"x",  "y",    "z",     "vx",  "vy",
                                                             "vz", "roll", "pitch", "yaw", "other"};

}  // namespace tb
