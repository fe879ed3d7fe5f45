#include <tb/laser.hpp>
#include <tb/plugin.hpp>

#include "attitude.hpp"

namespace tb::laser {
namespace {

/// The observer of Gilson et al., equation (9), with a double pole. Its innovation is the flow's
/// velocity less its own, and is blamed on the source of the positions.
class VelocityObserver final : public Plugin {
 public:
  static constexpr const char* kKind = "sensor";

  explicit VelocityObserver(Setup& setup)
      : pole_radps_(
            setup.number("pole", 12, positive("rad/s"), "How fast it follows the positions")),
        max_jump_m_(setup.number("max_jump", 0.25, positive("m"),
                                 "A larger surprise moves its position, and not its velocity")),
        min_quality_(setup.number("min_quality", 0.3, between(0, 1), "Poorer flow is no evidence")),
        min_speed_mps_(setup.number("min_speed", 0.3, at_least(0, "m/s"),
                                    "Slower flow cannot show that a failed axis has recovered")),
        attitudes_(setup, {"main.estimate"}) {
    const std::string input = setup.text("input", "slam", "Channel of poses");
    setup.subscribe({.key = nullptr, .fallback = {input}}, &VelocityObserver::correct, this);
    setup.subscribe({"imu", {"imu0"}, "The accelerometer", TB_READ_ONE}, &VelocityObserver::predict,
                    this);
    setup.subscribe({"flow", {"flow.velocity"}, "The velocity to compare with", TB_READ_ONE},
                    &VelocityObserver::compare, this);
    output_ = setup.advertise<Innovation>(setup.name() + ".velocity", input);
  }

 private:
  void predict(const Imu& imu) {
    const Time last_ns = std::exchange(time_ns_, imu.time_ns);
    if (last_ns == kNever || corrected_ns_ == kNever || attitudes_.empty()) return;
    const double dt = to_seconds(time_ns_ - last_ns);
    const Triple a_mps2 = rotated(attitudes_.at(time_ns_), imu.accel_mps2);
    for (std::size_t i = 0; i < 2; ++i) {
      p_m_[i] += dt * (v_mps_[i] + (dt * a_mps2[i] / 2));
      v_mps_[i] += dt * a_mps2[i];
    }
  }

  void correct(const Pose& pose) {
    if (time_ns_ == kNever || pose.time_ns <= corrected_ns_) return;
    const Time last_ns = std::exchange(corrected_ns_, pose.time_ns);
    const double dt = last_ns == kNever ? 0 : to_seconds(pose.time_ns - last_ns);
    const double decay = std::exp(-pole_radps_ * dt);
    for (std::size_t i = 0; i < 2; ++i) {
      const double error_m =
          pose.p_frame_body_m[i] + (v_mps_[i] * to_seconds(time_ns_ - pose.time_ns)) - p_m_[i];
      // Two in a row are no jump: its velocity is that far off.
      jumped_[i] = dt == 0 || (std::abs(error_m) > max_jump_m_ && !jumped_[i]);
      p_m_[i] += jumped_[i] ? error_m : (1 - (decay * decay)) * error_m;
      if (jumped_[i]) jump_ns_[i] = pose.time_ns;
      if (!jumped_[i]) v_mps_[i] += (1 - decay) * (1 - decay) / dt * error_m;
    }
  }

  void compare(const GroundVelocity& flow) {
    if (flow.quality < min_quality_ || corrected_ns_ == kNever) return;
    const tb_health& source = health(output_.channel());
    Innovation innovation{.time_ns = flow.time_ns};
    for (std::size_t i = 0; i < 2; ++i) {
      const Axes axis = Axes{TB_AXIS_VX} << i;
      // A frozen position agrees with a vehicle that stands still. One that jumps is not frozen.
      const bool may_be_frozen = jump_ns_[i] < flow.time_ns - kThawNs;
      const bool is_failed = source.state >= TB_FAILED_SENSOR && (source.axes & axis) != 0;
      if (is_failed && may_be_frozen && std::abs(flow.v_world_mps[i]) < min_speed_mps_) continue;
      const std::size_t row = innovation.rows++;
      innovation.row_axes[row] = axis;
      innovation.measured[row] = flow.v_world_mps[i];
      innovation.residual[row] = flow.v_world_mps[i] - v_mps_[i];
      innovation.covariance[row][row] = innovation.noise_variance[row] = kNominalVariance;
    }
    if (innovation.rows > 0) output_.publish(innovation);
  }

  static constexpr Time kThawNs = 500'000'000;
  static constexpr double kNominalVariance = 0.05 * 0.05;  ///< An observer keeps no covariance.

  double pole_radps_;
  double max_jump_m_;
  double min_quality_;
  double min_speed_mps_;
  Attitudes attitudes_;
  Output<Innovation> output_;
  Time time_ns_ = kNever;
  Time corrected_ns_ = kNever;
  std::array<double, 2> p_m_{};
  std::array<double, 2> v_mps_{};
  std::array<bool, 2> jumped_{};
  std::array<Time, 2> jump_ns_{kNever, kNever};
};

}  // namespace
}  // namespace tb::laser

TB_PLUGIN(tb::laser::VelocityObserver, "velocity_observer",
          "Compares the velocity of SLAM and accelerometer with that of optical flow")
