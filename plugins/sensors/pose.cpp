#include <fmt/format.h>

#include <numbers>
#include <tb/sensor.hpp>

#include "../common/models/pose_model.hpp"

namespace {

constexpr int kPosesChecked = 40;
constexpr double kLargestTiltRad = 0.5;

tb::PoseSettings read_settings(tb::Setup& setup) {
  return {
      tb::read_lever_arm(setup),
      tb::read_rotation(setup, "Roll, pitch and yaw of its body in the IMU frame"),
      setup.number("position_noise", 0.05, tb::positive("m"), "Of one pose, or one step"),
      setup.number("attitude_noise", 0.02, tb::positive("rad"), "Of one pose, or one step"),
      setup.number("position_drift", 0, tb::at_least(0, "m/sqrt(s)"), "How fast its frame wanders"),
      setup.number("yaw_drift", 0, tb::at_least(0, "rad/sqrt(s)"), "How fast its frame turns")};
}

/// Poses from VIO, SLAM, odometry or motion capture.
class PoseSensor final : public tb::Sensor {
 public:
  explicit PoseSensor(tb::Setup& setup)
      : settings_(read_settings(setup)),
        as_steps_(setup.choice("use", {"poses", "steps"},
                               "Fuse the poses, or only the motion between them") == "steps"),
        pose_model_(setup.name(), settings_),
        motion_model_(settings_) {
    read(setup, &PoseSensor::prepare, this);
    setup.subscribe({"imu", {"imu0.inertial"}, "Checks that its up is up", TB_READ_OPTIONAL},
                    &PoseSensor::feel_gravity, this);
    if (as_steps_) {
      motions_ = measure(setup, "motion", motion_model_);
    } else {
      poses_ = measure(setup, "pose", pose_model_);
    }
  }

 private:
  void prepare(const tb::Pose& raw) {
    // Many VIOs give the exact identity until they have started.
    if (last_.time_ns == tb::kNever && raw.p_frame_body_m == tb::Triple{} &&
        raw.q_frame_body == tb::Xyzw{0, 0, 0, 1}) {
      return;
    }
    tb::Pose pose = raw;
    const tb::Quaternion q = tb::quaternion(raw.q_frame_body);
    if (std::abs(q.norm() - 1) < 0.1) {
      pose.q_frame_body = tb::xyzw(q.normalized());
      check_gravity(q.normalized());
    } else {
      if (!std::isnan(q.norm()) && !std::exchange(warned_of_norm_, true)) {
        warn(fmt::format(
            "{} has a quaternion of length {:.3g}; of such poses, only the position is used",
            input(), q.norm()));
      }
      pose.q_frame_body.fill(tb::kAbsent);
    }
    if (as_steps_) {
      publish_step(pose);
    } else {
      poses_.publish(pose);
      last_ = pose;
    }
  }

  void publish_step(const tb::Pose& pose) {
    if (std::isnan(pose.q_frame_body[3])) return;
    if (last_.time_ns == tb::kNever) last_ = pose;
    const tb::Quaternion q_before_frame = tb::quaternion(last_.q_frame_body).conjugate();
    const tb::Vector3 step_m = tb::vector(pose.p_frame_body_m) - tb::vector(last_.p_frame_body_m);
    motions_.publish({pose.time_ns, tb::triple(q_before_frame * step_m),
                      tb::xyzw(q_before_frame * tb::quaternion(pose.q_frame_body)), pose.resets});
    last_ = pose;
  }

  void feel_gravity(const tb::Inertial& imu) { force_imu_mps2_ = imu.accel_mps2; }

  /// Turned into the sensor's frame, the specific force points up on average.
  void check_gravity(const tb::Quaternion& q_frame_body) {
    if (checked_ == kPosesChecked) return;
    force_sum_ += q_frame_body * settings_.q_imu_body.conjugate() * tb::vector(force_imu_mps2_);
    const double tilt_rad = std::atan2(force_sum_.head<2>().norm(), force_sum_.z());
    if (++checked_ < kPosesChecked || tilt_rad < kLargestTiltRad) return;
    warn(fmt::format(
        "gravity shows that the attitude of {0} is {1:.0f} degrees off. Check the order of "
        "its quaternion (source.{0}.quaternion), its frame (source.{0}.frame), and how it "
        "is mounted (rotation)",
        input(), tilt_rad * 180 / std::numbers::pi));
  }

  tb::PoseSettings settings_;
  bool as_steps_;
  tb::PoseModel pose_model_;
  tb::MotionModel motion_model_;
  tb::Output<tb::Pose> poses_;
  tb::Output<tb::Motion> motions_;
  tb::Pose last_{.time_ns = tb::kNever};
  tb::Triple force_imu_mps2_{};
  tb::Vector3 force_sum_ = tb::Vector3::Zero();
  int checked_ = 0;
  bool warned_of_norm_ = false;
};

}  // namespace

TB_PLUGIN(PoseSensor, "pose", "Poses from VIO, odometry or motion capture, in a frame of their own")
