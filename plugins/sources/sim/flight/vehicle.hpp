#pragma once

#include <memory>

#include "chance.hpp"
#include "mission.hpp"
#include "truth.hpp"

namespace tb::sim {

/// A rigid body with an autopilot. This class moves it, and rests it on the ground.
class Vehicle {
 public:
  virtual ~Vehicle() = default;

  /// At the start, over flat ground at height 0.
  [[nodiscard]] virtual Truth launch(const Vector3& wind_mps) = 0;
  /// What its autopilot would command, `dt` further into the mission.
  virtual Command guide(const Belief& belief, const Truth& truth, double dt) = 0;
  /// The same while it has no estimate yet.
  virtual Command idle(const Truth& truth) = 0;
  /// How far a position is from where the mission wants it.
  [[nodiscard]] virtual double path_error_m(const Vector3& p_world_m) const = 0;

  /// Rates and accelerations are linear within a step, so sampling them loses nothing.
  void advance(Truth& truth, const Command& command, double ground_m, double dt);

  /// Of the IMU over the ground, when it stands there.
  static constexpr double kLegsM = 0.15;

 protected:
  /// Runs the inner loop and the actuators, and returns the angular acceleration.
  virtual Vector3 actuate(Truth& truth, const Command& command, double dt) = 0;
  /// From thrust and air, in the body frame.
  [[nodiscard]] virtual Vector3 specific_force_mps2(const Truth& truth) const = 0;

  static Truth standing();

 private:
  Vector3 ground_reaction_mps2(const Truth& truth, double ground_m);

  Eigen::Vector2d foothold_m_ = Eigen::Vector2d::Zero();
  double support_ = 0;  ///< Share of the weight that the ground bears.
};

std::unique_ptr<Vehicle> make_quadrotor(Setup& setup, const Mismatch& mismatch,
                                        const Mission& mission);
std::unique_ptr<Vehicle> make_fixed_wing(Setup& setup, const Mismatch& mismatch,
                                         const Mission& mission);

}  // namespace tb::sim
