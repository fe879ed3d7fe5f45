#include <tb/sensor.hpp>

#include "step.hpp"

namespace {

constexpr double kLongestPeriods = 2.5;

/// Lets another system's odometry take the place of `visual_odometry`.
class PoseSteps final : public tb::Sensor {
 public:
  explicit PoseSteps(tb::Setup& setup)
      : period_s_(1 / setup.number("rate", 10, tb::between(0.01, 1e4, "Hz"), "Of steps, at most")) {
    read(setup, &PoseSteps::take, this);
    steps_ = setup.advertise<tb::OdometryStep>(setup.name() + ".steps", input());
  }

 private:
  void take(const tb::Pose& pose) {
    const tb::Quaternion q = tb::quaternion(pose.q_frame_body);
    const bool first = last_.time_ns == tb::kNever;
    // Many VIOs give the exact identity until they have started.
    if (!(std::abs(q.norm() - 1) < 0.1) || !tb::vector(pose.p_frame_body_m).allFinite() ||
        (first && pose.p_frame_body_m == tb::Triple{} && q.w() == 1))
      return;
    tb::OdometryStep step{pose.time_ns};
    if (!first) {
      step.span_s = tb::to_seconds(pose.time_ns - last_.time_ns);
      if (step.span_s < 0.9 * period_s_) return;
    }
    if (!first && pose.resets == last_.resets) {
      const tb::Quaternion q_before_frame =
          tb::quaternion(last_.q_frame_body).normalized().conjugate();
      step.p_before_now_m = tb::triple(
          q_before_frame * (tb::vector(pose.p_frame_body_m) - tb::vector(last_.p_frame_body_m)));
      step.q_before_now = tb::xyzw(q_before_frame * q.normalized());
      step.tracked = step.span_s < kLongestPeriods * period_s_ ? 1 : 0;
    }
    last_ = pose;
    steps_.publish(step);
  }

  double period_s_;
  tb::Output<tb::OdometryStep> steps_;
  tb::Pose last_{.time_ns = tb::kNever};
};

}  // namespace

TB_PLUGIN(PoseSteps, "pose_steps", "Steps from the poses of the IMU that some odometry gives")
