#include "pose_model.hpp"

namespace tb {
namespace {

constexpr int kYaw = 3;

bool has_attitude(const Pose& pose) { return !std::isnan(pose.q_frame_body[3]); }

}  // namespace

PoseModel::PoseModel(const std::string& name, const PoseSettings& settings) : settings_(settings) {
  for (std::size_t i = 0; i < 3; ++i) {
    add_extra({.name = name + ".shift_" + std::string(kAxisNames[i]),
               .random_walk = settings.position_drift,
               .anchor_axis = Axes{TB_AXIS_X} << i});
  }
  add_extra({.name = name + ".yaw", .random_walk = settings.yaw_drift, .anchor_axis = TB_AXIS_YAW});
}

void PoseModel::evaluate(const Pose& pose, const Point& point, Residual& out) const {
  const Quaternion q_frame_world = about_z(point.extras[kYaw]);
  const Matrix3 R_frame_world = q_frame_world.toRotationMatrix();
  const Vector3 arm_m = point.now.q_world_imu * settings_.p_imu_body_m;
  const Vector3 turned_m = R_frame_world * (point.now.p_world_imu_m + arm_m);

  out.add_rows(kPosition, settings_.position_sigma_m);
  out.measured.head<3>() = vector(pose.p_frame_body_m);
  out.residual.head<3>() = vector(pose.p_frame_body_m) - turned_m - Vector3(point.extras.data());
  out.d_now.block<3, 3>(0, block::kPosition) = R_frame_world;
  out.d_now.block<3, 3>(0, block::kAttitude) = -R_frame_world * skew(arm_m);
  out.d_extras.block<3, 3>(0, 0).setIdentity();
  out.d_extras.block<3, 1>(0, kYaw) = Vector3::UnitZ().cross(turned_m);
  if (!has_attitude(pose)) return;

  const Quaternion measured = quaternion(pose.q_frame_body);
  const Vector3 error_rad = log_so3(
      measured * (q_frame_world * point.now.q_world_imu * settings_.q_imu_body).conjugate());
  const Matrix3 slope = left_jacobian_inverse(-error_rad);
  out.add_rows(kTilt, std::hypot(settings_.attitude_sigma_rad, settings_.tilt_sigma_rad));
  out.add_rows(TB_AXIS_YAW, settings_.attitude_sigma_rad);
  out.measured.segment<3>(3) = log_so3(measured);
  out.residual.segment<3>(3) = error_rad;
  out.d_now.block<3, 3>(3, block::kAttitude) = slope * R_frame_world;
  out.d_extras.block<3, 1>(3, kYaw) = slope.col(2);
}

void PoseModel::align(const Pose& pose, Alignment& alignment) const {
  State& state = alignment.state;
  double& yaw_rad = alignment.extras[kYaw];
  if (has_attitude(pose)) {
    const Quaternion q_frame_imu = quaternion(pose.q_frame_body) * settings_.q_imu_body.conjugate();
    const double twist_rad = twist_about_z(q_frame_imu * state.q_world_imu.conjugate());
    if ((alignment.anchor_axes & TB_AXIS_YAW) != 0) yaw_rad = twist_rad;
    // A tilt that is doubted must not replace the one that gravity has given.
    if ((alignment.free_axes & kAttitude) == kAttitude && settings_.tilt_sigma_rad == 0) {
      state.q_world_imu = about_z(-yaw_rad) * q_frame_imu;
      alignment.set_axes |= kAttitude;
    } else if ((alignment.free_axes & TB_AXIS_YAW) != 0) {
      state.q_world_imu = about_z(twist_rad - yaw_rad) * state.q_world_imu;
      alignment.set_axes |= TB_AXIS_YAW;
    }
  }

  Eigen::Map<Vector3> shift_m(alignment.extras.data());
  const auto gap_m = [&]() -> Vector3 {
    return vector(pose.p_frame_body_m) - shift_m -
           about_z(yaw_rad) * (state.p_world_imu_m + state.q_world_imu * settings_.p_imu_body_m);
  };
  const auto along = [](Axes axes, const Vector3& v) {
    return Vector3((axes & TB_AXIS_X) != 0 ? v.x() : 0, (axes & TB_AXIS_Y) != 0 ? v.y() : 0,
                   (axes & TB_AXIS_Z) != 0 ? v.z() : 0);
  };
  state.p_world_imu_m += along(alignment.free_axes, about_z(-yaw_rad) * gap_m());
  shift_m += along(alignment.anchor_axes, gap_m());
  alignment.set_axes |= alignment.free_axes & kPosition;
}

void MotionModel::evaluate(const Motion& motion, const Point& point, Residual& out) const {
  const Quaternion q_world_before = point.before.q_world_imu * settings_.q_imu_body;
  const Quaternion q_world_now = point.now.q_world_imu * settings_.q_imu_body;
  const Matrix3 R_before_world = q_world_before.conjugate().toRotationMatrix();
  const Vector3 arm_m = point.now.q_world_imu * settings_.p_imu_body_m;
  const Vector3 reach_m = point.now.p_world_imu_m + arm_m - point.before.p_world_imu_m;
  const Vector3 step_m = reach_m - point.before.q_world_imu * settings_.p_imu_body_m;

  // A step says how fast the vehicle moves and turns, and nothing of where it is or points.
  out.add_rows(kVelocity, settings_.position_sigma_m);
  out.measured.head<3>() = vector(motion.p_before_now_m);
  out.residual.head<3>() = vector(motion.p_before_now_m) - R_before_world * step_m;
  out.d_now.block<3, 3>(0, block::kPosition) = R_before_world;
  out.d_now.block<3, 3>(0, block::kAttitude) = -R_before_world * skew(arm_m);
  out.d_before.block<3, 3>(0, block::kPosition) = -R_before_world;
  out.d_before.block<3, 3>(0, block::kAttitude) = R_before_world * skew(reach_m);

  const Quaternion measured = quaternion(motion.q_before_now);
  const Vector3 error_rad = log_so3(measured * q_world_now.conjugate() * q_world_before);
  const Matrix3 slope = left_jacobian_inverse(-error_rad) * R_before_world;
  for (int i = 0; i < 3; ++i) out.add_rows(TB_AXIS_OTHER, settings_.attitude_sigma_rad);
  out.measured.segment<3>(3) = log_so3(measured);
  out.residual.segment<3>(3) = error_rad;
  out.d_now.block<3, 3>(3, block::kAttitude) = slope;
  out.d_before.block<3, 3>(3, block::kAttitude) = -slope;
}

}  // namespace tb
