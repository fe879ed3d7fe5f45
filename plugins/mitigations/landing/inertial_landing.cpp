#include "lander.hpp"

namespace {

using tb::kGravity;
using tb::Vector3;

// Keeps the tilt compensation finite.
constexpr double kLeastUpright = 0.3;

/// The emergency estimator and controller of Ibrahimov, Yang and Mueller, section III, with their
/// equation numbers. It starts from the estimate as it is, and then reads only gyro and motors.
class InertialLanding final : public tb::landing::Lander {
 public:
  explicit InertialLanding(tb::Setup& setup)
      : Lander(setup),
        damping_(setup.number("damping", 0.7, tb::between(0.05, 5), "Of the lateral velocity")),
        frequency_radps_(setup.number("frequency", 2, tb::between(0.05, 20, "rad/s"),
                                      "Natural frequency of the lateral velocity")),
        lambda_(setup.number("lambda", 0.5, tb::between(0, 0.99),
                             "Weight of the predicted rate against the gyro")) {}

 private:
  void sense(const tb::Inertial& imu, double dt_s) override {
    if (phase() == Phase::kMission) bias_radps_ = tb::vector(estimate().gyro_bias_radps);
    const Vector3 predicted = rate_radps_ + dt_s * tb::vector(thrust().spin_body_radps2);  // (25)
    const Vector3 measured = tb::vector(imu.gyro_radps) - bias_radps_;
    rate_radps_ = lambda_ * predicted + (1 - lambda_) * measured;  // (26)
  }

  void take_over(const Memory& /*before_fault*/) override {
    const tb::Matrix3 R = tb::quaternion(estimate().q_world_imu).toRotationMatrix();  // (20)
    roll_rad_ = std::atan2(R(2, 1), R(2, 2));
    pitch_rad_ = std::asin(std::clamp(-R(2, 0), -1.0, 1.0));
    v_yawed_mps_ =
        tb::about_z(-std::atan2(R(1, 0), R(0, 0))) * tb::vector(estimate().v_world_imu_mps);
  }

  Demand steer(double dt_s) override {
    const bool descends = alert().level == tb::Alert::kLand;
    const double upright = std::max(kLeastUpright, std::cos(pitch_rad_) * std::cos(roll_rad_));
    const double c_mps2 = descends ? falling_mps2() : kGravity / upright;  // (35)

    v_yawed_mps_ += c_mps2 * dt_s * Vector3(std::sin(pitch_rad_), -std::sin(roll_rad_), 0);  // (28)
    roll_rad_ += rate_radps_.x() * dt_s;                                                     // (27)
    pitch_rad_ += rate_radps_.y() * dt_s;

    // (31). A positive roll accelerates along -y.
    const double by_angle = 2 * damping_ * frequency_radps_;
    const double by_speed = frequency_radps_ * frequency_radps_ / kGravity;
    return {descends ? Phase::kOpenLoop : Phase::kHover,
            c_mps2,
            {(-by_angle * roll_rad_) + (by_speed * v_yawed_mps_.y()),
             (-by_angle * pitch_rad_) - (by_speed * v_yawed_mps_.x()), 0}};
  }

  double damping_;
  double frequency_radps_;
  double lambda_;
  Vector3 bias_radps_ = Vector3::Zero();
  Vector3 rate_radps_ = Vector3::Zero();
  Vector3 v_yawed_mps_ = Vector3::Zero();
  double roll_rad_ = 0;
  double pitch_rad_ = 0;
};

}  // namespace

TB_PLUGIN(InertialLanding, "inertial_landing",
          "The hover and open-loop landing of Ibrahimov et al, on gyro and motor commands")
