#pragma once

#include <Eigen/Cholesky>

#include "plugins/estimators/common/filter.hpp"

namespace tb::test {

/// The filter's equations as a textbook writes them, on dense dynamic matrices: the yardstick for
/// both the answers and the speed of the real one. Extra states are constant.
struct DenseFilter {
  State state;
  Eigen::MatrixXd P;

  void propagate(const Inertial& imu, double dt) {
    const Quaternion half = exp_so3((vector(imu.gyro_radps) - state.gyro_bias_radps) * dt / 2);
    const Matrix3 R = (state.q_world_imu * half).toRotationMatrix();
    const Vector3 force = R * (vector(imu.accel_mps2) - state.accel_bias_mps2);
    const Vector3 accel = force - Vector3(0, 0, kGravity);
    state.p_world_imu_m += state.v_world_imu_mps * dt + accel * dt * dt / 2;
    state.v_world_imu_mps += accel * dt;
    state.q_world_imu = (state.q_world_imu * half * half).normalized();

    Eigen::MatrixXd F = Eigen::MatrixXd::Identity(P.rows(), P.rows());
    F.block<3, 3>(0, 3) = Matrix3::Identity() * dt;
    F.block<3, 3>(3, 6) = -skew(force) * dt;
    F.block<3, 3>(3, 12) = F.block<3, 3>(6, 9) = -R * dt;
    const Eigen::MatrixXd FP = F * P;
    P.noalias() = FP * F.transpose();
    const std::array densities{imu.accel_noise, imu.gyro_noise, imu.gyro_bias_walk,
                               imu.accel_bias_walk};
    for (int i = 0; i < 12; ++i) P(3 + i, 3 + i) += std::pow(densities[i / 3], 2) * dt;
  }

  void update(const eskf::Linearised& measurement) {
    const auto rows = static_cast<int>(measurement.residual->rows);
    Eigen::MatrixXd H = Eigen::MatrixXd::Zero(rows, P.rows());
    for (const auto& [row, index, slope] : measurement.entries) H(row, index) = slope;
    const Eigen::MatrixXd HP = H * P;
    Eigen::MatrixXd S = HP * H.transpose();
    for (int i = 0; i < rows * rows; ++i)
      S(i / rows, i % rows) += measurement.residual->noise[i / rows][i % rows];
    const Eigen::MatrixXd Kt = S.llt().solve(HP);
    const Eigen::VectorXd correction =
        Kt.transpose() * Eigen::VectorXd::Map(measurement.residual->residual, rows);
    P.noalias() -= Kt.transpose() * HP;
    P = (P + P.transpose()).eval() / 2;
    state.correct(correction.data());
  }
};

/// Both filters with a VIO's 19 states, and a sample of each kind to feed them.
struct FilterPair {
  eskf::Filter sparse;
  DenseFilter dense;
  Inertial imu{0, {0.1, -0.2, 0.3}, {0.5, -0.3, 9.7}, 1e-3, 2e-2, 5e-5, 3e-3};
  tb_residual residual{};
  eskf::Linearised pose{&residual, {}};

  FilterPair() {
    for (int i = 0; i < 4; ++i) sparse.add_extra({"", 0, 0.1, 0, 0, 0});
    for (int i = 0; i < TB_ERROR_SIZE; ++i) sparse.reset(i, 0.1);
    dense.P = sparse.covariance();
    Residual(residual).add_rows(kPosition | kAttitude, 0.05);
    residual.noise[0][1] = residual.noise[1][0] = 1e-3;
    for (int row = 0; row < 6; ++row) {
      residual.residual[row] = 1e-4 * (row - 2);
      pose.entries.push_back({row, row < 3 ? row : row + 3, 1});
      if (row < 3) pose.entries.push_back({row, TB_ERROR_SIZE + row, 1});
      if (row < 2 || row == 5) pose.entries.push_back({row, TB_ERROR_SIZE + 3, 0.5 + row});
    }
  }

  /// 200 Hz of IMU and 20 Hz of poses.
  void run_sparse(int samples) {
    for (int i = 1; i <= samples; ++i) {
      sparse.propagate(imu, 0.005);
      if (i % 10 != 0) continue;
      sparse.predict(pose);
      sparse.update(residual, ~0U, 1);
    }
  }
  void run_dense(int samples) {
    for (int i = 1; i <= samples; ++i) {
      dense.propagate(imu, 0.005);
      if (i % 10 == 0) dense.update(pose);
    }
  }
};

}  // namespace tb::test
