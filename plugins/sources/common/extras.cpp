#include "extras.hpp"

#include "../../common/log/units.hpp"

namespace tb::table {

void Extras::complete(Pose& pose) const {
  auto& [x, y, z, w] = pose.q_frame_body;
  if (std::isfinite(roll_rad + pitch_rad + yaw_rad)) {
    pose.q_frame_body = log::from_roll_pitch_yaw(roll_rad, pitch_rad, yaw_rad);
  } else if (const double rest = 1 - (x * x) - (y * y) - (z * z); std::isnan(w) && rest > -1e-3) {
    w = std::sqrt(std::max(rest, 0.0));
  }
}

void Extras::complete(Gnss& gnss) const {
  Triple& v_mps = gnss.v_world_antenna_mps;
  // MAVLink's 65535 for an unknown course is far over a full turn.
  if (std::isfinite(speed_mps) && std::abs(course_rad) < 6.3) {
    v_mps = log::velocity_from_course(speed_mps, course_rad, v_mps[2]);
  }
  if (velocity_valid == 0) v_mps = kAbsentTriple;
}

}  // namespace tb::table
