#pragma once

#include <optional>
#include <tb/samples.hpp>

#include "frames.hpp"

namespace tb::log {

inline constexpr double kDegree = std::numbers::pi / 180;
inline constexpr double kGauss = 1e-4;
inline constexpr double kZeroCelsiusK = 273.15;

/// Of R = Rz(yaw) Ry(pitch) Rx(roll).
inline Xyzw from_roll_pitch_yaw(double roll_rad, double pitch_rad, double yaw_rad) {
  const double cr = std::cos(roll_rad / 2);
  const double sr = std::sin(roll_rad / 2);
  const double cp = std::cos(pitch_rad / 2);
  const double sp = std::sin(pitch_rad / 2);
  const double cy = std::cos(yaw_rad / 2);
  const double sy = std::sin(yaw_rad / 2);
  return {(sr * cp * cy) - (cr * sp * sy), (cr * sp * cy) + (sr * cp * sy),
          (cr * cp * sy) - (sr * sp * cy), (cr * cp * cy) + (sr * sp * sy)};
}

/// q_enu_flu from an autopilot's Euler angles.
inline Xyzw attitude_from_ned_euler(double roll_rad, double pitch_rad, double yaw_rad) {
  return enu_flu_from_ned_frd(from_roll_pitch_yaw(roll_rad, pitch_rad, yaw_rad));
}

/// A vector of the body, in the frame.
inline Triple rotate(const Xyzw& q_frame_body, const Triple& v) {
  const auto [x, y, z, w] = q_frame_body;
  const Triple t{2 * ((y * v[2]) - (z * v[1])), 2 * ((z * v[0]) - (x * v[2])),
                 2 * ((x * v[1]) - (y * v[0]))};
  return {v[0] + (w * t[0]) + (y * t[2]) - (z * t[1]), v[1] + (w * t[1]) + (z * t[0]) - (x * t[2]),
          v[2] + (w * t[2]) + (x * t[1]) - (y * t[0])};
}

/// The course is clockwise from north.
inline Triple velocity_from_course(double speed_mps, double course_rad, double up_mps) {
  return {speed_mps * std::sin(course_rad), speed_mps * std::cos(course_rad), up_mps};
}

/// Autopilots give their attitude more often than their position, so that is moved to its time.
inline Pose carried_forward(Pose pose, Time time_ns, const Xyzw& q_frame_body) {
  for (std::size_t i = 0; i < 3; ++i) {
    const double step_m = pose.v_frame_body_mps[i] * to_seconds(time_ns - pose.time_ns);
    if (std::isfinite(step_m)) pose.p_frame_body_m[i] += step_m;
  }
  pose.time_ns = time_ns;
  pose.q_frame_body = q_frame_body;
  return pose;
}

/// East, north and up from the first place that it is given, by the WGS 84 radii there. Like the
/// autopilots' own local frames, it is flat.
class LocalFrame {
 public:
  Triple operator()(double latitude_rad, double longitude_rad, double altitude_m) {
    constexpr double kEquatorM = 6378137;
    constexpr double kEccentricitySquared = 6.69437999014e-3;
    if (!origin_) origin_ = {latitude_rad, longitude_rad, altitude_m};
    const auto [latitude, longitude, altitude] = *origin_;
    const double w = 1 - (kEccentricitySquared * std::pow(std::sin(latitude), 2));
    const double east_radius_m = kEquatorM / std::sqrt(w);
    return {std::remainder(longitude_rad - longitude, 360 * kDegree) * east_radius_m *
                std::cos(latitude),
            (latitude_rad - latitude) * east_radius_m * (1 - kEccentricitySquared) / w,
            altitude_m - altitude};
  }

 private:
  std::optional<Triple> origin_;
};

}  // namespace tb::log
