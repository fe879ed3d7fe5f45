#include "height_models.hpp"

namespace tb {
namespace {

constexpr int kHeight = block::kPosition + 2;
// Past 45 degrees a beam lands too far away for level ground to be a fair guess.
constexpr double kLeastCosine = 0.7;
constexpr double kLeastFlowRangeM = 0.2;

/// The range to the ground along the beam, and its slopes. That by terrain is -1 / cosine.
struct Beam {
  Beam(const DownwardMount& mount, const State& state, double terrain_m) {
    const Vector3 up = state.q_world_imu * mount.q_imu_sensor * Vector3::UnitZ();
    const Vector3 arm_m = state.q_world_imu * mount.p_imu_sensor_m;
    cosine = up.z();
    range_m = (state.p_world_imu_m.z() + arm_m.z() - terrain_m) / cosine;
    by_attitude = (arm_m - range_m * up).cross(Vector3::UnitZ()).transpose() / cosine;
  }

  double cosine;
  double range_m;
  Eigen::RowVector3d by_attitude;
};

/// Raises the vehicle by `gap_m` if its height is free, or else moves the sensor's own offset.
void align_height(double gap_m, double offset_sign, Alignment& alignment) {
  if ((alignment.free_axes & TB_AXIS_Z) != 0) {
    alignment.state.p_world_imu_m.z() += gap_m;
    alignment.set_axes |= TB_AXIS_Z;
  } else if ((alignment.anchor_axes & TB_AXIS_Z) != 0) {
    alignment.extras[0] += offset_sign * gap_m;
  }
}

}  // namespace

BaroNoise read_baro_noise(Setup& setup) {
  return {setup.number("noise", 1, positive("m"), "At rest"),
          setup.number("speed_noise", 0.012, at_least(0, "m/(m/s)^2"),
                       "More, by speed squared, where it is not corrected"),
          setup.number("drift", 0.15, at_least(0, "m/sqrt(s)"), "How fast its bias wanders")};
}

BaroModel::BaroModel(const std::string& name, const BaroNoise& noise) : noise_(noise) {
  add_extra({.name = name + ".bias", .random_walk = noise.drift, .anchor_axis = TB_AXIS_Z});
  if (noise.scale_sigma > 0) add_extra({.name = name + ".scale", .sigma = noise.scale_sigma});
}

void BaroModel::evaluate(const Height& baro, const Point& point, Residual& out) const {
  double sigma_m = noise_.sigma_m;
  if (!baro.is_corrected()) {
    sigma_m += noise_.sigma_per_speed_squared * point.now.v_world_imu_mps.squaredNorm();
  }
  out.add_rows(TB_AXIS_Z, std::isnan(baro.sigma_m) ? sigma_m : std::hypot(sigma_m, baro.sigma_m));
  out.measured[0] = baro.height_m;
  out.residual[0] = baro.height_m - point.now.p_world_imu_m.z() - point.extras[0];
  out.d_now(0, kHeight) = out.d_extras(0, 0) = 1;
  if (noise_.scale_sigma == 0 || !baro.is_corrected()) return;
  out.residual[0] -= point.extras[1] * baro.correction_m;
  out.d_extras(0, 1) = baro.correction_m;
}

void BaroModel::align(const Height& baro, Alignment& alignment) const {
  align_height(baro.height_m - alignment.state.p_world_imu_m.z() - alignment.extras[0], 1,
               alignment);
}

RangeModel::RangeModel(const DownwardMount& mount, double sigma_m, double sigma_per_m)
    : mount_(mount), sigma_m_(sigma_m), sigma_per_m_(sigma_per_m) {
  add_extra({.name = "terrain", .random_walk = mount.terrain_drift, .anchor_axis = TB_AXIS_Z});
}

void RangeModel::evaluate(const Distance& distance, const Point& point, Residual& out) const {
  const Beam beam(mount_, point.now, point.extras[0]);
  if (beam.cosine < kLeastCosine) return;
  out.add_rows(TB_AXIS_Z, sigma_m_ + (sigma_per_m_ * distance.range_m));
  out.measured[0] = distance.range_m;
  out.residual[0] = distance.range_m - beam.range_m;
  out.d_now(0, kHeight) = 1 / beam.cosine;
  out.d_now.block<1, 3>(0, block::kAttitude) = beam.by_attitude;
  out.d_extras(0, 0) = -1 / beam.cosine;
}

void RangeModel::align(const Distance& distance, Alignment& alignment) const {
  const Beam beam(mount_, alignment.state, alignment.extras[0]);
  align_height((distance.range_m - beam.range_m) * beam.cosine, -1, alignment);
}

FlowModel::FlowModel(const DownwardMount& mount, double sigma_radps)
    : mount_(mount), sigma_radps_(sigma_radps) {
  add_extra({.name = "terrain", .random_walk = mount.terrain_drift});
}

void FlowModel::evaluate(const Flow& flow, const Point& point, Residual& out) const {
  const State& now = point.now;
  const Beam beam(mount_, now, point.extras[0]);
  const bool own_range = flow.range_m > 0;
  const double range_m = own_range ? flow.range_m : beam.range_m;
  if (beam.cosine < kLeastCosine || range_m < kLeastFlowRangeM) return;

  const Matrix3 R_sensor_imu = mount_.q_imu_sensor.conjugate().toRotationMatrix();
  const Matrix3 R_imu_world = now.q_world_imu.conjugate().toRotationMatrix();
  const Vector3 rate_radps = now.gyro_radps - now.gyro_bias_radps;
  Eigen::Matrix<double, 2, 3> by_velocity;  // of the sensor, in the IMU frame
  by_velocity << R_sensor_imu.row(1) / range_m, -R_sensor_imu.row(0) / range_m;
  const Eigen::Vector2d sweep_radps =
      by_velocity * (R_imu_world * now.v_world_imu_mps + rate_radps.cross(mount_.p_imu_sensor_m));

  out.add_rows(TB_AXIS_VX | TB_AXIS_VY, sigma_radps_);
  out.measured.head<2>() = Eigen::Vector2d(flow.flow_radps.data());
  out.residual.head<2>() = out.measured.head<2>() - sweep_radps;
  out.d_now.block<2, 3>(0, block::kVelocity) = by_velocity * R_imu_world;
  out.d_now.block<2, 3>(0, block::kAttitude) =
      by_velocity * R_imu_world * skew(now.v_world_imu_mps);
  out.d_now.block<2, 3>(0, block::kGyroBias) = by_velocity * skew(mount_.p_imu_sensor_m);
  if (std::isnan(flow.gyro_radps[0] + flow.gyro_radps[1])) {
    out.residual.head<2>() -= R_sensor_imu.topRows<2>() * rate_radps;
    out.d_now.block<2, 3>(0, block::kGyroBias) -= R_sensor_imu.topRows<2>();
  } else {
    out.residual.head<2>() -= Eigen::Vector2d(flow.gyro_radps.data());
  }
  if (own_range) return;
  const Eigen::Vector2d by_range = -sweep_radps / range_m;
  out.d_now.block<2, 1>(0, kHeight) = by_range / beam.cosine;
  out.d_now.block<2, 3>(0, block::kAttitude) += by_range * beam.by_attitude;
  out.d_extras.block<2, 1>(0, 0) = -by_range / beam.cosine;
}

}  // namespace tb
