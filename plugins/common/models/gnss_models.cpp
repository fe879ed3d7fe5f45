#include "gnss_models.hpp"

#include <tb/samples.hpp>

namespace tb {
namespace {

/// `smear` is how far the value may be off because the time stamp is.
void add_fix(const GnssVector& fix, Axes first_axis, const Vector3& predicted, const Vector3& smear,
             Residual& out) {
  out.add_rows(first_axis | (first_axis << 1U), fix.horizontal_sigma);
  if (!std::isnan(fix.value[2])) out.add_rows(first_axis << 2U, fix.vertical_sigma);
  out.measured.head<3>() = vector(fix.value);
  out.residual.head<3>() = vector(fix.value) - predicted;
  out.noise.topLeftCorner<3, 3>() += smear * smear.transpose();
}

void set_free(const GnssVector& fix, Axes first_axis, const Vector3& offset, Vector3& target,
              Alignment& alignment) {
  for (unsigned i = 0; i < 3; ++i) {
    if ((alignment.free_axes & (first_axis << i)) == 0 || std::isnan(fix.value[i])) continue;
    target[i] = fix.value[i] - offset[i];
    alignment.set_axes |= first_axis << i;
  }
}

/// A Gauss-Markov process that starts at zero, and grows to a sigma of one.
Extra unit_process(const std::string& name, double correlation_time_s) {
  return {.name = name,
          .random_walk = std::sqrt(2 / correlation_time_s),
          .correlation_time_s = correlation_time_s};
}

}  // namespace

GnssPositionModel::GnssPositionModel(const std::string& name, const GnssSettings& settings)
    : settings_(settings) {
  for (std::size_t i = 0; i < 3; ++i) {
    const double sigma_m = i < 2 ? settings.horizontal_wander_m : settings.vertical_wander_m;
    add_extra({.name = name + ".wander_" + std::string(kAxisNames[i]),
               .sigma = sigma_m,
               .random_walk = sigma_m * std::sqrt(2 / settings.wander_time_s),
               .correlation_time_s = settings.wander_time_s});
  }
  add_extra(unit_process(name + ".poor_z", settings.wander_time_s));
}

void GnssPositionModel::evaluate(const GnssVector& fix, const Point& point, Residual& out) const {
  const Vector3 arm_m = point.now.q_world_imu * settings_.p_imu_antenna_m;
  const Vector3 error_m =
      Vector3(point.extras.data()) + Vector3(0, 0, fix.admitted_sigma * point.extras[3]);
  add_fix(fix, TB_AXIS_X, point.now.p_world_imu_m + arm_m + error_m,
          settings_.timing_sigma_s * point.now.v_world_imu_mps, out);
  out.d_now.block<3, 3>(0, block::kPosition).setIdentity();
  out.d_now.block<3, 3>(0, block::kAttitude) = -skew(arm_m);
  out.d_extras.topLeftCorner<3, 3>().setIdentity();
  out.d_extras(2, 3) = fix.admitted_sigma;
}

void GnssPositionModel::align(const GnssVector& fix, Alignment& alignment) const {
  State& state = alignment.state;
  set_free(fix, TB_AXIS_X, state.q_world_imu * settings_.p_imu_antenna_m, state.p_world_imu_m,
           alignment);
}

GnssVelocityModel::GnssVelocityModel(const std::string& name, GnssSettings settings)
    : settings_(std::move(settings)) {
  add_extra(unit_process(name + ".poor_vz", settings_.wander_time_s / 3));
}

void GnssVelocityModel::evaluate(const GnssVector& fix, const Point& point, Residual& out) const {
  const State& now = point.now;
  const Matrix3 R_world_imu = now.q_world_imu.toRotationMatrix();
  const Vector3 swing_mps =
      R_world_imu * (now.gyro_radps - now.gyro_bias_radps).cross(settings_.p_imu_antenna_m);
  const Vector3 accel_mps2 = R_world_imu * now.accel_mps2 - Vector3(0, 0, kGravity);
  const Vector3 error_mps(0, 0, fix.admitted_sigma * point.extras[0]);
  add_fix(fix, TB_AXIS_VX, now.v_world_imu_mps + swing_mps + error_mps,
          settings_.timing_sigma_s * accel_mps2, out);
  out.d_now.block<3, 3>(0, block::kVelocity).setIdentity();
  out.d_now.block<3, 3>(0, block::kAttitude) = -skew(swing_mps);
  out.d_now.block<3, 3>(0, block::kGyroBias) = R_world_imu * skew(settings_.p_imu_antenna_m);
  out.d_extras(2, 0) = fix.admitted_sigma;
}

void GnssVelocityModel::align(const GnssVector& fix, Alignment& alignment) const {
  set_free(fix, TB_AXIS_VX, Vector3::Zero(), alignment.state.v_world_imu_mps, alignment);
}

}  // namespace tb
