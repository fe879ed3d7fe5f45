#pragma once

#include <tb/geometry.hpp>
#include <tb/vehicle.hpp>

namespace tb::sim {

/// All that is so at one moment. The body frame is the IMU frame, at the centre of mass.
struct Truth {
  Time time_ns = 0;
  Vector3 p_world_body_m = Vector3::Zero();
  Vector3 v_world_body_mps = Vector3::Zero();
  Vector3 a_world_body_mps2 = Vector3::Zero();
  Quaternion q_world_body = Quaternion::Identity();
  Vector3 rate_body_radps = Vector3::Zero();
  Vector3 wind_world_mps = Vector3::Zero();
  double rotor_angle_rad = 0;
  double rotor_load = 0;  ///< Thrust over that of hover or cruise.
  std::array<double, 4> motor_commands_newtons{};
  bool on_ground = false;

  [[nodiscard]] Vector3 airspeed_body_mps() const {
    return q_world_body.conjugate() * (v_world_body_mps - wind_world_mps);
  }
};

/// Two neighbouring steps of the physics. Sensors sample in between, at their own times.
struct Step {
  Truth before;
  Truth after;

  [[nodiscard]] Truth at(Time time_ns) const {
    if (time_ns >= after.time_ns) return after;
    const double dt = to_seconds(time_ns - before.time_ns);
    const double share = dt / to_seconds(after.time_ns - before.time_ns);
    Truth truth = before;
    truth.time_ns = time_ns;
    truth.a_world_body_mps2 += share * (after.a_world_body_mps2 - before.a_world_body_mps2);
    truth.rate_body_radps += share * (after.rate_body_radps - before.rate_body_radps);
    truth.rotor_angle_rad += share * (after.rotor_angle_rad - before.rotor_angle_rad);
    truth.v_world_body_mps += dt / 2 * (before.a_world_body_mps2 + truth.a_world_body_mps2);
    truth.p_world_body_m += dt / 2 * (before.v_world_body_mps + truth.v_world_body_mps);
    truth.q_world_body *= exp_so3(dt / 2 * (before.rate_body_radps + truth.rate_body_radps));
    return truth;
  }
};

/// What the autopilot takes the state to be.
struct Belief {
  Vector3 p_m;  ///< From where the mission began.
  Vector3 v_mps;
  Quaternion q_world_body;
};

}  // namespace tb::sim
