#pragma once

#include <tb/axes.hpp>

// A position and its velocity check and stand in for each other. Height says nothing of either.
// So the guard reasons in three directions: level, vertical, and all the rest.

namespace tb {

inline constexpr Axes kLevelAxes = kHorizontal | TB_AXIS_VX | TB_AXIS_VY;
inline constexpr Axes kVerticalAxes = TB_AXIS_Z | TB_AXIS_VZ;
inline constexpr Axes kMotionAxes = kLevelAxes | kVerticalAxes;

/// All axes of each direction that these touch.
constexpr Axes directions_of(Axes axes) {
  Axes all = 0;
  for (const Axes direction : {kLevelAxes, kVerticalAxes, kAllAxes & ~kMotionAxes}) {
    if ((axes & direction) != 0) all |= direction;
  }
  return all;
}

}  // namespace tb
