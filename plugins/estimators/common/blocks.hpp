#pragma once

#include <tb/model.hpp>
#include <tb/state_blocks.hpp>

// StateBlocks with Eigen's types.

namespace tb {

using Error = Eigen::Matrix<double, TB_ERROR_SIZE, 1>;
using Covariance = Eigen::Matrix<double, TB_ERROR_SIZE, TB_ERROR_SIZE>;

inline State state_of(const StateBlocks& it) {
  return {vector(it.p_world_imu_m), vector(it.v_world_imu_mps), quaternion(it.q_world_imu),
          vector(it.gyro_bias_radps), vector(it.accel_bias_mps2)};
}

inline Covariance covariance_of(const StateBlocks& it) {
  return Covariance(it.covariance[0].data());
}

inline void fill(StateBlocks& it, const State& state, const Covariance& covariance) {
  it.p_world_imu_m = triple(state.p_world_imu_m);
  it.v_world_imu_mps = triple(state.v_world_imu_mps);
  it.q_world_imu = xyzw(state.q_world_imu);
  it.gyro_bias_radps = triple(state.gyro_bias_radps);
  it.accel_bias_mps2 = triple(state.accel_bias_mps2);
  Covariance::Map(it.covariance[0].data()) = covariance;
}

/// What `from.correct` needs to become `to`.
inline Error difference(const State& to, const State& from) {
  Error error;
  error << to.p_world_imu_m - from.p_world_imu_m, to.v_world_imu_mps - from.v_world_imu_mps,
      log_so3(to.q_world_imu * from.q_world_imu.conjugate()),
      to.gyro_bias_radps - from.gyro_bias_radps, to.accel_bias_mps2 - from.accel_bias_mps2;
  return error;
}

}  // namespace tb
