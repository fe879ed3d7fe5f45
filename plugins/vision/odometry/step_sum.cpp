#include <tb/estimator.hpp>

#include "inertial_span.hpp"
#include "step.hpp"

namespace {

constexpr tb::Time kLevellingNs = 500'000'000;

/// Chains the steps, guessed ones included. The IMU only says which way is up at the start.
class StepSum final : public tb::Plugin {
 public:
  static constexpr const char* kKind = "estimator";

  explicit StepSum(tb::Setup& setup)
      : estimates_(setup.advertise<tb::Estimate>(setup.name() + ".estimate")) {
    setup.subscribe({"steps", {"*.steps"}, "The odometry", TB_READ_ONE}, &StepSum::add, this);
    setup.subscribe(
        {"imu", {"imu0.inertial"}, "Levels the first pose", TB_READ_OPTIONAL | TB_READ_ONE},
        &tb::vision::InertialSpan::take, &inertial_);
  }

 private:
  void state(tb::Archive& archive) override {
    archive(inertial_, p_world_imu_m_, q_world_imu_.coeffs(), first_ns_, is_level_);
  }

  void add(const tb::OdometryStep& step) {
    if (first_ns_ == tb::kNever) first_ns_ = step.time_ns;
    const tb::Vector3 move_m = q_world_imu_ * tb::vector(step.p_before_now_m);
    q_world_imu_ = (q_world_imu_ * tb::quaternion(step.q_before_now)).normalized();
    if (!is_level_) {
      if (step.time_ns - first_ns_ >= kLevellingNs) level(step.time_ns);
      return;
    }
    p_world_imu_m_ += move_m;
    tb::Estimate estimate{.time_ns = step.time_ns,
                          .p_world_imu_m = tb::triple(p_world_imu_m_),
                          .q_world_imu = tb::xyzw(q_world_imu_),
                          .known_axes = tb::kPosition | tb::kVelocity | tb::kAttitude,
                          .fused_sensors = channel().sensor_bit};
    if (step.span_s > 0) estimate.v_world_imu_mps = tb::triple(move_m / step.span_s);
    estimates_.publish(estimate);
  }

  void level(tb::Time now_ns) {
    is_level_ = true;
    const tb::Vector3 up = inertial_.between(first_ns_, now_ns).force_before_mps2;
    const tb::Vector3 axis = up.cross(tb::Vector3::UnitZ());
    const tb::Vector3 unit = axis.isZero() ? tb::Vector3::UnitX() : axis.normalized();
    q_world_imu_ = tb::exp_so3(std::atan2(axis.norm(), up.z()) * unit) * q_world_imu_;
  }

  tb::Output<tb::Estimate> estimates_;
  tb::vision::InertialSpan inertial_;
  tb::Vector3 p_world_imu_m_ = tb::Vector3::Zero();
  tb::Quaternion q_world_imu_ = tb::Quaternion::Identity();
  tb::Time first_ns_ = tb::kNever;
  bool is_level_ = false;
};

}  // namespace

TB_PLUGIN(StepSum, "step_sum", "Odometry alone: the sum of its steps")
