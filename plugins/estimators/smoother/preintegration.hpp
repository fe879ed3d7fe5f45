#pragma once

#include <tb/sensor.hpp>

namespace tb::smoother {

/// The state at one frame. Its error is the first nine elements of `tb_state`'s.
struct Nav {
  static constexpr int kValues = 10;
  static constexpr int kErrors = 9;

  Vector3 p_world_imu_m = Vector3::Zero();
  Vector3 v_world_imu_mps = Vector3::Zero();
  Eigen::Quaternion<double, Eigen::DontAlign> q_world_imu = Quaternion::Identity();

  static const Nav& at(const double* values) { return *reinterpret_cast<const Nav*>(values); }
  double* data() { return p_world_imu_m.data(); }
  [[nodiscard]] const double* data() const { return p_world_imu_m.data(); }
};
static_assert(sizeof(Nav) == Nav::kValues * sizeof(double));

using Vector6 = Eigen::Matrix<double, 6, 1>;
using Vector9 = Eigen::Matrix<double, 9, 1>;
using Matrix9 = Eigen::Matrix<double, 9, 9>;

Nav plus(const Nav& nav, const Vector9& error);
/// plus(from, minus(to, from)) = to
Vector9 minus(const Nav& to, const Nav& from);

/// IMU samples summed in the frame where they began, without gravity (Forster et al., 2017). The
/// sum holds for any state at its start and, to first order, for other biases.
struct Delta {
  double dt_s = 0;
  Nav sum;
  Vector6 biases = Vector6::Zero();  ///< Gyro, then accelerometer, as taken off the samples.
  Eigen::Matrix<double, 9, 6> by_biases = Eigen::Matrix<double, 9, 6>::Zero();
};

struct Preintegration {
  Delta delta;
  Matrix9 covariance = Matrix9::Zero();

  /// The rates are taken as constant over the step.
  void add(const Inertial& imu, double dt_s);
};

/// The state at the end of `delta`, and its slope by the 15 errors at the start.
Nav predict(const Nav& start, const double* biases, const Delta& delta,
            Eigen::Matrix<double, 9, TB_ERROR_SIZE>* slope = nullptr);

}  // namespace tb::smoother
