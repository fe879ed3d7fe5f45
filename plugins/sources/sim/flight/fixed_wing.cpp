#include <fmt/format.h>

#include <numbers>
#include <tb/samples.hpp>

#include "vehicle.hpp"

namespace tb::sim {
namespace {

// The angle of attack, beyond that of cruise, which doubles the lift.
constexpr double kDoublingRad = 0.12;
constexpr double kSideForcePerS = 0.5;
constexpr double kRateLagS = 0.08;
constexpr double kLookAheadS = 3;
constexpr double kPropellerHz = 110;

/// Lift, drag and side force act on a body whose rates follow their commands with a lag. Its
/// autopilot banks towards a point ahead on the path, and keeps the turn coordinated.
class FixedWing final : public Vehicle {
 public:
  FixedWing(Setup& setup, const Mismatch& mismatch, const Mission& mission)
      : mission_(&mission),
        cruise_mps_(mission.speed_mps()),
        nominal_kg_(setup.number("mass", 2, between(1e-3, 1e4, "kg"), "At take-off")),
        nominal_glide_(setup.number("glide_ratio", 10, between(1, 70), "Lift over drag in cruise")),
        max_thrust_newtons_(setup.number("max_thrust", 12, positive("N"), "Of its motor")),
        max_bank_rad_(setup.number("max_bank", 0.6, between(0.05, 1.1, "rad"), "Of the autopilot")),
        mass_kg_(nominal_kg_ * mismatch.of("mass")),
        drag_mps2_(kGravity / nominal_glide_ * mismatch.of("body_drag")) {
    const double drag = nominal_kg_ * kGravity / nominal_glide_ * mismatch.most() * mismatch.most();
    if (drag >= max_thrust_newtons_) {
      setup.refuse("mass", fmt::format("too heavy to fly level: with the mismatch its drag is up "
                                       "to {:.3g} N, and max_thrust is {:.3g} N",
                                       drag, max_thrust_newtons_));
    }
  }

 private:
  Truth launch(const Vector3& wind_mps) override {
    Truth truth;
    truth.p_world_body_m.z() = mission_->height_m();
    truth.v_world_body_mps = wind_mps + Vector3(cruise_mps_, 0, 0);
    thrust_mps2_ = drag_mps2_;
    return truth;
  }

  Command idle(const Truth& truth) override { return fly(truth.q_world_body, truth, 0, 0); }

  Command guide(const Belief& belief, const Truth& truth, double /*dt*/) override {
    const auto& path_m = mission_->path_m();
    if (ahead_ == 0) shift_m_ = truth.p_world_body_m - path_m[0];
    const Vector3 p_m = belief.p_m + path_m[0];
    const double speed_mps = std::max(belief.v_mps.head<2>().norm(), cruise_mps_ / 2);
    const double reach_m = kLookAheadS * speed_mps;
    // Bounded, so that a path that never leaves its reach is not used up at once.
    for (int i = 0; i < 4 && ahead_ + 1 < path_m.size(); ++i) {
      if ((path_m[ahead_] - p_m).head<2>().norm() < reach_m) ++ahead_;
    }
    const Vector3 to_m = path_m[ahead_] - p_m;
    const double off_rad =
        wrap_angle(std::atan2(to_m.y(), to_m.x()) - std::atan2(belief.v_mps.y(), belief.v_mps.x()));
    const double left_mps2 = 2 * speed_mps / kLookAheadS * std::sin(std::clamp(off_rad, -1.5, 1.5));
    const double climb_mps = std::clamp(to_m.z() / kLookAheadS, -3.0, 3.0);
    return fly(belief.q_world_body, truth,
               std::clamp(-std::atan(left_mps2 / kGravity), -max_bank_rad_, max_bank_rad_),
               ((2 * climb_mps) - belief.v_mps.z()) / cruise_mps_);
  }

  /// Airspeed and sideslip come from the autopilot's own probe.
  [[nodiscard]] Command fly(const Quaternion& q_world_body, const Truth& truth, double bank_rad,
                            double slope_rad) const {
    const Vector3 air_mps = truth.airspeed_body_mps();
    const double speed_mps = std::max(air_mps.norm(), cruise_mps_ / 2);
    const Vector3 up = q_world_body.conjugate() * Vector3::UnitZ();
    const double roll_rad = std::atan2(up.y(), up.z());
    const double turning_rad = std::clamp(roll_rad, -1.2, 1.2);
    const double attack_rad = kDoublingRad * ((1 / std::cos(turning_rad)) - 1);
    const double nose_up_rad = std::clamp(slope_rad, -0.3, 0.3) + (attack_rad * up.z());
    const Vector3 rate_radps = -kGravity * std::tan(turning_rad) / speed_mps * up +
                               Vector3(std::clamp(3 * (bank_rad - roll_rad), -1.0, 1.0),
                                       3 * (up.x() - nose_up_rad), 3 * air_mps.y() / speed_mps);
    const double push_mps2 = (kGravity * ((1 / nominal_glide_) + up.x())) + cruise_mps_ - speed_mps;
    return {.mode = Command::kThrustAndRates,
            .thrust_newtons = nominal_kg_ * push_mps2,
            .rate_body_radps = triple(rate_radps)};
  }

  /// To the nearest point of the stretch that it is on.
  [[nodiscard]] double path_error_m(const Vector3& p_world_m) const override {
    const auto behind = static_cast<std::size_t>(3 * kLookAheadS / Mission::kSpacingS);
    double nearest_m2 = std::numeric_limits<double>::max();
    for (std::size_t i = ahead_ - std::min(ahead_, behind); i <= ahead_; ++i) {
      nearest_m2 =
          std::min(nearest_m2, (mission_->path_m()[i] + shift_m_ - p_world_m).squaredNorm());
    }
    return std::sqrt(nearest_m2);
  }

  Vector3 actuate(Truth& truth, const Command& command, double dt) override {
    const bool powered = command.mode != Command::kMotorsOff;
    const double wanted =
        powered ? std::clamp(command.thrust_newtons, 0.0, max_thrust_newtons_) : 0;
    thrust_mps2_ += dt / kRateLagS * ((wanted / mass_kg_) - thrust_mps2_);
    truth.motor_commands_newtons[0] = wanted;
    truth.rotor_load = std::min(2.0, thrust_mps2_ / drag_mps2_);
    truth.rotor_angle_rad += 2 * std::numbers::pi * kPropellerHz * dt;
    const Vector3 rate_radps = vector(command.rate_body_radps).cwiseMin(4).cwiseMax(-4);
    return (rate_radps - truth.rate_body_radps) / kRateLagS;
  }

  [[nodiscard]] Vector3 specific_force_mps2(const Truth& truth) const override {
    const Vector3 air_mps = truth.airspeed_body_mps();
    const Vector3 along = air_mps.normalized();
    const double pressure = air_mps.squaredNorm() / (cruise_mps_ * cruise_mps_);
    const double attack_rad = std::atan2(-air_mps.z(), air_mps.x());
    const double lift = std::clamp(1 + (attack_rad / kDoublingRad), -1.5, 3.0);
    return Vector3(thrust_mps2_, -kSideForcePerS * air_mps.y(), 0) +
           pressure * (kGravity * lift * along.cross(Vector3::UnitY()) -
                       drag_mps2_ * (1 + (lift * lift)) / 2 * along);
  }

  const Mission* mission_;
  double cruise_mps_;
  double nominal_kg_;
  double nominal_glide_;
  double max_thrust_newtons_;
  double max_bank_rad_;
  double mass_kg_;
  double drag_mps2_;
  double thrust_mps2_ = 0;
  std::size_t ahead_ = 0;
  Vector3 shift_m_ = Vector3::Zero();  ///< Where the mission truly began. Only scores use it.
};

}  // namespace

std::unique_ptr<Vehicle> make_fixed_wing(Setup& setup, const Mismatch& mismatch,
                                         const Mission& mission) {
  return std::make_unique<FixedWing>(setup, mismatch, mission);
}

}  // namespace tb::sim
