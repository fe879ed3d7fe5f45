#include "preintegration.hpp"

#include <Eigen/LU>

namespace tb::smoother {

using block::kAttitude;
using block::kPosition;
using block::kVelocity;

Nav plus(const Nav& nav, const Vector9& error) {
  return {nav.p_world_imu_m + error.segment<3>(kPosition),
          nav.v_world_imu_mps + error.segment<3>(kVelocity),
          (exp_so3(error.segment<3>(kAttitude)) * nav.q_world_imu).normalized()};
}

Vector9 minus(const Nav& to, const Nav& from) {
  Vector9 error;
  error << to.p_world_imu_m - from.p_world_imu_m, to.v_world_imu_mps - from.v_world_imu_mps,
      log_so3(to.q_world_imu * from.q_world_imu.conjugate());
  return error;
}

void Preintegration::add(const Inertial& imu, double dt_s) {
  Nav& sum = delta.sum;
  const Quaternion half_turn =
      exp_so3((vector(imu.gyro_radps) - delta.biases.head<3>()) * (dt_s / 2));
  const Quaternion q_middle = sum.q_world_imu * half_turn;
  const Matrix3 R_dt = q_middle.toRotationMatrix() * dt_s;
  const Vector3 gain_mps = R_dt * (vector(imu.accel_mps2) - delta.biases.tail<3>());
  sum.p_world_imu_m += (sum.v_world_imu_mps + gain_mps / 2) * dt_s;
  sum.v_world_imu_mps += gain_mps;
  sum.q_world_imu = (q_middle * half_turn).normalized();
  delta.dt_s += dt_s;

  const Matrix3 gain_by_attitude = -skew(gain_mps);
  Matrix9 F = Matrix9::Identity();
  F.block<3, 3>(kPosition, kVelocity).diagonal().setConstant(dt_s);
  F.block<3, 3>(kPosition, kAttitude) = gain_by_attitude * (dt_s / 2);
  F.block<3, 3>(kVelocity, kAttitude) = gain_by_attitude;

  Eigen::Matrix<double, 3, 6> gain_by_biases;
  gain_by_biases << -gain_by_attitude * R_dt / 2, -R_dt;
  delta.by_biases = F.lazyProduct(delta.by_biases).eval();
  delta.by_biases.middleRows<3>(kPosition) += gain_by_biases * (dt_s / 2);
  delta.by_biases.middleRows<3>(kVelocity) += gain_by_biases;
  delta.by_biases.block<3, 3>(kAttitude, 0) -= R_dt;

  const Matrix9 half = F.lazyProduct(covariance);
  covariance = half.lazyProduct(F.transpose());
  const double velocity_variance = imu.accel_noise * imu.accel_noise * dt_s;
  for (int i = 0; i < 3; ++i) {
    covariance(kPosition + i, kPosition + i) += velocity_variance * dt_s * dt_s / 3;
    covariance(kPosition + i, kVelocity + i) += velocity_variance * dt_s / 2;
    covariance(kVelocity + i, kPosition + i) += velocity_variance * dt_s / 2;
    covariance(kVelocity + i, kVelocity + i) += velocity_variance;
    covariance(kAttitude + i, kAttitude + i) += imu.gyro_noise * imu.gyro_noise * dt_s;
  }
}

Nav predict(const Nav& start, const double* biases, const Delta& delta,
            Eigen::Matrix<double, 9, TB_ERROR_SIZE>* slope) {
  const Vector9 correction = delta.by_biases * (Vector6(biases) - delta.biases);
  const Nav sum = plus(delta.sum, correction);
  const Matrix3 R = start.q_world_imu.toRotationMatrix();
  const Vector3 step_m = R * sum.p_world_imu_m;
  const Vector3 gain_mps = R * sum.v_world_imu_mps;
  const Vector3 fall_mps(0, 0, -kGravity * delta.dt_s);
  if (slope != nullptr) {
    slope->setIdentity();
    slope->block<3, 3>(kPosition, kVelocity).diagonal().setConstant(delta.dt_s);
    slope->block<3, 3>(kPosition, kAttitude) = -skew(step_m);
    slope->block<3, 3>(kVelocity, kAttitude) = -skew(gain_mps);
    slope->block<3, 6>(kPosition, block::kGyroBias) = R * delta.by_biases.middleRows<3>(kPosition);
    slope->block<3, 6>(kVelocity, block::kGyroBias) = R * delta.by_biases.middleRows<3>(kVelocity);
    const Matrix3 turn = R * left_jacobian_inverse(correction.segment<3>(kAttitude)).inverse();
    slope->block<3, 6>(kAttitude, block::kGyroBias) =
        turn * delta.by_biases.middleRows<3>(kAttitude);
  }
  return {start.p_world_imu_m + (start.v_world_imu_mps + fall_mps / 2) * delta.dt_s + step_m,
          start.v_world_imu_mps + fall_mps + gain_mps, start.q_world_imu * sum.q_world_imu};
}

}  // namespace tb::smoother
