#pragma once

#include <tb/estimate.hpp>
#include <tb/learned.hpp>
#include <tb/sensor.hpp>

namespace tb::learned {

/// What a barometer reads too high.
inline const Quantity kHeightError{"height_error", "m"};

/// Samples the motion that drives air over a barometer's port, at a steady rate. Training and
/// flight share it, so that a model sees the same in both.
class Airflow {
 public:
  using Inputs = std::array<double, 11>;
  using Step = std::function<void(Time, const Inputs&)>;

  /// Roll, pitch, and in the body frame the specific force, the velocity and its square.
  static Quantities quantities();

  /// Declares `imu` and `estimate`. There is no step while the velocity is unknown.
  Airflow(Setup& setup, double rate_hz, Step step);

 private:
  void watch(const Estimate& estimate) { estimate_ = estimate; }
  void accumulate(const Inertial& imu);
  [[nodiscard]] bool knows_velocity(Time time_ns) const;

  Time period_ns_;
  Step step_;
  Estimate estimate_{.time_ns = kNever};
  Vector3 force_sum_mps2_ = Vector3::Zero();
  int count_ = 0;
  Time due_ns_ = kNever;
};

}  // namespace tb::learned
