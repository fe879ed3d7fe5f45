#include <fmt/format.h>

#include <numbers>
#include <tb/sensor.hpp>

#include "../../common/models/pose_model.hpp"
#include "time_offset.hpp"

namespace {

constexpr int kPosesChecked = 40;
constexpr double kLargestTiltRad = 0.5;
constexpr tb::Time kForceMemoryNs = 100'000'000;
constexpr tb::Time kNotableDelayNs = 50'000'000;

tb::PoseSettings read_settings(tb::Setup& setup) {
  return {
      tb::read_lever_arm(setup),
      tb::read_rotation(setup, "Roll, pitch and yaw of its body in the IMU frame"),
      setup.number("position_noise", 0.05, tb::positive("m"), "Of one pose, or one step"),
      setup.number("attitude_noise", 0.02, tb::positive("rad"), "Of one pose, or one step"),
      setup.number("position_drift", 0, tb::at_least(0, "m/sqrt(s)"), "How fast its frame wanders"),
      setup.number("yaw_drift", 0, tb::at_least(0, "rad/sqrt(s)"), "How fast its frame turns"),
      setup.number("tilt_noise", 0, tb::at_least(0, "rad"), "More, in roll and pitch")};
}

/// Poses from VIO, SLAM, odometry or motion capture.
class PoseSensor final : public tb::Sensor {
 public:
  explicit PoseSensor(tb::Setup& setup)
      : settings_(read_settings(setup)),
        as_steps_(setup.choice("use", {"poses", "steps"},
                               "Fuse the poses, or only the motion between them") == "steps"),
        learns_delay_(
            setup.flag("learn_delay", true,
                       "Find what is left of its delay, up to 0.5 s either way, from the gyro")),
        pose_model_(setup.name(), settings_),
        motion_model_(settings_) {
    read(setup, &PoseSensor::prepare, this);
    setup.subscribe(
        {"imu", {"imu0.inertial"}, "Checks its stamps, and that its up is up", TB_READ_OPTIONAL},
        &PoseSensor::take_imu, this);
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
      const tb::Quaternion q_frame_imu = q.normalized() * settings_.q_imu_body.conjugate();
      if (learns_delay_) offset_.add_attitude(pose.time_ns, q_frame_imu);
      if (!has_started(q_frame_imu) && !as_steps_) return;
    } else {
      if (!std::isnan(q.norm()) && !std::exchange(warned_of_norm_, true)) {
        warn(fmt::format(
            "{} has a quaternion of length {:.3g}; of such poses, only the position is used",
            input(), q.norm()));
      }
      pose.q_frame_body.fill(tb::kAbsent);
    }
    pose.time_ns -= offset_.delay_ns();
    early_.push_back(pose);
    release(raw.time_ns);
  }

  /// A pose that was stamped early waits for its time, since no estimator can take it before.
  void release(tb::Time until_ns) {
    for (; !early_.empty() && early_.front().time_ns <= until_ns; early_.pop_front()) {
      const tb::Pose& pose = early_.front();
      if (pose.time_ns < last_.time_ns) continue;  // the delay has just grown
      if (as_steps_) {
        publish_step(pose);
      } else {
        poses_.publish(pose);
        last_ = pose;
      }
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

  void take_imu(const tb::Inertial& imu) {
    const tb::Time step_ns =
        std::min(imu.time_ns - std::exchange(imu_ns_, imu.time_ns), kForceMemoryNs);
    force_imu_mps2_ += tb::to_seconds(step_ns) / tb::to_seconds(kForceMemoryNs) *
                       (tb::vector(imu.accel_mps2) - force_imu_mps2_);
    if (learns_delay_) offset_.add_gyro(imu.time_ns, tb::vector(imu.gyro_radps));
    release(imu.time_ns + step_ns);  // or it would come just after the next sample, and be late
  }

  /// The first pose fixes the estimator's frame and tilt, so it must be a real one: turned into the
  /// sensor's frame, the specific force points up. If it never does, the config is likelier wrong.
  bool has_started(const tb::Quaternion& q_frame_imu) {
    if (checked_ == kPosesChecked || imu_ns_ == tb::kNever) return true;
    const auto tilt_rad = [](const tb::Vector3& up) {
      return std::atan2(up.head<2>().norm(), up.z());
    };
    force_sum_ += q_frame_imu * force_imu_mps2_;
    started_ |= tilt_rad(q_frame_imu * force_imu_mps2_) < kLargestTiltRad;
    if (++checked_ == kPosesChecked && tilt_rad(force_sum_) >= kLargestTiltRad) {
      warn(fmt::format(
          "gravity shows that the attitude of {0} is {1:.0f} degrees off. Check the order of "
          "its quaternion (source.{0}.quaternion), its frame (source.{0}.frame), and how it "
          "is mounted (rotation)",
          input(), tilt_rad(force_sum_) * 180 / std::numbers::pi));
    }
    return started_;
  }

  void finish() override {
    if (offset_.delay_ns() == 0) return;
    const double delay_s = tb::to_seconds(offset_.delay_ns());
    summarise("learned", (input() + ".delay").c_str(), delay_s);
    if (std::abs(offset_.delay_ns()) < kNotableDelayNs) return;
    warn(fmt::format(
        "{} is stamped {:.2f} s {} against the gyro. That was corrected once found; to correct it "
        "from the start, add {:.3f} to sensor.{}.delay",
        input(), std::abs(delay_s), delay_s > 0 ? "late" : "early", delay_s, host()->instance));
  }

  tb::PoseSettings settings_;
  bool as_steps_;
  bool learns_delay_;
  tb::PoseModel pose_model_;
  tb::MotionModel motion_model_;
  tb::Output<tb::Pose> poses_;
  tb::Output<tb::Motion> motions_;
  tb::Pose last_{.time_ns = tb::kNever};
  tb::TimeOffset offset_;
  tb::Ring<tb::Pose> early_;
  tb::Time imu_ns_ = tb::kNever;
  tb::Vector3 force_imu_mps2_ = tb::Vector3::Zero();
  tb::Vector3 force_sum_ = tb::Vector3::Zero();
  int checked_ = 0;
  bool started_ = false;
  bool warned_of_norm_ = false;
};

}  // namespace

TB_PLUGIN(PoseSensor, "pose", "Poses from VIO, odometry or motion capture, in a frame of their own")
