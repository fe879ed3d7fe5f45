#pragma once

#include <tb/model.hpp>
#include <tb/samples.hpp>

namespace tb {

/// What is known about a sensor of poses.
struct PoseSettings {
  Vector3 p_imu_body_m = Vector3::Zero();
  Quaternion q_imu_body = Quaternion::Identity();
  double position_sigma_m = 0;
  double attitude_sigma_rad = 0;
  double position_drift = 0;  ///< m/sqrt(s)
  double yaw_drift = 0;       ///< rad/sqrt(s)
  double tilt_sigma_rad = 0;  ///< Adds to the attitude's, in roll and pitch.
};

/// The pose of a body in the sensor's own frame, which is the world turned about z and shifted:
///   p = Rz(yaw) (p_world_imu + R_world_imu p_imu_body) + shift
///   R = Rz(yaw) R_world_imu R_imu_body
/// Shift and yaw are extra states. They wander as the sensor drifts, and step when it is anchored.
class PoseModel final : public Model<Pose> {
 public:
  PoseModel(const std::string& name, const PoseSettings& settings);

  void evaluate(const Pose& pose, const Point& point, Residual& out) const override;
  void align(const Pose& pose, Alignment& alignment) const override;

 private:
  PoseSettings settings_;
};

/// How a body moved between two poses, seen from the first. It needs no frame, so it suits
/// odometry whose error grows with every step.
struct Motion {
  Time time_ns = 0;
  Triple p_before_now_m{};
  Xyzw q_before_now{0, 0, 0, 1};
  std::uint32_t resets = 0;

  static constexpr const char* kType = "motion";
  static void describe(Fields<Motion>& f) {
    f.add("p", &Motion::p_before_now_m, "m");
    f.add("q", &Motion::q_before_now);
    f.add("resets", &Motion::resets);
  }
};

class MotionModel final : public Model<Motion> {
 public:
  explicit MotionModel(PoseSettings settings) : Model(2), settings_(std::move(settings)) {}

  void evaluate(const Motion& motion, const Point& point, Residual& out) const override;

 private:
  PoseSettings settings_;
};

}  // namespace tb
