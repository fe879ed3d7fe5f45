#pragma once

#include <tb/model.hpp>

namespace tb {

struct TrueAirspeed {
  Time time_ns = 0;
  double speed_mps = 0;
  double indicated_mps = 0;  ///< As it was read, so that a freeze shows.

  static constexpr const char* kType = "true_airspeed";
  static void describe(Fields<TrueAirspeed>& f) {
    f.add("speed", &TrueAirspeed::speed_mps, "m/s");
    f.add("indicated", &TrueAirspeed::indicated_mps, "m/s");
  }
};

struct AirspeedSettings {
  Quaternion q_imu_body = Quaternion::Identity();
  double sigma_mps = 0;
  double sideslip_sigma_rad = 0;
  double scale_sigma = 0;
  double least_speed_mps = 0;
  double wind_sigma_mps = 0;
  double wind_drift = 0;
};

/// A wing flies along its nose. With air = v - wind, the two rows are
///   speed = (1 + scale) |air|,   0 = left' R' air   (no sideslip)
/// Its extra states are the level wind and the pitot's scale error. Together the rows give the
/// whole level velocity, so a plane that has learned the wind can dead-reckon.
class AirspeedModel final : public Model<TrueAirspeed> {
 public:
  AirspeedModel(const std::string& name, const AirspeedSettings& settings);

  void evaluate(const TrueAirspeed& airspeed, const Point& point, Residual& out) const override;

 private:
  AirspeedSettings settings_;
};

}  // namespace tb
