#include <tb/geometry.hpp>
#include <tb/random.hpp>
#include <tb/source.hpp>

namespace {

using tb::Vector3;

constexpr tb::Time kImuPeriodNs = 5'000'000;
constexpr tb::Time kPosePeriodNs = 50'000'000;
constexpr double kImuPeriodS = tb::to_seconds(kImuPeriodNs);

// A figure of eight that climbs, rocks and turns, so that every state can be observed.
Vector3 position_m(double t) {
  return {4 * std::sin(0.5 * t), 2 * std::sin(t), 2 + std::sin(0.3 * t)};
}
tb::Quaternion attitude(double t) {
  return tb::from_roll_pitch_yaw({0.2 * std::sin(t), 0.15 * std::sin(0.7 * t), std::sin(0.25 * t)});
}

/// A flight given by formulas, with exactly the noise that it is told to have.
class Synthetic final : public tb::Source {
 public:
  explicit Synthetic(tb::Setup& setup)
      : duration_ns_(setup.duration("duration", 60, "Length of the flight", 0.1)),
        gyro_noise_(
            setup.number("gyro_noise", 2e-4, tb::at_least(0, "rad/s/sqrt(Hz)"), "White noise")),
        accel_noise_(
            setup.number("accel_noise", 2e-3, tb::at_least(0, "m/s^2/sqrt(Hz)"), "White noise")),
        position_noise_m_(setup.number("position_noise", 0.02, tb::at_least(0, "m"), "Of the VIO")),
        attitude_noise_rad_(
            setup.number("attitude_noise", 0.01, tb::at_least(0, "rad"), "Of the VIO")),
        fault_(setup.choice("fault", {"none", "jump", "freeze", "dropout", "ramp"},
                            "Of the VIO: a jump is 1 m, and a ramp 1 m/s")),
        fault_start_ns_(setup.duration("fault_start", 30, "When the fault begins")),
        fault_length_ns_(setup.duration("fault_length", 3, "How long a freeze or dropout lasts")),
        pose_latency_ns_(setup.duration("vio_latency", 0, "How long a pose takes to arrive")),
        imu_(setup.advertise<tb::Imu>("imu0", "imu0")),
        vio_(setup.advertise<tb::Pose>("vio", "vio")),
        truth_(setup.advertise<tb::Pose>("truth")),
        random_(setup.seed()),
        gyro_bias_radps_(noise(0.01)),
        accel_bias_mps2_(noise(0.1)) {}

 private:
  bool read() override {
    const double t = tb::to_seconds(time_ns_);
    constexpr double kStep = 1e-3;
    const Vector3 before = position_m(t - kStep);
    const Vector3 after = position_m(t + kStep);
    const Vector3 force =
        (before + after - 2 * position_m(t)) / (kStep * kStep) + Vector3(0, 0, tb::kGravity);
    const Vector3 rate =
        tb::log_so3(attitude(t - kStep).inverse() * attitude(t + kStep)) / (2 * kStep);
    imu_.publish({time_ns_,
                  tb::triple(rate + gyro_bias_radps_ + noise(gyro_noise_ / std::sqrt(kImuPeriodS))),
                  tb::triple(attitude(t).inverse() * force + accel_bias_mps2_ +
                             noise(accel_noise_ / std::sqrt(kImuPeriodS)))});
    if (time_ns_ % kPosePeriodNs == 0) {
      truth_.publish({time_ns_, tb::triple(position_m(t)), tb::xyzw(attitude(t)),
                      tb::triple((after - before) / (2 * kStep))});
    }
    const tb::Time seen_ns = time_ns_ - (pose_latency_ns_ / kImuPeriodNs * kImuPeriodNs);
    if (seen_ns >= 0 && seen_ns % kPosePeriodNs == 0) publish_pose(seen_ns);
    time_ns_ += kImuPeriodNs;
    return time_ns_ <= duration_ns_;
  }

  void publish_pose(tb::Time seen_ns) {
    const bool begun = seen_ns >= fault_start_ns_;
    const bool lasts = begun && seen_ns < fault_start_ns_ + fault_length_ns_;
    if (lasts && fault_ == "dropout") return;
    const bool frozen = lasts && fault_ == "freeze";
    Vector3 p = position_m(tb::to_seconds(frozen ? fault_start_ns_ : seen_ns)) +
                noise(frozen ? 0.002 : position_noise_m_);
    if (begun && fault_ == "jump") p.x() += 1;
    if (begun && fault_ == "ramp") p.x() += tb::to_seconds(seen_ns - fault_start_ns_);
    const tb::Quaternion q =
        tb::exp_so3(noise(attitude_noise_rad_)) * attitude(tb::to_seconds(seen_ns));
    vio_.publish({seen_ns, tb::triple(p), tb::xyzw(q)}, time_ns_);
  }

  Vector3 noise(double sigma) {
    return tb::vector({random_.normal(sigma), random_.normal(sigma), random_.normal(sigma)});
  }

  [[nodiscard]] double progress() const override {
    return tb::to_seconds(time_ns_) / tb::to_seconds(duration_ns_);
  }

  tb::Time duration_ns_;
  double gyro_noise_;
  double accel_noise_;
  double position_noise_m_;
  double attitude_noise_rad_;
  std::string fault_;
  tb::Time fault_start_ns_;
  tb::Time fault_length_ns_;
  tb::Time pose_latency_ns_;
  tb::Output<tb::Imu> imu_;
  tb::Output<tb::Pose> vio_;
  tb::Output<tb::Pose> truth_;
  tb::Random random_;
  Vector3 gyro_bias_radps_;
  Vector3 accel_bias_mps2_;
  tb::Time time_ns_ = 0;
};

}  // namespace

TB_PLUGIN(Synthetic, "synthetic", "A figure of eight with an IMU, a VIO that can fail, and truth")
