#include "vehicle.hpp"

#include <tb/samples.hpp>

namespace tb::sim {
namespace {

// Legs as springs, per unit of mass, soft enough for the longest step that is allowed.
constexpr double kStiffnessPerS2 = 1600;
constexpr double kDampingPerS = 60;
constexpr double kRestingSinkM = kGravity / kStiffnessPerS2;
constexpr double kFriction = 0.8;

}  // namespace

Truth Vehicle::standing() {
  Truth truth;
  truth.p_world_body_m.z() = kLegsM - kRestingSinkM;
  truth.on_ground = true;
  return truth;
}

void Vehicle::advance(Truth& truth, const Command& command, double ground_m, double dt) {
  Vector3 spin_radps2 = actuate(truth, command, dt);
  if (support_ > 0) {
    const Vector3 up_body = truth.q_world_body.conjugate() * Vector3::UnitZ();
    spin_radps2 += support_ * (kStiffnessPerS2 / 2 * Vector3::UnitZ().cross(up_body) -
                               kDampingPerS * truth.rate_body_radps);
  }
  truth.q_world_body *= exp_so3(dt * (truth.rate_body_radps + dt / 2 * spin_radps2));
  truth.q_world_body.normalize();
  truth.rate_body_radps += dt * spin_radps2;

  // Predict with the old acceleration, then correct for its change over the step.
  const Vector3 before_mps2 = truth.a_world_body_mps2;
  truth.p_world_body_m += dt * (truth.v_world_body_mps + dt / 2 * before_mps2);
  truth.v_world_body_mps += dt * before_mps2;
  truth.a_world_body_mps2 = truth.q_world_body * specific_force_mps2(truth) +
                            ground_reaction_mps2(truth, ground_m) - Vector3(0, 0, kGravity);
  truth.p_world_body_m += dt * dt / 6 * (truth.a_world_body_mps2 - before_mps2);
  truth.v_world_body_mps += dt / 2 * (truth.a_world_body_mps2 - before_mps2);
  truth.on_ground = truth.p_world_body_m.z() < ground_m + kLegsM;
}

Vector3 Vehicle::ground_reaction_mps2(const Truth& truth, double ground_m) {
  const double sink_m = std::max(0.0, ground_m + kLegsM - truth.p_world_body_m.z());
  // Damping fades in with depth, so that the force has no step at contact.
  const double damping = kDampingPerS * std::min(1.0, sink_m / kRestingSinkM);
  const double normal =
      std::max(0.0, (kStiffnessPerS2 * sink_m) - (damping * truth.v_world_body_mps.z()));
  support_ = std::min(1.0, normal / kGravity);
  Eigen::Vector2d grip = kStiffnessPerS2 * (foothold_m_ - truth.p_world_body_m.head<2>()) -
                         kDampingPerS * truth.v_world_body_mps.head<2>();
  if (const double wanted = grip.norm(); wanted > kFriction * normal) {
    grip *= kFriction * normal / wanted;
    foothold_m_ = truth.p_world_body_m.head<2>();
  }
  return {grip.x(), grip.y(), normal};
}

}  // namespace tb::sim
