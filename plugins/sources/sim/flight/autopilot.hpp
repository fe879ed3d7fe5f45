#pragma once

#include "mission.hpp"
#include "truth.hpp"

namespace tb::sim {

/// A multirotor's position controller. It knows only the data sheet, and learns the rest (wind,
/// the true mass) with its integrator.
class Autopilot {
 public:
  struct Assumed {
    double mass_kg;
    double rotor_drag_per_s;
    double body_drag_per_m;
    double max_tilt_rad;
  };

  explicit Autopilot(const Assumed& assumed) : assumed_(assumed) {}

  Command track(const Setpoint& setpoint, const Belief& belief, double dt);

 private:
  Vector3 wanted_force_mps2(const Setpoint& setpoint, const Belief& belief, double dt);

  Assumed assumed_;
  Vector3 integral_mps2_ = Vector3::Zero();
};

}  // namespace tb::sim
