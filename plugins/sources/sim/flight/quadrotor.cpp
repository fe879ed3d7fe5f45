#include <fmt/format.h>

#include <numbers>
#include <tb/samples.hpp>

#include "autopilot.hpp"
#include "vehicle.hpp"

namespace tb::sim {
namespace {

using Vector4 = Eigen::Vector4d;

struct Frame {
  double mass_kg;
  Vector3 inertia_kgm2;
  double arm_m;
  double yaw_moment_m;
  double max_thrust_newtons;
  double motor_lag_s;
  double rotor_drag_per_s;
  double body_drag_per_m;
  double hover_rotor_hz;
};

Frame read_frame(Setup& setup, const Mismatch& mismatch) {
  Frame frame{
      setup.number("mass", 1.5, between(1e-3, 1e4, "kg"), "At take-off"),
      vector(setup.triple("inertia", {0.02, 0.02, 0.035}, positive("kg m^2"), "About x, y and z")),
      setup.number("arm", 0.22, between(0.01, 10, "m"), "From the centre to a motor"),
      setup.number("yaw_moment", 0.016, between(1e-4, 1, "m"), "Of a rotor, per thrust"),
      setup.number("max_thrust", 9, positive("N"), "Of one motor"),
      setup.number("motor_lag", 0.03, between(0.005, 0.1, "s"), "Time constant of a motor"),
      setup.number("rotor_drag", 0.3, between(0, 3, "1/s"),
                   "Specific force across the thrust axis per airspeed, in hover"),
      setup.number("body_drag", 0.008, between(0, 0.5, "1/m"), "The same per airspeed squared"),
      setup.number("rotor_frequency", 80, between(1, 2000, "Hz"), "In hover; it sets vibration")};
  if (const double weight = frame.mass_kg * mismatch.most() * kGravity;
      weight >= 4 * frame.max_thrust_newtons) {
    setup.refuse("mass", fmt::format("too heavy to hover: with the mismatch it weighs up to {:.3g} "
                                     "N, and four motors of max_thrust lift {:.3g} N",
                                     weight, 4 * frame.max_thrust_newtons));
  }
  if (2 * frame.inertia_kgm2.maxCoeff() > frame.inertia_kgm2.sum() * (1 + 1e-9)) {
    setup.refuse("inertia", "no body has one moment larger than the other two together");
  }
  return frame;
}

Frame as_built(Frame frame, const Mismatch& mismatch) {
  frame.mass_kg *= mismatch.of("mass");
  frame.inertia_kgm2 *= mismatch.of("inertia");
  frame.motor_lag_s *= mismatch.of("motor_lag");
  frame.rotor_drag_per_s *= mismatch.of("rotor_drag");
  frame.body_drag_per_m *= mismatch.of("body_drag");
  return frame;
}

/// m a = R (f + drag) + m g, and I w' = moment - w x I w. See `tb::Motors` for the layout.
class Quadrotor final : public Vehicle {
 public:
  Quadrotor(Setup& setup, const Mismatch& mismatch, const Mission& mission)
      : nominal_(read_frame(setup, mismatch)),
        real_(as_built(nominal_, mismatch)),
        mission_(&mission),
        autopilot_({nominal_.mass_kg, nominal_.rotor_drag_per_s, nominal_.body_drag_per_m,
                    setup.number("max_tilt", 0.8, between(0.05, 1.3, "rad"), "Of the autopilot")}) {
  }

 private:
  Truth launch(const Vector3& /*wind_mps*/) override { return standing(); }
  Command idle(const Truth& /*truth*/) override { return {.mode = Command::kMotorsOff}; }

  Command guide(const Belief& belief, const Truth& /*truth*/, double dt) override {
    setpoint_ = mission_->at(mission_s_ += dt);
    return autopilot_.track(setpoint_, belief, dt);
  }

  [[nodiscard]] double path_error_m(const Vector3& p_world_m) const override {
    return (p_world_m - standing().p_world_body_m - setpoint_.p_m).norm();
  }

  /// When motors saturate, roll and pitch come first, then thrust, then yaw.
  [[nodiscard]] Vector4 mix(double thrust_newtons, const Vector3& moment_nm) const {
    const double most = nominal_.max_thrust_newtons;
    const Vector3 tilt = (moment_nm / (2 * nominal_.arm_m)).cwiseMin(most / 2).cwiseMax(-most / 2);
    const double swing = tilt.head<2>().cwiseAbs().maxCoeff();
    const double mean = std::max(swing, std::min(thrust_newtons / 4, most - swing));
    const double room = std::max(0.0, std::min(mean, most - mean) - swing);
    const double yaw = std::clamp(moment_nm.z() / (4 * nominal_.yaw_moment_m), -room, room);
    return Vector4(mean - tilt.y() + yaw, mean + tilt.x() - yaw, mean + tilt.y() + yaw,
                   mean - tilt.x() - yaw)
        .cwiseMax(0);
  }

  Vector3 actuate(Truth& truth, const Command& command, double dt) override {
    const Vector3& rate = truth.rate_body_radps;
    Vector4 wanted = Vector4::Zero();
    if (command.mode != Command::kMotorsOff) {
      // With the motors' lag, this gain damps the rate loop at about 0.6.
      const double gain = std::min(30.0, 0.7 / nominal_.motor_lag_s);
      const Vector3 spin = gain * (vector(command.rate_body_radps) - rate);
      wanted = mix(command.thrust_newtons, nominal_.inertia_kgm2.cwiseProduct(spin));
    }
    Eigen::Map<Vector4>(truth.motor_commands_newtons.data()) = wanted;
    Vector4& f = thrusts_newtons_;
    f += dt / (real_.motor_lag_s + (dt / 2)) * (wanted - f);
    if (f.sum() < 1e-9) f.setZero();  // denormal numbers are slow
    truth.rotor_load = f.sum() / (real_.mass_kg * kGravity);
    truth.rotor_angle_rad +=
        2 * std::numbers::pi * real_.hover_rotor_hz * std::sqrt(truth.rotor_load) * dt;
    const Vector3 moment_nm(real_.arm_m * (f[1] - f[3]), real_.arm_m * (f[2] - f[0]),
                            real_.yaw_moment_m * (f[0] - f[1] + f[2] - f[3]));
    return (moment_nm - rate.cross(real_.inertia_kgm2.cwiseProduct(rate)))
        .cwiseQuotient(real_.inertia_kgm2);
  }

  /// Rotor drag grows with the rotors' speed, and so with the root of the thrust.
  [[nodiscard]] Vector3 specific_force_mps2(const Truth& truth) const override {
    const Vector3 air_mps = truth.airspeed_body_mps();
    const double rotor_drag = real_.rotor_drag_per_s * std::sqrt(truth.rotor_load);
    return Vector3(-rotor_drag * air_mps.x(), -rotor_drag * air_mps.y(),
                   truth.rotor_load * kGravity) -
           real_.body_drag_per_m * air_mps.norm() * air_mps;
  }

  Frame nominal_;
  Frame real_;
  const Mission* mission_;
  Autopilot autopilot_;
  Setpoint setpoint_;
  double mission_s_ = 0;
  Vector4 thrusts_newtons_ = Vector4::Zero();
};

}  // namespace

std::unique_ptr<Vehicle> make_quadrotor(Setup& setup, const Mismatch& mismatch,
                                        const Mission& mission) {
  return std::make_unique<Quadrotor>(setup, mismatch, mission);
}

}  // namespace tb::sim
