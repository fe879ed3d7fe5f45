#pragma once

#include <Eigen/Core>
#include <Eigen/Geometry>
#include <tb/message.hpp>

// Names read from right to left: `R_world_imu` turns a vector in the IMU frame into the world
// frame, and `p_world_imu` is where the IMU is in the world.

namespace tb {

using Vector3 = Eigen::Vector3d;
using Matrix3 = Eigen::Matrix3d;
using Quaternion = Eigen::Quaterniond;

inline Vector3 vector(const Triple& v) { return {v[0], v[1], v[2]}; }
inline Quaternion quaternion(const Xyzw& q) { return {q[3], q[0], q[1], q[2]}; }
inline Triple triple(const Vector3& v) { return {v.x(), v.y(), v.z()}; }
inline Xyzw xyzw(const Quaternion& q) { return {q.x(), q.y(), q.z(), q.w()}; }

/// skew(a) b = a x b
inline Matrix3 skew(const Vector3& a) {
  Matrix3 m;
  m << 0, -a.z(), a.y(), a.z(), 0, -a.x(), -a.y(), a.x(), 0;
  return m;
}

Quaternion exp_so3(const Vector3& rotation_rad);
/// The shorter way round.
Vector3 log_so3(const Quaternion& q);
/// log(exp(d) exp(r)) = r + left_jacobian_inverse(r) d, for small d.
Matrix3 left_jacobian_inverse(const Vector3& rotation_rad);

Quaternion about_z(double angle_rad);
/// The angle of the turn about z that comes nearest to `q`. Unlike an Euler angle, it has no
/// trouble with an IMU whose x axis points up.
double twist_about_z(const Quaternion& q);
/// Rz(yaw) Ry(pitch) Rx(roll)
Quaternion from_roll_pitch_yaw(const Vector3& angles_rad);
/// Into [-pi, pi].
double wrap_angle(double angle_rad);

}  // namespace tb
