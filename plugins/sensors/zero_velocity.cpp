#include <tb/estimate.hpp>
#include <tb/sensor.hpp>

#include "../common/models/rest_models.hpp"
#include "../common/models/simple_models.hpp"
#include "stillness.hpp"

namespace {

constexpr tb::Time kOldestEstimateNs = 200'000'000;
constexpr double kLeastRateSigmaRadps = 1e-3;

/// Judges one window of IMU samples after another. A quiet one means rest, unless a camera has a
/// say; one with no acceleration in the world also shows which way gravity points.
class ZeroVelocity final : public tb::Sensor {
 public:
  explicit ZeroVelocity(tb::Setup& setup)
      : window_ns_(setup.duration("window", 0.5, "How long it must be quiet", 0.01)),
        gyro_radps_(setup.number("gyro_scatter", 0.01, tb::at_least(0, "rad/s"),
                                 "RMS about the mean, at most")),
        accel_mps2_(setup.number("accel_scatter", 0.08, tb::at_least(0, "m/s^2"),
                                 "RMS about the mean, at most")),
        model_(setup.number("noise", 0.05, tb::positive("m/s"), "How still it then is")),
        gives_rest_(setup.flag("rest", true, "Give a velocity of zero at rest")),
        gives_rate_(setup.flag("rate", false, "Give the gyro's bias at rest")),
        gives_tilt_(setup.flag("tilt", false, "Give the tilt from gravity at constant velocity")),
        acceleration_mps2_(setup.number("max_acceleration", 0.15, tb::positive("m/s^2"),
                                        "With tilt: the mean in the world, at most")),
        flow_radps_(setup.number("max_flow", 0.02, tb::positive("rad/s"),
                                 "With features: the flow and its scatter, at most")),
        flow_speed_mps_(setup.number("flow_speed", 0.1, tb::positive("m/s"),
                                     "With features: the flow times the range, at most")),
        assumed_range_m_(setup.number("assumed_range", 30, tb::positive("m"),
                                      "Of the scene, when no range finder gives it")) {
    const std::string inertial =
        setup.text("inertial", "", "An imu sensor's channel, to read in place of `input`");
    if (inertial.empty()) {
      read(setup, &ZeroVelocity::take<tb::Imu>, this);
      if (gives_tilt_) setup.refuse("tilt", "needs `inertial`, such as \"imu0.inertial\"");
    } else {
      setup.subscribe({.key = nullptr, .fallback = {inertial}, .flags = TB_READ_ONE},
                      &ZeroVelocity::take<tb::Inertial>, this);
    }
    const std::string features =
        setup.text("features", "", "A camera's channel, which must then show rest too");
    needs_camera_ = !features.empty();
    if (needs_camera_) {
      setup.subscribe({.key = nullptr, .fallback = {features}}, &ZeroVelocity::look, this);
    }
    const std::string estimate =
        setup.text("estimate", "main.estimate", "With tilt: whose attitude takes gravity out");
    // It is a sensor of its own: being wrong about rest is no fault of the IMU.
    const std::string name = setup.name();
    if (gives_rest_) {
      rests_ = setup.advertise<tb::Rest>(name + ".rest", name, 0, model_.table(host()));
    }
    if (gives_rate_) {
      rates_ = setup.advertise<tb::MeanReading>(name + ".rate", name, 0, bias_.table(host()));
    }
    if (!gives_tilt_) return;
    setup.subscribe(
        {.key = nullptr, .fallback = {estimate}, .flags = TB_READ_FEEDBACK | TB_READ_ONE},
        &ZeroVelocity::believe, this);
    forces_ = setup.advertise<tb::MeanReading>(name + ".gravity", name, 0, gravity_.table(host()));
  }

 private:
  struct Window {
    tb::Time since_ns = 0;
    tb::Scatter gyro;
    tb::Scatter accel;
    tb::Scatter acceleration;  ///< In the world, with gravity taken out.
    int gyro_changes = 0;
    int accel_changes = 0;
    int still_frames = 0;
    int other_frames = 0;
  };

  void believe(const tb::Estimate& estimate) { estimate_ = estimate; }

  void look(const tb::FeatureFrame& frame) {
    const bool still = frame.flow_radps <= flow_radps_ && frame.flow_scatter_radps <= flow_radps_ &&
                       tb::apparent_speed_mps(frame, assumed_range_m_) <= flow_speed_mps_;
    ++(still ? window_.still_frames : window_.other_frames);
  }

  template <class Sample>
  void take(const Sample& imu) {
    if (window_.gyro.weight() == 0) window_.since_ns = imu.time_ns;
    const tb::Vector3 force_mps2 = tb::vector(imu.accel_mps2);
    window_.gyro.add(tb::vector(imu.gyro_radps));
    window_.accel.add(force_mps2);
    const tb::Imu last = std::exchange(last_, {imu.time_ns, imu.gyro_radps, imu.accel_mps2});
    if (imu.time_ns > window_.since_ns) {
      window_.gyro_changes += imu.gyro_radps != last.gyro_radps ? 1 : 0;
      window_.accel_changes += imu.accel_mps2 != last.accel_mps2 ? 1 : 0;
    }
    if (imu.time_ns - estimate_.time_ns < kOldestEstimateNs) {
      window_.acceleration.add(tb::quaternion(estimate_.q_world_imu) *
                                   (force_mps2 - tb::vector(estimate_.accel_bias_mps2)) -
                               tb::Vector3(0, 0, tb::kGravity));
    }
    if (imu.time_ns - window_.since_ns < window_ns_ || window_.gyro.weight() < 5) return;
    if (is_quiet() && is_alive() && (!gives_tilt_ || is_unaccelerated())) {
      if (gives_tilt_) give_gravity(imu.time_ns);
      const bool looks_still = window_.still_frames > 0 && window_.other_frames == 0;
      const bool rests = looks_still || !needs_camera_;
      if (gives_rest_ && rests) rests_.publish({imu.time_ns});
      // What scatters may be a real turn, so none of it is taken to average out.
      if (gives_rate_ && rests)
        rates_.publish({imu.time_ns, tb::triple(window_.gyro.mean()),
                        window_.gyro.rms() + kLeastRateSigmaRadps});
    }
    window_ = {};
  }

  /// The means count too, since a steady turn or a fall has no scatter either.
  [[nodiscard]] bool is_quiet() const {
    return window_.gyro.rms() <= gyro_radps_ && window_.accel.rms() <= accel_mps2_ &&
           window_.gyro.mean().norm() < 0.1 &&
           std::abs(window_.accel.mean().norm() - tb::kGravity) < 0.5;
  }

  /// A frozen IMU is the quietest of all. One that has never shown noise is taken to have none.
  bool is_alive() {
    const bool frozen = window_.gyro_changes == 0 || window_.accel_changes == 0;
    has_noise_ |= !frozen;
    return !(frozen && has_noise_) && (faults().convicted(channel().sensor_bit) |
                                       faults().disputed(channel().sensor_bit)) == 0;
  }

  [[nodiscard]] bool is_unaccelerated() const {
    const tb::Scatter& acceleration = window_.acceleration;
    return acceleration.weight() == window_.accel.weight() &&
           acceleration.mean().norm() <= acceleration_mps2_ && acceleration.rms() <= accel_mps2_;
  }

  void give_gravity(tb::Time now_ns) {
    // The mean holds in the middle of the window, and the vehicle has turned a little since.
    const tb::Vector3 turn_rad = (window_.gyro.mean() - tb::vector(estimate_.gyro_bias_radps)) *
                                 tb::to_seconds(now_ns - window_.since_ns) / 2;
    // What passes the test may be real acceleration, and so may what the tilt's own error hides.
    const tb::Triple& variance_rad2 = estimate_.attitude_variance_rad2;
    const double hidden_mps2 =
        tb::kGravity * std::sqrt(std::max(variance_rad2[0], variance_rad2[1]));
    forces_.publish({now_ns, tb::triple(tb::exp_so3(-turn_rad) * window_.accel.mean()),
                     std::hypot(acceleration_mps2_, hidden_mps2)});
  }

  tb::Time window_ns_;
  double gyro_radps_;
  double accel_mps2_;
  tb::RestModel model_;
  bool gives_rest_;
  bool gives_rate_;
  bool gives_tilt_;
  double acceleration_mps2_;
  double flow_radps_;
  double flow_speed_mps_;
  double assumed_range_m_;
  bool needs_camera_ = false;
  tb::GravityModel gravity_;
  tb::GyroBiasModel bias_;
  tb::Output<tb::Rest> rests_;
  tb::Output<tb::MeanReading> rates_;
  tb::Output<tb::MeanReading> forces_;
  tb::Estimate estimate_{.time_ns = tb::kNever};
  Window window_;
  tb::Imu last_;
  bool has_noise_ = false;
};

}  // namespace

TB_PLUGIN(ZeroVelocity, "zero_velocity", "Zero velocity at rest, and tilt at constant velocity")
