#pragma once

#include <tb/model.hpp>
#include <tb/samples.hpp>

namespace tb {

/// Pressure altitude, from that of the first sample.
struct Height {
  Time time_ns = 0;
  double height_m = 0;
  double correction_m = kAbsent;  ///< For the error at speed; it is already taken off.
  double sigma_m = kAbsent;       ///< Of the error that remains, as a learned model predicts it.

  [[nodiscard]] bool is_corrected() const { return !std::isnan(correction_m); }

  static constexpr const char* kType = "height";
  static void describe(Fields<Height>& f) {
    f.add("height", &Height::height_m, "m");
    f.add_optional("correction", &Height::correction_m, "m");
    f.add_optional("sigma", &Height::sigma_m, "m");
  }
};

struct BaroNoise {
  double sigma_m;
  double sigma_per_speed_squared;  ///< Of a height that is not corrected.
  double drift;                    ///< m/sqrt(s)
  double scale_sigma = 0;          ///< Of the share by which a correction is too small.
};

/// Declares `noise`, `speed_noise` and `drift`.
BaroNoise read_baro_noise(Setup& setup);

/// z = height + bias. Airflow over the port adds an error that grows as the square of the speed.
/// With a `scale_sigma`, z = height + bias + scale * correction.
class BaroModel final : public Model<Height> {
 public:
  BaroModel(const std::string& name, const BaroNoise& noise);

  void evaluate(const Height& baro, const Point& point, Residual& out) const override;
  void align(const Height& baro, Alignment& alignment) const override;

 private:
  BaroNoise noise_;
};

/// A sensor that looks down its own -z axis at level ground, whose height is the state `terrain`.
struct DownwardMount {
  Vector3 p_imu_sensor_m = Vector3::Zero();
  Quaternion q_imu_sensor = Quaternion::Identity();
  double terrain_drift = 0;  ///< m/sqrt(s)
};

/// z = (height - terrain) / cos(tilt)
class RangeModel final : public Model<Distance> {
 public:
  RangeModel(const DownwardMount& mount, double sigma_m, double sigma_per_m);

  void evaluate(const Distance& distance, const Point& point, Residual& out) const override;
  void align(const Distance& distance, Alignment& alignment) const override;

 private:
  DownwardMount mount_;
  double sigma_m_;
  double sigma_per_m_;
};

/// z = rate + (v_y, -v_x) / range, all in the sensor's frame.
class FlowModel final : public Model<Flow> {
 public:
  FlowModel(const DownwardMount& mount, double sigma_radps);

  void evaluate(const Flow& flow, const Point& point, Residual& out) const override;

 private:
  DownwardMount mount_;
  double sigma_radps_;
};

}  // namespace tb
