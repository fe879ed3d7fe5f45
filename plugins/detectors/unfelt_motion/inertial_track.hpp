#pragma once

#include <optional>
#include <tb/estimate.hpp>
#include <tb/sensor.hpp>

namespace tb::unfelt {

/// The integrals of the IMU's acceleration in the world, up to some time.
struct Felt {
  Time time_ns = kNever;
  Triple v_mps{};
  Triple p_m{};
  double noise_m2ps2 = 0;  ///< The variance that its white noise has added.
};

/// Integrates the specific force with none of the filter's corrections to velocity, and takes those
/// to attitude and biases only slowly, or a sensor that pulls the filter would pull this too. Only
/// differences over a few seconds mean anything.
class InertialTrack {
 public:
  void add(const Inertial& imu, const Estimate& estimate);
  void clear() { marks_.clear(); }
  /// The estimate has been mended, so all that it has learned is taken at once.
  void catch_up() { pose_.age_s = 0; }

  [[nodiscard]] bool covers(Time time_ns) const {
    return !marks_.empty() && marks_.front().time_ns <= time_ns;
  }
  [[nodiscard]] Felt at(Time time_ns) const;
  void state(Archive& archive) { archive(now_, marks_, pose_); }

 private:
  struct Pose {
    Xyzw q_world_imu{0, 0, 0, 1};
    Triple gyro_radps{};
    Triple gyro_bias_radps{};
    Triple accel_bias_mps2{};
    double age_s = 0;
  };

  void follow(const Inertial& imu, const Estimate& estimate, double dt_s);

  Pose pose_;
  Felt now_;
  Ring<Felt> marks_;
};

/// The mean of a velocity over the T after some moment, minus its mean over the T before.
struct Change {
  Time time_ns;
  double span_s;
  std::size_t samples;  ///< In each T.
  Vector3 unfelt_mps;   ///< Of the sensor's velocity minus the IMU's.
  double felt_mps;
  double
      effort_mps;  ///< All the changes of velocity in T, by the calmer of the IMU and the sensor.
  double noise_m2ps2;  ///< That the IMU's white noise gives it.
};

/// A sensor's track minus the IMU's, over the last few seconds.
class GapTrack {
 public:
  /// `innovation` has only rows of position, or only rows of velocity. False if it is skipped.
  bool add(const Innovation& innovation, const InertialTrack& inertial);

  void clear() { samples_.clear(); }

  /// The latest, with T about `span_s`. Empty until the track is long enough.
  [[nodiscard]] std::optional<Change> change(double span_s) const;
  void state(Archive& archive) { archive(samples_, measured_, gap_mps_); }

 private:
  struct Sample {
    Triple gap_m;
    Triple gap_change_mps;
    Felt felt;
  };

  Ring<Sample> samples_;
  Triple measured_{};
  Triple gap_mps_{};
};

}  // namespace tb::unfelt
