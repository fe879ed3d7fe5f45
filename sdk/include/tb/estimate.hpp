#pragma once

#include <tb/abi/model.h>

#include <tb/axes.hpp>
#include <tb/message.hpp>

// What estimators publish.

namespace tb {

/// The state of the IMU frame, as known at `time_ns`.
struct Estimate {
  Time time_ns = 0;
  Triple p_world_imu_m{};
  Triple v_world_imu_mps{};
  Xyzw q_world_imu{0, 0, 0, 1};
  Triple gyro_bias_radps{};
  Triple accel_bias_mps2{};
  std::array<Triple, 3> position_covariance_m2{};
  Triple velocity_variance_m2ps2{};
  Triple attitude_variance_rad2{};  ///< About the world's axes.
  Triple last_step_m{};             ///< How far the latest reset moved the position.
  std::uint32_t resets = 0;         ///< Changes when the estimate steps rather than moves.
  Axes known_axes = 0;              ///< Axes that some sensor has tied to the world.

  std::uint64_t fused_sensors = 0;      ///< All that it rests on, the IMU included.
  double horizontal_bound_m = kAbsent;  ///< Protection levels; absent when unavailable.
  double vertical_bound_m = kAbsent;

  static constexpr const char* kType = "estimate";
  static void describe(Fields<Estimate>& f) {
    f.add("p", &Estimate::p_world_imu_m, "m");
    f.add("v", &Estimate::v_world_imu_mps, "m/s");
    f.add("q", &Estimate::q_world_imu);
    f.add("gyro_bias", &Estimate::gyro_bias_radps, "rad/s");
    f.add("accel_bias", &Estimate::accel_bias_mps2, "m/s^2");
    f.add("p_covariance", &Estimate::position_covariance_m2, "m^2");
    f.add("v_variance", &Estimate::velocity_variance_m2ps2, "m^2/s^2");
    f.add("attitude_variance", &Estimate::attitude_variance_rad2, "rad^2");
    f.add("last_step", &Estimate::last_step_m, "m");
    f.add("resets", &Estimate::resets);
    f.add("known_axes", &Estimate::known_axes);
    f.add("fused_sensors", &Estimate::fused_sensors);
    f.add_optional("horizontal_bound", &Estimate::horizontal_bound_m, "m");
    f.add_optional("vertical_bound", &Estimate::vertical_bound_m, "m");
  }
};

/// How a measurement differs from its prediction, before the estimator absorbs it. The channel
/// names both: `main.vio.pose` is the measurement `vio.pose` in the estimator `main`.
struct Innovation {
  using Row = std::array<double, TB_MAX_ROWS>;

  Time time_ns = 0;
  std::uint64_t fused_sensors = 0;  ///< The sensors that the prediction rests on.
  std::uint32_t rows = 0;
  Axes anchorable_axes = 0;  ///< Along which the sensor's frame can be moved.
  std::array<Axes, TB_MAX_ROWS> row_axes{};
  Row measured{};
  Row residual{};
  Row noise_variance{};  ///< The sensor's own share of the covariance's diagonal.
  std::array<Row, TB_MAX_ROWS> covariance{};

  double frame_yaw_rad = 0;  ///< By which a sensor's own frame turns the world about z.
  double frame_yaw_sigma_rad = 0;

  [[nodiscard]] int size() const { return static_cast<int>(rows); }
  [[nodiscard]] Axes axes() const;
  /// r' S^-1 r. NaN if S is not positive definite.
  [[nodiscard]] double mahalanobis_squared() const;
  /// The same innovation with only the rows on those axes.
  [[nodiscard]] Innovation only(Axes wanted) const;

  static constexpr const char* kType = "innovation";
  static void describe(Fields<Innovation>& f) {
    f.add("fused_sensors", &Innovation::fused_sensors);
    f.add("rows", &Innovation::rows);
    f.add("anchorable_axes", &Innovation::anchorable_axes);
    f.add("axes", &Innovation::row_axes);
    f.add("measured", &Innovation::measured);
    f.add("residual", &Innovation::residual);
    f.add("noise_variance", &Innovation::noise_variance);
    f.add("covariance", &Innovation::covariance);
    f.add("frame_yaw", &Innovation::frame_yaw_rad, "rad");
    f.add("frame_yaw_sigma", &Innovation::frame_yaw_sigma_rad, "rad");
  }
};

}  // namespace tb
