#pragma once

#include <tb/abi/model.h>

#include <tb/axes.hpp>
#include <tb/message.hpp>

namespace tb {

/// The blocks of the error state, three elements each, in its order and as configs spell them.
inline constexpr std::array<const char*, 5> kBlockNames{"position", "velocity", "attitude",
                                                        "gyro_bias", "accel_bias"};
inline constexpr std::uint32_t kAllBlocks = (1U << kBlockNames.size()) - 1;

/// A state with its whole covariance, as estimators hand it to each other. One gives it on
/// `NAME.state`, and takes it from the channel that its key `take` names.
struct StateBlocks {
  Time time_ns = 0;
  Triple p_world_imu_m{};
  Triple v_world_imu_mps{};
  Xyzw q_world_imu{0, 0, 0, 1};
  Triple gyro_bias_radps{};
  Triple accel_bias_mps2{};
  std::array<std::array<double, TB_ERROR_SIZE>, TB_ERROR_SIZE> covariance{};
  std::uint32_t blocks = kAllBlocks;  ///< Those that count, a bit each.
  Axes known_axes = 0;
  Axes absolute_axes = 0;    ///< Of those, the ones tied to the Earth.
  std::uint32_t resets = 0;  ///< Changes when the state steps rather than moves.
  std::uint64_t fused_sensors = 0;
  std::uint64_t inertial_sensors = 0;  ///< Of those, the ones that drive it.
  /// Filters on one IMU split what it tells them. The taker's part: it divides the IMU's noise
  /// variances by this. The covariance comes divided already.
  double share = 1;
  Time taken_ns = kNever;  ///< Of the last state that the giver took.

  static constexpr const char* kType = "state_blocks";
  static void describe(Fields<StateBlocks>& f) {
    f.add("p", &StateBlocks::p_world_imu_m, "m");
    f.add("v", &StateBlocks::v_world_imu_mps, "m/s");
    f.add("q", &StateBlocks::q_world_imu);
    f.add("gyro_bias", &StateBlocks::gyro_bias_radps, "rad/s");
    f.add("accel_bias", &StateBlocks::accel_bias_mps2, "m/s^2");
    f.add("covariance", &StateBlocks::covariance);
    f.add("blocks", &StateBlocks::blocks);
    f.add("known_axes", &StateBlocks::known_axes);
    f.add("absolute_axes", &StateBlocks::absolute_axes);
    f.add("resets", &StateBlocks::resets);
    f.add("fused_sensors", &StateBlocks::fused_sensors);
    f.add("inertial_sensors", &StateBlocks::inertial_sensors);
    f.add("share", &StateBlocks::share);
    f.add_time("taken", &StateBlocks::taken_ns);
  }
};

}  // namespace tb
