#include "autopilot.hpp"

#include <tb/samples.hpp>

namespace tb::sim {
namespace {

// Per second. Each loop is about three times as fast as the one around it.
constexpr double kPositionGain = 1;
constexpr double kVelocityGain = 3;
constexpr double kIntegralGain = 1.5;
constexpr double kTiltGain = 8;
constexpr double kYawGain = 3;

constexpr double kMostCatchUpMps = 8;
constexpr double kMostIntegralMps2 = 6;
constexpr double kMostTiltRateRadps = 4;
constexpr double kMostYawRateRadps = 1.5;

Vector3 limited(const Vector3& v, double most) {
  const double length = v.norm();
  return length > most ? Vector3(most / length * v) : v;
}

}  // namespace

Vector3 Autopilot::wanted_force_mps2(const Setpoint& setpoint, const Belief& belief, double dt) {
  const Vector3 slip_mps = setpoint.v_mps - belief.v_mps +
                           limited(kPositionGain * (setpoint.p_m - belief.p_m), kMostCatchUpMps);
  integral_mps2_ =
      limited(integral_mps2_ + kIntegralGain * dt * limited(slip_mps, 2), kMostIntegralMps2);
  const Vector3 v_body_mps = belief.q_world_body.conjugate() * setpoint.v_mps;
  const Vector3 drag_mps2 =
      belief.q_world_body * Vector3(v_body_mps.x(), v_body_mps.y(), 0) * assumed_.rotor_drag_per_s +
      assumed_.body_drag_per_m * setpoint.v_mps.norm() * setpoint.v_mps;
  Vector3 force = setpoint.a_mps2 + kVelocityGain * slip_mps + integral_mps2_ + drag_mps2;
  const double up = std::clamp(force.z() + kGravity, 0.3 * kGravity, 3 * kGravity);
  force.z() = 0;
  return limited(force, up * std::tan(assumed_.max_tilt_rad)) + Vector3(0, 0, up);
}

Command Autopilot::track(const Setpoint& setpoint, const Belief& belief, double dt) {
  const Vector3 force_mps2 = wanted_force_mps2(setpoint, belief, dt);
  const Vector3 force_body_mps2 = belief.q_world_body.conjugate() * force_mps2;
  Vector3 rate_radps =
      limited(kTiltGain * Vector3::UnitZ().cross(force_body_mps2.normalized()), kMostTiltRateRadps);
  rate_radps.z() =
      std::clamp(kYawGain * wrap_angle(setpoint.yaw_rad - twist_about_z(belief.q_world_body)),
                 -kMostYawRateRadps, kMostYawRateRadps);
  // Height comes first: the thrust gives the wanted lift at the tilt that there is.
  const double upright = std::max(0.4, (belief.q_world_body * Vector3::UnitZ()).z());
  return {.mode = Command::kThrustAndRates,
          .thrust_newtons = assumed_.mass_kg * force_mps2.z() / upright,
          .rate_body_radps = triple(rate_radps)};
}

}  // namespace tb::sim
