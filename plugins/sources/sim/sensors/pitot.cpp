#include <air/density.hpp>
#include <tb/airspeed.hpp>

#include "sensor.hpp"

namespace tb::sim {
namespace {

/// A pitot-static tube along the body's x axis, in the standard atmosphere.
class Pitot final : public SensorOf<Airspeed> {
 public:
  explicit Pitot(const Kit& kit)
      : SensorOf(kit, 10),
        noise_mps_(kit.sigma("noise", 0.3, "m/s", "White noise")),
        gain_(1 + kit.random("scale").normal(
                      kit.sigma("scale", 0.03, "", "One sigma of its scale error"))),
        reports_true_(kit.setup.flag(kit.key("reports_true").c_str(), true,
                                     "False leaves true airspeed out, as some logs do")),
        home_m_(kit.home.altitude_m) {}

 private:
  void measure(const Truth& truth) override {
    const double indicated_per_true = std::sqrt(
        standard_density_kgpm3(home_m_ + truth.p_world_body_m.z()) / kSeaLevelDensityKgpm3);
    // Air from behind makes no pressure in the tube.
    const double indicated_mps =
        std::max(0.0, (gain_ * indicated_per_true * truth.airspeed_body_mps().x()) +
                          random_.normal(noise_mps_));
    // An autopilot works true airspeed out from the indicated one, so it has the same errors.
    emit({truth.time_ns, indicated_mps,
          reports_true_ ? indicated_mps / indicated_per_true : kAbsent});
  }

  double noise_mps_;
  double gain_;
  bool reports_true_;
  double home_m_;
};

}  // namespace

std::unique_ptr<Sensor> make_pitot(const Kit& kit) { return std::make_unique<Pitot>(kit); }

}  // namespace tb::sim
