#pragma once

#include <numbers>
#include <tb/message.hpp>

// From the frames of autopilots (north-east-down, forward-right-down) to ours.

namespace tb {

constexpr Triple enu_from_ned(const Triple& v) { return {v[1], v[0], -v[2]}; }
constexpr Triple flu_from_frd(const Triple& v) { return {v[0], -v[1], -v[2]}; }

/// q_enu_flu from q_ned_frd.
constexpr Xyzw enu_flu_from_ned_frd(const Xyzw& q) {
  constexpr double kHalf = std::numbers::sqrt2 / 2;
  const auto [x, y, z, w] = q;
  return {kHalf * (x + y), kHalf * (x - y), kHalf * (w - z), kHalf * (w + z)};
}

}  // namespace tb
