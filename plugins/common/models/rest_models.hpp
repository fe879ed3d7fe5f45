#pragma once

#include <tb/model.hpp>

namespace tb {

/// The mean of three gyros or three accelerometers over a while, in the IMU frame.
struct MeanReading {
  Time time_ns = 0;
  Triple mean{};
  double sigma = 0;  ///< On each axis.

  static constexpr const char* kType = "mean_reading";
  static void describe(Fields<MeanReading>& f) {
    f.add("mean", &MeanReading::mean);
    f.add("sigma", &MeanReading::sigma);
  }
};

/// While nothing turns: z = gyro bias
class GyroBiasModel final : public Model<MeanReading> {
 public:
  void evaluate(const MeanReading& rate, const Point& point, Residual& out) const override;
};

/// While nothing accelerates: z = R' g + accelerometer bias. It is in the IMU frame, where an error
/// in yaw cannot show, however wrong the tilt is.
class GravityModel final : public Model<MeanReading> {
 public:
  void evaluate(const MeanReading& force, const Point& point, Residual& out) const override;
};

/// The vehicle is still where it started.
struct AtStart {
  Time time_ns = 0;

  static constexpr const char* kType = "at_start";
  static void describe(Fields<AtStart>& /*fields*/) {}
};

/// 0 = p - start. The start is an anchor on each axis, so that other sensors may choose the origin.
class StartModel final : public Model<AtStart> {
 public:
  StartModel(const std::string& name, Axes axes, double sigma_m);

  void evaluate(const AtStart& at_start, const Point& point, Residual& out) const override;
  void align(const AtStart& at_start, Alignment& alignment) const override;

 private:
  std::vector<unsigned> held_;  ///< The coordinate of each extra.
  double sigma_m_;
};

}  // namespace tb
