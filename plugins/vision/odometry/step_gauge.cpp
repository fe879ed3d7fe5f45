#include "step_gauge.hpp"

namespace tb::vision {
namespace {

constexpr double kLeastMoveM = 0.002;
constexpr double kLeastTurnRad = 2e-4;

Eigen::Array3d squares_or_zero(const Vector3& value) {
  return value.allFinite() ? value.array().square().eval() : Eigen::Array3d::Zero();
}

OdometryStep with_account(OdometryStep step) {
  if (step.tracked != 0) return step;
  step.inliers = step.kept_share = step.map_age_s = 0;
  step.misfit_rad = 0.002;
  step.depth_m = 20;
  step.scale_sigma = 1;
  step.position_sigma_m.fill(0.3);
  step.attitude_sigma_rad.fill(0.01);
  return step;
}

}  // namespace

StepGauge::StepGauge(Setup& setup) {
  setup.subscribe({"imu", {"imu0.inertial"}, "Which each step is held against", TB_READ_ONE},
                  &InertialSpan::take, &inertial_);
}

std::optional<StepGauge::Reading> StepGauge::take(const OdometryStep& given) {
  const OdometryStep step = with_account(given);
  const auto imu = inertial_.between(step.time_ns - from_seconds(step.span_s), step.time_ns);
  const Vector3 move_m = vector(step.p_before_now_m);
  if (!(imu.covered_s > step.span_s / 2) ||
      !std::isfinite(move_m.sum() + imu.force_before_mps2.sum() +
                     quaternion(step.q_before_now).norm())) {
    return {};
  }
  const Eigen::Array3d move_m2 = squares_or_zero(vector(step.position_sigma_m)) +
                                 squares_or_zero(step.scale_sigma * move_m) +
                                 (kLeastMoveM * kLeastMoveM);
  const Eigen::Array3d turn_rad2 =
      squares_or_zero(vector(step.attitude_sigma_rad)) + (kLeastTurnRad * kLeastTurnRad);
  const auto misses = check_.take(step, imu, std::sqrt(move_m2.sum()), std::sqrt(turn_rad2.sum()));
  StepErrors yardstick;
  yardstick << (move_m2 + (misses.recent_m.squaredNorm() / 3)).sqrt(),
      (turn_rad2 + (misses.turn_rad.squaredNorm() / 3)).sqrt();
  return Reading{step, imu, misses, yardstick};
}

}  // namespace tb::vision
