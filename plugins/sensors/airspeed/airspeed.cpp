#include <air/density.hpp>
#include <tb/airspeed.hpp>
#include <tb/estimate.hpp>
#include <tb/sensor.hpp>

#include "airspeed_model.hpp"

namespace {

constexpr double kWalkingMps = 5;

tb::AirspeedSettings read_settings(tb::Setup& setup) {
  return {
      tb::read_rotation(setup, "Roll, pitch and yaw of the airframe in the IMU frame"),
      setup.number("noise", 1.5, tb::positive("m/s"), "Of each sample, gusts included"),
      setup.number("sideslip_noise", 0.2, tb::positive("rad"), "The same, of the sideslip angle"),
      setup.number("scale_noise", 0.1, tb::at_least(0), "How unsure its scale is, as a share"),
      setup.number("min_speed", 8, tb::positive("m/s"), "Slower, the wing does not carry it"),
      setup.number("wind", 5, tb::at_least(0, "m/s"), "One sigma, at the start"),
      setup.number("wind_drift", 0.15, tb::at_least(0, "m/s/sqrt(s)"),
                   "How fast the wind changes")};
}

class AirspeedSensor final : public tb::Sensor {
 public:
  explicit AirspeedSensor(tb::Setup& setup) : model_(setup.name(), read_settings(setup)) {
    read(setup, &AirspeedSensor::prepare, this);
    setup.subscribe({"baro", {"baro?"}, "Gives the air's density", TB_READ_ONE | TB_READ_OPTIONAL},
                    &AirspeedSensor::weigh_air, this);
    setup.subscribe({"estimate",
                     {"main.estimate"},
                     "Says when heading and velocity are known",
                     TB_READ_FEEDBACK | TB_READ_OPTIONAL},
                    &AirspeedSensor::watch, this);
    speeds_ = measure(setup, "velocity", model_);
  }

 private:
  /// In the standard atmosphere, since a barometer's temperature is that of its circuit board.
  /// Only the first sample counts fully, so that a failing barometer does not take the pitot along.
  void weigh_air(const tb::Baro& baro) {
    constexpr double kLargestStep = 1e-4;
    if (!(baro.pressure_pa > 1e4 && baro.pressure_pa < 1.2e5)) return;
    const double ratio =
        std::sqrt(tb::kSeaLevelDensityKgpm3 /
                  tb::standard_density_kgpm3(tb::standard_altitude_m(baro.pressure_pa)));
    true_per_indicated_ = std::exchange(has_density_, true)
                              ? std::clamp(ratio, true_per_indicated_ - kLargestStep,
                                           true_per_indicated_ + kLargestStep)
                              : ratio;
  }

  void watch(const tb::Estimate& estimate) {
    constexpr tb::Axes kNeeded = TB_AXIS_VX | TB_AXIS_YAW;
    ready_ = (estimate.known_axes & kNeeded) == kNeeded;
    moving_ = tb::vector(estimate.v_world_imu_mps).norm() > kWalkingMps;
  }

  void prepare(const tb::Airspeed& pitot) {
    // On the ground, many read a steady zero.
    if (!ready_ || (!moving_ && pitot.indicated_mps < kWalkingMps)) return;
    speeds_.publish(
        {pitot.time_ns,
         std::isnan(pitot.true_mps) ? pitot.indicated_mps * true_per_indicated_ : pitot.true_mps,
         pitot.indicated_mps});
  }

  tb::AirspeedModel model_;
  tb::Output<tb::TrueAirspeed> speeds_;
  double true_per_indicated_ = 1;
  bool has_density_ = false;
  bool ready_ = true;
  bool moving_ = false;
};

}  // namespace

TB_PLUGIN(AirspeedSensor, "airspeed", "A plane's velocity from its pitot tube, with wind states")
