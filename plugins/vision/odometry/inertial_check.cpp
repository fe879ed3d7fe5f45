#include "inertial_check.hpp"

namespace tb::vision {
namespace {

constexpr double kAccelNoise = 0.02;   // m/s^2/sqrt(Hz)
constexpr double kGravityWalk = 0.01;  // m/s^2/sqrt(s)
constexpr double kBiasWalk = 1e-4;     // rad/s/sqrt(s)
constexpr double kLastingFactor = 10;

/// Of an innovation, with its noise raised by as much as it is surprising.
double robust_variance(double prior, double noise, const Vector3& miss) {
  return prior + (noise * (1 + (miss.squaredNorm() / (9 * (prior + noise)))));
}

}  // namespace

Vector3 InertialCheck::Coaster::take(const OdometryStep& step, const InertialSpan::Sum& imu,
                                     double sigma_m) {
  const double dt_s = step.span_s;
  if (gravity_mps2.isZero()) gravity_mps2 = -imu.force_before_mps2;
  const Vector3 miss_m = vector(step.p_before_now_m) -
                         dt_s * (v_mps + dt_s / 2 * (imu.force_before_mps2 + gravity_mps2));
  if (step.tracked != 0) {
    const Eigen::Vector2d slope(dt_s, dt_s * dt_s / 2);
    const Eigen::Vector2d cross = covariance * slope;
    const Eigen::Vector2d gain =
        cross / robust_variance(slope.dot(cross), sigma_m * sigma_m, miss_m);
    v_mps += gain[0] * miss_m;
    gravity_mps2 += gain[1] * miss_m;
    covariance -= gain * cross.transpose();
  }
  v_mps = imu.q_before_now.conjugate() * (v_mps + dt_s * (imu.force_before_mps2 + gravity_mps2));
  gravity_mps2 = imu.q_before_now.conjugate() * gravity_mps2;
  const Eigen::Matrix2d transition{{1, dt_s}, {0, 1}};
  covariance = transition * covariance * transition.transpose();
  covariance.diagonal() += dt_s * Eigen::Vector2d(kAccelNoise, kGravityWalk).cwiseAbs2();
  return miss_m;
}

InertialCheck::Misses InertialCheck::take(const OdometryStep& step, const InertialSpan::Sum& imu,
                                          double position_sigma_m, double attitude_sigma_rad) {
  const double dt_s = step.span_s;
  InertialSpan::Sum unbiased = imu;
  unbiased.q_before_now = (imu.q_before_now * exp_so3(-dt_s * gyro_bias_radps_)).normalized();
  const Vector3 turn_rad =
      log_so3(quaternion(step.q_before_now) * unbiased.q_before_now.conjugate());
  bias_variance_ += kBiasWalk * kBiasWalk * dt_s;
  if (step.tracked != 0) {
    const double gain =
        bias_variance_ /
        robust_variance(bias_variance_, std::pow(attitude_sigma_rad / dt_s, 2), turn_rad / dt_s);
    gyro_bias_radps_ -= gain * turn_rad / dt_s;
    bias_variance_ *= 1 - gain;
  }
  return {turn_rad, recent_.take(step, unbiased, position_sigma_m),
          lasting_.take(step, unbiased, kLastingFactor * position_sigma_m),
          -lasting_.gravity_mps2.normalized()};
}

}  // namespace tb::vision
