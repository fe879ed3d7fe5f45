#pragma once

#include <tb/landing.hpp>
#include <tb/mitigation.hpp>
#include <tb/ring.hpp>
#include <tb/sensor.hpp>
#include <tb/vehicle.hpp>

#include "touchdown.hpp"

namespace tb::landing {

/// What landing controllers share. It takes the vehicle when a policy calls for a hold, hands it
/// back if the policy relents, names the phases, and stops the motors on the ground.
class Lander : public Mitigation {
 protected:
  enum class Phase : std::uint8_t { kMission, kHover, kDescent, kOpenLoop, kLanded };

  /// The flight at one moment.
  struct Memory {
    Time time_ns = 0;
    Triple p_world_imu_m{};
    double hover_newtons = 0;
  };
  struct Demand {
    Phase phase;
    double thrust_mps2;  ///< Per mass, so that g hovers.
    Vector3 rate_body_radps;
  };

  explicit Lander(Setup& setup);

  /// Called with every sample of the IMU, in any phase.
  virtual void sense(const Inertial& /*imu*/, double /*dt_s*/) {}
  virtual void take_over(const Memory& before_fault) = 0;
  /// Called with every sample of the IMU, from `take_over` until the vehicle stands.
  virtual Demand steer(double dt_s) = 0;

  [[nodiscard]] const Estimate& estimate() const { return estimate_; }
  [[nodiscard]] const Thrust& thrust() const { return thrust_; }
  [[nodiscard]] const Alert& alert() const { return alert_; }
  [[nodiscard]] Phase phase() const { return phase_; }
  /// The thrust per mass of an open-loop descent.
  [[nodiscard]] double falling_mps2() const { return kGravity - fall_mps2_; }

 private:
  void remember(const Estimate& estimate);
  void note_thrust(const Thrust& thrust) { thrust_ = thrust; }
  void note_alert(const Alert& alert) { alert_ = alert; }
  void step(const Inertial& imu);
  void begin();
  void enter(Phase phase);

  double fall_mps2_;
  Output<Command> commands_;
  Estimate estimate_;
  Thrust thrust_;
  Alert alert_;
  Ring<Memory> history_;
  Touchdown touchdown_;
  Phase phase_ = Phase::kMission;
  double hover_newtons_ = 0;
  Time last_ns_ = kNever;
};

}  // namespace tb::landing
