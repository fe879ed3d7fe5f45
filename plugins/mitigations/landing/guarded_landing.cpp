#include "lander.hpp"

namespace {

using tb::kGravity;
using tb::Time;
using tb::Vector3;
using Vector2 = Eigen::Vector2d;

// Per second.
constexpr double kPositionGain = 1;
constexpr double kVelocityGain = 2.5;
constexpr double kClimbGain = 3;
constexpr double kClimbIntegralGain = 1.5;
constexpr double kTiltGain = 8;

constexpr double kMostRateRadps = 4;
constexpr double kDragSmoothingS = 0.3;
constexpr double kSettledM = 0.7;
constexpr double kSettledMps = 0.7;
constexpr Time kOldestHeightNs = 700'000'000;
constexpr Time kBridgeNs = 3'000'000'000;

template <class Vector>
Vector limited(const Vector& v, double most) {
  return v.norm() > most ? Vector(most / v.norm() * v) : v;
}

/// Stops, goes back to where the fault began, and descends at a set speed.
///
/// It flies on the estimate, which the policy has taken back to before the fault, and which rotor
/// drag and the wind learned until then now hold. With no healthy source of height it descends in
/// open loop.
class GuardedLanding final : public tb::landing::Lander {
 public:
  explicit GuardedLanding(tb::Setup& setup)
      : Lander(setup),
        return_mps_(setup.number("return_speed", 3, tb::between(0, 20, "m/s"),
                                 "Back to where the fault began; 0 only stops")),
        patience_ns_(setup.duration("patience", 5, "How long a descent waits for it to settle")),
        descent_mps_(setup.number("descent_speed", 1.5, tb::between(0.3, 10, "m/s"),
                                  "While a range finder shows that the ground is far")),
        final_mps_(setup.number("final_speed", 0.55, tb::between(0.3, 10, "m/s"), "Otherwise")),
        final_m_(setup.number("final_height", 1, tb::at_least(0, "m"),
                              "By which it has slowed to that")),
        tilt_rad_(setup.number("max_tilt", 0.6, tb::between(0.05, 1.2, "rad"), "While braking")),
        final_tilt_rad_(setup.number("final_tilt", 0.21, tb::between(0.05, 1.2, "rad"),
                                     "The most, where the ground may be near")) {
    setup.subscribe({"heights",
                     {"main.*"},
                     "Innovations; those of a height let it descend in closed loop",
                     TB_READ_OPTIONAL},
                    &GuardedLanding::hear_height, this);
    setup.subscribe(
        {"range", {"main.range*"}, "Innovations of a range finder", TB_READ_OPTIONAL | TB_READ_ONE},
        &GuardedLanding::hear_range, this);
  }

 private:
  [[nodiscard]] bool is_sound(const tb::Innovation& innovation) const {
    const tb_health& sensor = health(channel());
    const bool blamed = (alert().sensors & channel().sensor_bit) != 0;
    return (innovation.axes() & TB_AXIS_Z) != 0 &&
           (sensor.state == TB_HEALTHY || (sensor.axes & TB_AXIS_Z) == 0) &&
           !(blamed && alert().level == tb::Alert::kLand);
  }

  void hear_height(const tb::Innovation& innovation) {
    if (is_sound(innovation)) height_ns_ = now();
  }

  void hear_range(const tb::Innovation& innovation) {
    if (!is_sound(innovation)) return;
    range_ns_ = now();
    range_m_ = innovation.measured[0];
  }

  /// Across the thrust axis the accelerometer feels drag alone, so no integrator need find the
  /// wind.
  void sense(const tb::Inertial& imu, double dt_s) override {
    Vector3 drag_mps2 = tb::vector(imu.accel_mps2) - tb::vector(estimate().accel_bias_mps2);
    drag_mps2.z() = 0;
    drag_world_mps2_ += dt_s / (kDragSmoothingS + dt_s) *
                        (tb::quaternion(estimate().q_world_imu) * drag_mps2 - drag_world_mps2_);
  }

  void take_over(const Memory& before_fault) override {
    goal_m_ = tb::vector(before_fault.p_world_imu_m);
    lift_integral_mps2_ = 0;
    hover_ns_ = now();
  }

  Demand steer(double dt_s) override {
    const Vector3 gap_m = goal_m_ - tb::vector(estimate().p_world_imu_m);
    const Vector3 v_mps = tb::vector(estimate().v_world_imu_mps);
    const Phase next = next_phase(gap_m.head<2>(), v_mps.head<2>());
    const double clearance_m = now() - range_ns_ < kOldestHeightNs ? range_m_ - final_m_ : 0;

    double lift_mps2 = falling_mps2();
    if (next != Phase::kOpenLoop) {
      // A hover only climbs back: the ground under it may be higher than where the fault began.
      const double climb_mps =
          next == Phase::kHover
              ? std::clamp(kPositionGain * gap_m.z(), 0.0, 1.0)
              : -std::max(final_mps_, std::min(final_mps_ + clearance_m, descent_mps_));
      lift_mps2 = lift_for(climb_mps - v_mps.z(), dt_s);
    }

    const Vector2 wanted_mps = limited<Vector2>(kPositionGain * gap_m.head<2>(), return_mps_);
    const double tilt_rad = next == Phase::kHover || clearance_m > 0 ? tilt_rad_ : final_tilt_rad_;
    Vector3 force_mps2(0, 0, lift_mps2);
    force_mps2.head<2>() = limited<Vector2>(
        kVelocityGain * (wanted_mps - v_mps.head<2>()) - drag_world_mps2_.head<2>(),
        lift_mps2 * std::tan(tilt_rad));

    const tb::Quaternion q_world_body = tb::quaternion(estimate().q_world_imu);
    const Vector3 turn = Vector3::UnitZ().cross(q_world_body.conjugate() * force_mps2.normalized());
    const double upright = std::max(0.5, (q_world_body * Vector3::UnitZ()).z());
    return {next, (lift_mps2 - drag_world_mps2_.z()) / upright,
            limited<Vector3>(kTiltGain * turn, kMostRateRadps)};
  }

  Phase next_phase(const Vector2& gap_m, const Vector2& v_mps) {
    if (alert().level != tb::Alert::kLand) {
      hover_ns_ = now();
      return Phase::kHover;
    }
    const bool settled =
        v_mps.norm() < kSettledMps && (gap_m.norm() < kSettledM || return_mps_ == 0);
    if (phase() == Phase::kHover && !settled && now() - hover_ns_ < patience_ns_)
      return Phase::kHover;
    // A range finder is blind close to the ground, but the IMU can bridge that.
    const bool close = range_m_ < final_m_ && now() - range_ns_ < kBridgeNs;
    return close || now() - height_ns_ < kOldestHeightNs ? Phase::kDescent : Phase::kOpenLoop;
  }

  /// On the ground the integral runs down, which shows even the softest touchdown.
  double lift_for(double slip_mps, double dt_s) {
    lift_integral_mps2_ = std::clamp(
        lift_integral_mps2_ + (kClimbIntegralGain * dt_s * std::clamp(slip_mps, -0.5, 0.5)), -3.0,
        3.0);
    return kGravity + std::clamp((kClimbGain * slip_mps) + lift_integral_mps2_, -5.0, 8.0);
  }

  double return_mps_;
  Time patience_ns_;
  double descent_mps_;
  double final_mps_;
  double final_m_;
  double tilt_rad_;
  double final_tilt_rad_;
  Vector3 goal_m_ = Vector3::Zero();
  Vector3 drag_world_mps2_ = Vector3::Zero();
  double lift_integral_mps2_ = 0;
  double range_m_ = 0;
  Time range_ns_ = tb::kNever;
  Time height_ns_ = tb::kNever;
  Time hover_ns_ = tb::kNever;  ///< When a hover was last all that the policy asked for.
};

}  // namespace

TB_PLUGIN(GuardedLanding, "guarded_landing",
          "Hovers where a fault began, then lands at a set speed on barometer or range finder")
