#include "rest_models.hpp"

#include <tb/samples.hpp>

namespace tb {

void GyroBiasModel::evaluate(const MeanReading& rate, const Point& point, Residual& out) const {
  for (int i = 0; i < 3; ++i) out.add_rows(TB_AXIS_OTHER, rate.sigma);
  out.measured.head<3>() = vector(rate.mean);
  out.residual.head<3>() = vector(rate.mean) - point.now.gyro_bias_radps;
  out.d_now.block<3, 3>(0, block::kGyroBias).setIdentity();
}

void GravityModel::evaluate(const MeanReading& force, const Point& point, Residual& out) const {
  const Matrix3 R_imu_world = point.now.q_world_imu.conjugate().toRotationMatrix();
  const Vector3 up_mps2(0, 0, kGravity);
  out.add_rows(kTilt | TB_AXIS_OTHER, force.sigma);
  out.measured.head<3>() = vector(force.mean);
  out.residual.head<3>() = vector(force.mean) - R_imu_world * up_mps2 - point.now.accel_bias_mps2;
  out.d_now.block<3, 3>(0, block::kAttitude) = R_imu_world * skew(up_mps2);
  out.d_now.block<3, 3>(0, block::kAccelBias).setIdentity();
}

StartModel::StartModel(const std::string& name, Axes axes, double sigma_m) : sigma_m_(sigma_m) {
  for (unsigned i = 0; i < 3; ++i) {
    if ((axes & (1U << i)) == 0) continue;
    held_.push_back(i);
    add_extra({.name = name + "." + std::string(kAxisNames[i]), .anchor_axis = 1U << i});
  }
}

void StartModel::evaluate(const AtStart& /*at_start*/, const Point& point, Residual& out) const {
  for (unsigned row = 0; row < held_.size(); ++row) {
    const unsigned i = held_[row];
    out.add_rows(1U << i, sigma_m_);
    out.residual[row] = point.extras[row] - point.now.p_world_imu_m[i];
    out.d_now(row, block::kPosition + i) = 1;
    out.d_extras(row, row) = -1;
  }
}

void StartModel::align(const AtStart& /*at_start*/, Alignment& alignment) const {
  for (unsigned row = 0; row < held_.size(); ++row) {
    const Axes axis = 1U << held_[row];
    double& position_m = alignment.state.p_world_imu_m[held_[row]];
    if ((alignment.free_axes & axis) != 0) {
      position_m = alignment.extras[row];
      alignment.set_axes |= axis;
    } else if ((alignment.anchor_axes & axis) != 0) {
      alignment.extras[row] = position_m;
    }
  }
}

}  // namespace tb
