#pragma once

#include <tb/model.hpp>

namespace tb {

/// The mean specific force over a short span of flight.
struct Force {
  Time time_ns = 0;
  Triple accel_mps2{};

  static constexpr const char* kType = "force";
  static void describe(Fields<Force>& f) { f.add("accel", &Force::accel_mps2, "m/s^2"); }
};

struct DragSettings {
  Vector3 thrust_axis_imu = Vector3::UnitZ();
  double k_per_s = 0.3;
  double k_sigma_per_s = 0;
  double body_drag_per_m = 0;
  double sigma_mps2 = 0;
  double offset_sigma_mps2 = 0;
  double offset_drift = 0;
  double wind_sigma_mps = 0;
  double wind_drift = 0;
};

/// Rotors push only along their axis, so all that the accelerometer feels across it is drag:
///   across accel = offset - (k + body_drag |air|) across R' air,   air = v - wind
/// Its extra states are the offset, the wind and k, each on two axes. The rows are restated as the
/// horizontal ground velocity that the accelerometer implies, which owes nothing to a VIO or to
/// GNSS. The offset includes the accelerometer's bias. The filter's own estimate of that is left
/// out, since a sensor that pulls it by 0.2 m/s^2 would move this velocity by 1 m/s.
class DragModel final : public Model<Force> {
 public:
  DragModel(const std::string& name, const DragSettings& settings);

  void evaluate(const Force& force, const Point& point, Residual& out) const override;

 private:
  DragSettings settings_;
  Eigen::Matrix<double, 2, 3> across_;
};

}  // namespace tb
