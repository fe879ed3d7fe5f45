#include "simple_models.hpp"

namespace tb {
namespace {

// Nearer the vertical than this, a vector's bearing is mostly the error in tilt.
constexpr double kLeastHorizontalShare = 0.1;

/// The shortest turn that makes a unit vector point up.
Quaternion upright(const Vector3& u) {
  return u.z() > -1 ? Quaternion(1 + u.z(), u.y(), -u.x(), 0).normalized() : Quaternion(0, 1, 0, 0);
}

double bearing_error_rad(const Pointer& pointer, const Vector3& in_world, double offset_rad) {
  return wrap_angle(pointer.bearing_rad + offset_rad - std::atan2(in_world.x(), in_world.y()));
}

}  // namespace

HeadingModel::HeadingModel(const std::string& name, double sigma_rad, double offset_sigma_rad,
                           double offset_drift)
    : sigma_rad_(sigma_rad) {
  add_extra({.name = name + ".offset", .sigma = offset_sigma_rad, .random_walk = offset_drift});
}

void HeadingModel::evaluate(const Pointer& pointer, const Point& point, Residual& out) const {
  const Vector3 m = point.now.q_world_imu * vector(pointer.direction_imu);
  const double level_squared = m.head<2>().squaredNorm();
  if (level_squared <= kLeastHorizontalShare * kLeastHorizontalShare * m.squaredNorm()) return;
  out.add_rows(TB_AXIS_YAW, sigma_rad_);
  out.measured[0] = pointer.bearing_rad;
  out.residual[0] = bearing_error_rad(pointer, m, point.extras[0]);
  out.d_now.block<1, 3>(0, block::kAttitude) << m.x() * m.z() / level_squared,
      m.y() * m.z() / level_squared, -1;
  out.d_extras(0, 0) = -1;
}

void HeadingModel::align(const Pointer& pointer, Alignment& alignment) const {
  if ((alignment.free_axes & TB_AXIS_YAW) == 0) return;
  State& state = alignment.state;
  const Vector3 in_world = state.q_world_imu * vector(pointer.direction_imu);
  state.q_world_imu =
      about_z(-bearing_error_rad(pointer, in_world, alignment.extras[0])) * state.q_world_imu;
  alignment.set_axes |= TB_AXIS_YAW;
}

void TiltModel::evaluate(const Up& up, const Point& point, Residual& out) const {
  // As 2 tan(angle / 2) about the axis, which grows all the way to upside down.
  const Vector3 u = point.now.q_world_imu * vector(up.direction_imu);
  const double scale = 2 / std::max(1 + u.z(), 1e-6);
  Eigen::Matrix<double, 2, 3> by_up;
  by_up << 0, 1, -u.y() * scale / 2, -1, 0, u.x() * scale / 2;
  out.add_rows(kTilt, up.sigma_rad);
  out.measured.head<2>() = Eigen::Vector2d(up.direction_imu.data());
  out.residual.head<2>() << scale * u.y(), -scale * u.x();
  out.d_now.block<2, 3>(0, block::kAttitude) = scale * by_up * skew(u);
}

void TiltModel::align(const Up& up, Alignment& alignment) const {
  if ((alignment.free_axes & kTilt) != kTilt) return;
  State& state = alignment.state;
  state.q_world_imu = upright(state.q_world_imu * vector(up.direction_imu)) * state.q_world_imu;
  alignment.set_axes |= kTilt;
}

void RestModel::evaluate(const Rest& /*rest*/, const Point& point, Residual& out) const {
  for (unsigned i = 0; i < 3; ++i) out.add_rows(Axes{TB_AXIS_VX} << i, sigmas_mps_[i]);
  out.residual.head<3>() = -point.now.v_world_imu_mps;
  out.d_now.block<3, 3>(0, block::kVelocity).setIdentity();
}

}  // namespace tb
