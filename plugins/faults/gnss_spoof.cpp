#include <tb/fault.hpp>

#include "common/quantity.hpp"

namespace {

using tb::faults::scaled;

/// Pulls the fix away with a Doppler velocity to match, so that the receiver agrees with itself.
class GnssSpoof final : public tb::Fault {
 public:
  explicit GnssSpoof(tb::Setup& setup)
      : Fault(setup, {"gnss0"}),
        speed_mps_(read_size(setup, 1, tb::between(1e-6, 1e3, "m/s"), "Speed of the pull")),
        accel_mps2_(tb::draw(setup, "acceleration", {0.2}, tb::between(1e-6, 1e3, "m/s^2"),
                             "With which it reaches that speed")),
        direction_(tb::faults::read_direction(setup)) {
    intercept(setup, tb::type_of<tb::Gnss>(), "spoof", speed_mps_);
  }

 private:
  void corrupt(const tb::Message& message, double elapsed_s) override {
    const double speed_mps = std::min(speed_mps_, accel_mps2_ * elapsed_s);
    const double distance_m = speed_mps * (elapsed_s - (speed_mps / accel_mps2_ / 2));
    auto& fix = copy_of<tb::Gnss>(message);
    tb::faults::displace(fix, scaled(direction_, distance_m));
    tb::faults::add_to(fix.v_world_antenna_mps, scaled(direction_, speed_mps));
    pass(message, &fix);
  }

  double speed_mps_;
  double accel_mps2_;
  tb::Triple direction_;
};

}  // namespace

TB_PLUGIN(GnssSpoof, "gnss_spoof", "Pulls a GNSS fix away, with position and velocity consistent")
