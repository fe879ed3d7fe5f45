#pragma once

#include <tb/model.hpp>

#include "slam/plane.hpp"

namespace tb::laser {

/// The IMU's x, y and heading in the world.
class PlanarModel final : public Model<Pose> {
 public:
  PlanarModel(double sigma_m, double sigma_rad) : sigma_m_(sigma_m), sigma_rad_(sigma_rad) {}

  void evaluate(const Pose& pose, const Point& point, Residual& out) const override {
    const Vector3 forward = point.now.q_world_imu * Vector3::UnitX();
    const double level = forward.head<2>().squaredNorm();
    out.add_rows(kHorizontal, sigma_m_);
    for (int i = 0; i < 2; ++i) {
      out.measured[i] = pose.p_frame_body_m[i];
      out.residual[i] = pose.p_frame_body_m[i] - point.now.p_world_imu_m[i];
      out.d_now(i, block::kPosition + i) = 1;
    }
    if (level < 0.01) return;  // nose up, it has no heading
    out.add_rows(TB_AXIS_YAW, sigma_rad_);
    out.measured[2] = yaw_of(pose.q_frame_body);
    out.residual[2] = wrapped(out.measured[2] - std::atan2(forward.y(), forward.x()));
    for (int i = 0; i < 2; ++i)
      out.d_now(2, block::kAttitude + i) = -forward[i] * forward.z() / level;
    out.d_now(2, block::kAttitude + 2) = 1;
  }

  void align(const Pose& pose, Alignment& alignment) const override {
    State& state = alignment.state;
    if ((alignment.free_axes & TB_AXIS_YAW) != 0) {
      state.q_world_imu =
          about_z(yaw_of(pose.q_frame_body) - yaw_of(xyzw(state.q_world_imu))) * state.q_world_imu;
    }
    if ((alignment.free_axes & TB_AXIS_X) != 0) state.p_world_imu_m.x() = pose.p_frame_body_m[0];
    if ((alignment.free_axes & TB_AXIS_Y) != 0) state.p_world_imu_m.y() = pose.p_frame_body_m[1];
    alignment.set_axes |= alignment.free_axes & (kHorizontal | TB_AXIS_YAW);
  }

 private:
  double sigma_m_;
  double sigma_rad_;
};

}  // namespace tb::laser
