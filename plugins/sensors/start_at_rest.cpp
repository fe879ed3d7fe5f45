#include <tb/sensor.hpp>

#include "../common/models/rest_models.hpp"
#include "stillness.hpp"

namespace {

// Flow with no range proves movement only if it would even for a scene this near.
constexpr double kNearSceneM = 5;
// Further than this from zero and from g, a mean is no bias.
constexpr double kLargestGyroBiasRadps = 0.15;
constexpr double kLargestAccelBiasMps2 = 0.5;
constexpr double kSpeedMemoryS = 2;
constexpr double kScatterGrowth = 3;
constexpr int kLeastSamples = 4;
constexpr int kLeastFlowingFrames = 3;  // one alone may be a mismatch

/// Cuts the IMU's samples into windows, and compares each with all before it. Until one differs,
/// the means give the biases and the tilt, and the position is held.
class StartAtRest final : public tb::Sensor {
 public:
  explicit StartAtRest(tb::Setup& setup)
      : window_ns_(setup.duration("window", 0.25, "Of each mean", 0.01)),
        proof_ns_(setup.duration("least_time", 1, "Of stillness, before it is believed")),
        gyro_change_radps_(setup.number("gyro_change", 0.006, tb::positive("rad/s"),
                                        "A mean this far from those before it is movement")),
        accel_change_mps2_(setup.number("accel_change", 0.1, tb::positive("m/s^2"),
                                        "A mean this far from those before it is movement")),
        most_scatter_mps2_(setup.number("accel_scatter", 1.5, tb::positive("m/s^2"),
                                        "RMS about a mean, at most: that of idling motors")),
        speed_mps_(setup.number("speed_change", 0.05, tb::positive("m/s"),
                                "Smaller changes that add up to this are movement too")),
        flow_speed_mps_(setup.number("flow_speed", 0.3, tb::positive("m/s"),
                                     "Optical flow times range beyond this is movement")),
        rate_sigma_radps_(setup.number("gyro_noise", 0.001, tb::positive("rad/s"), "Of a mean")),
        force_sigma_mps2_(setup.number("accel_noise", 0.02, tb::positive("m/s^2"), "Of a mean")),
        held_axes_(setup.axes("hold", tb::kPosition, "Axes of the position to hold")),
        start_model_(setup.name(), held_axes_,
                     setup.number("position_noise", 0.02, tb::positive("m"), "How softly")) {
    if ((held_axes_ & ~tb::kPosition) != 0) setup.refuse("hold", "may name only x, y and z");
    setup.subscribe({"inertial", {"imu0.inertial"}, "The estimator's IMU", TB_READ_ONE},
                    &StartAtRest::take, this);
    setup.subscribe({"features", {"*.features"}, "Cameras that may see it move", TB_READ_OPTIONAL},
                    &StartAtRest::look, this);
    // It is a sensor of its own: being wrong about rest is no fault of the IMU.
    const std::string name = setup.name();
    rates_ = setup.advertise<tb::MeanReading>(name + ".rate", name, 0, rate_model_.table(host()));
    forces_ =
        setup.advertise<tb::MeanReading>(name + ".gravity", name, 0, force_model_.table(host()));
    if (held_axes_ != 0) {
      holds_ = setup.advertise<tb::AtStart>(name + ".place", name, 0, start_model_.table(host()));
    }
  }

 private:
  struct Window {
    tb::Scatter gyro;
    tb::Scatter accel;
    int count = 0;
  };

  void look(const tb::FeatureFrame& frame) {
    const bool flows = tb::apparent_speed_mps(frame, kNearSceneM) > flow_speed_mps_;
    flowing_frames_ = flows ? flowing_frames_ + 1 : 0;
    moved_ |= flowing_frames_ >= kLeastFlowingFrames;
  }

  void take(const tb::Inertial& imu) {
    if (moved_) return;
    if (first_ns_ == tb::kNever) first_ns_ = since_ns_ = last_ns_ = imu.time_ns;
    // Anything may happen in a gap.
    moved_ = imu.time_ns - std::exchange(last_ns_, imu.time_ns) > window_ns_;
    if (imu.time_ns - since_ns_ >= window_ns_ && !moved_) {
      moved_ = !is_still();
      if (!moved_) accept(imu.time_ns);
      window_ = {};
      since_ns_ = imu.time_ns;
    }
    // Tapered ends keep vibration out of the mean.
    const double share = tb::to_seconds(imu.time_ns - since_ns_) / tb::to_seconds(window_ns_);
    window_.gyro.add(tb::vector(imu.gyro_radps), share * (1 - share));
    window_.accel.add(tb::vector(imu.accel_mps2), share * (1 - share));
    ++window_.count;
  }

  bool is_still() {
    const auto& [gyro, accel, count] = window_;
    const bool plausible = count >= kLeastSamples && gyro.mean().norm() < kLargestGyroBiasRadps &&
                           std::abs(accel.mean().norm() - tb::kGravity) < kLargestAccelBiasMps2 &&
                           accel.rms() < most_scatter_mps2_;
    if (!plausible || means_.count == 0) return plausible;
    const double window_s = tb::to_seconds(window_ns_);
    const tb::Vector3 change_mps2 = accel.mean() - means_.accel.mean();
    gained_mps_ = std::exp(-window_s / kSpeedMemoryS) * gained_mps_ + window_s * change_mps2;
    // Motors that speed up give a take-off away before the vehicle lifts, however gently it does.
    const bool idles =
        rested_ns_ == 0 || accel.rms() < (kScatterGrowth * idle_scatter_mps2_) + accel_change_mps2_;
    return idles && (gyro.mean() - means_.gyro.mean()).norm() < gyro_change_radps_ &&
           change_mps2.norm() < accel_change_mps2_ && gained_mps_.norm() < speed_mps_;
  }

  /// A window's end may hold the beginning of a movement, so its means wait for the next one.
  void accept(tb::Time now_ns) {
    // Logs often begin as the motors start, so all before the first measurement counts as idling.
    if (rested_ns_ == 0) idle_scatter_mps2_ = std::max(idle_scatter_mps2_, window_.accel.rms());
    if (means_.count > 0 && now_ns - first_ns_ >= proof_ns_) {
      if (held_axes_ != 0) holds_.publish({now_ns});
      rates_.publish({now_ns, tb::triple(before_.gyro.mean()), rate_sigma_radps_});
      forces_.publish({now_ns, tb::triple(before_.accel.mean()), force_sigma_mps2_});
      rested_ns_ = now_ns - first_ns_;
    }
    ++means_.count;
    means_.gyro.add(window_.gyro.mean());
    means_.accel.add(window_.accel.mean());
    before_ = window_;
  }

  void finish() override { summarise("rest", host()->instance, tb::to_seconds(rested_ns_)); }

  tb::Time window_ns_;
  tb::Time proof_ns_;
  double gyro_change_radps_;
  double accel_change_mps2_;
  double most_scatter_mps2_;
  double speed_mps_;
  double flow_speed_mps_;
  double rate_sigma_radps_;
  double force_sigma_mps2_;
  tb::Axes held_axes_;
  tb::StartModel start_model_;
  tb::GyroBiasModel rate_model_;
  tb::GravityModel force_model_;
  tb::Output<tb::AtStart> holds_;
  tb::Output<tb::MeanReading> rates_;
  tb::Output<tb::MeanReading> forces_;

  bool moved_ = false;
  int flowing_frames_ = 0;
  tb::Time first_ns_ = tb::kNever;
  tb::Time since_ns_ = 0;
  tb::Time last_ns_ = 0;
  tb::Time rested_ns_ = 0;
  Window window_;
  Window before_;
  Window means_;  ///< Of the windows so far.
  double idle_scatter_mps2_ = 0;
  tb::Vector3 gained_mps_ = tb::Vector3::Zero();
};

}  // namespace

TB_PLUGIN(StartAtRest, "start_at_rest",
          "Biases, tilt and a held position, until the first movement")
