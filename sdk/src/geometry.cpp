#include <numbers>
#include <tb/geometry.hpp>

namespace tb {

Quaternion exp_so3(const Vector3& rotation_rad) {
  const double square = rotation_rad.squaredNorm();
  double real = 1 - (square / 8) + (square * square / 384);
  double scale = 0.5 - (square / 48) + (square * square / 3840);
  if (square > 1e-4) {  // below, the series is exact to the last bit, and much faster
    const double angle = std::sqrt(square);
    real = std::cos(angle / 2);
    scale = std::sin(angle / 2) / angle;
  }
  return {real, scale * rotation_rad.x(), scale * rotation_rad.y(), scale * rotation_rad.z()};
}

Vector3 log_so3(const Quaternion& q) {
  const double sine = q.vec().norm();
  const double scale = sine < 1e-12 ? 2 : 2 * std::atan2(sine, std::abs(q.w())) / sine;
  return std::copysign(scale, q.w()) * q.vec();
}

Matrix3 left_jacobian_inverse(const Vector3& rotation_rad) {
  const double angle = rotation_rad.norm();
  const double second =
      angle < 1e-4 ? 1.0 / 12 : (1 - (angle / 2 / std::tan(angle / 2))) / (angle * angle);
  const Matrix3 cross = skew(rotation_rad);
  return Matrix3::Identity() - 0.5 * cross + second * cross * cross;
}

Quaternion about_z(double angle_rad) {
  return {std::cos(angle_rad / 2), 0, 0, std::sin(angle_rad / 2)};
}

double twist_about_z(const Quaternion& q) { return wrap_angle(2 * std::atan2(q.z(), q.w())); }

Quaternion from_roll_pitch_yaw(const Vector3& angles_rad) {
  return about_z(angles_rad.z()) * exp_so3({0, angles_rad.y(), 0}) *
         exp_so3({angles_rad.x(), 0, 0});
}

double wrap_angle(double angle_rad) { return std::remainder(angle_rad, 2 * std::numbers::pi); }

}  // namespace tb
