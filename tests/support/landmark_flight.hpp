#pragma once

#include <tb/features.hpp>
#include <tb/random.hpp>

#include "plugins/estimators/smoother/window.hpp"

namespace tb::test {

/// A flight of sines inside a shell of points, with a forward camera. It starts in motion.
struct LandmarkFlight {
  static constexpr double kGyroNoise = 3e-4;
  static constexpr double kAccelNoise = 3e-3;
  static constexpr double kBearingNoiseRad = 1e-3;
  static constexpr int kImuHz = 200;

  double reach_m = 2;  ///< 0 turns on the spot.
  double turn_rad = 0.5;
  Vector3 p_imu_camera_m{0.1, 0.02, -0.05};
  Vector3 gyro_bias_radps{0.02, -0.01, 0.03};
  Vector3 accel_bias_mps2{0.05, -0.03, 0.04};
  Random random;
  std::vector<Vector3> points_m;

  explicit LandmarkFlight(std::uint64_t seed = 1, int points = 600) : random(seed) {
    for (int i = 0; i < points; ++i)
      points_m.emplace_back(noise(1).normalized() * random.uniform(6, 14));
  }

  Vector3 noise(double sigma) {
    return Vector3{random.normal(sigma), random.normal(sigma), random.normal(sigma)};
  }

  [[nodiscard]] Vector3 position_m(double t) const {
    return reach_m * Vector3(std::sin(0.7 * t), std::sin(0.9 * t), 0.3 * std::sin(1.3 * t));
  }
  [[nodiscard]] Quaternion attitude(double t) const {
    return from_roll_pitch_yaw({0.2 * std::sin(1.1 * t), 0.15 * std::sin(0.8 * t), turn_rad * t});
  }
  [[nodiscard]] smoother::Nav nav(double t) const {
    return {position_m(t), (position_m(t + 1e-4) - position_m(t - 1e-4)) / 2e-4, attitude(t)};
  }

  Inertial imu(double t) {
    const Vector3 acceleration_mps2 =
        (position_m(t + 1e-3) - 2 * position_m(t) + position_m(t - 1e-3)) / 1e-6;
    const Vector3 rate_radps = log_so3(attitude(t - 1e-4).conjugate() * attitude(t + 1e-4)) / 2e-4;
    const Vector3 force_mps2 =
        attitude(t).conjugate() * (acceleration_mps2 + Vector3(0, 0, kGravity));
    return {from_seconds(t),
            triple(rate_radps + gyro_bias_radps + noise(kGyroNoise * std::sqrt(kImuHz))),
            triple(force_mps2 + accel_bias_mps2 + noise(kAccelNoise * std::sqrt(kImuHz))),
            kGyroNoise,
            kAccelNoise,
            1e-5,
            1e-4};
  }

  std::vector<Feature> features(double t) {
    std::vector<Feature> seen;
    for (std::size_t i = 0; i < points_m.size(); ++i) {
      const Vector3 bearing =
          (attitude(t).conjugate() * (points_m[i] - position_m(t)) - p_imu_camera_m).normalized();
      if (bearing.x() > 0.65)
        seen.push_back({static_cast<std::int64_t>(i),
                        triple((bearing + noise(kBearingNoiseRad)).normalized())});
    }
    return seen;
  }

  /// The camera has the IMU's axes. The frame lasts as long as the flight.
  FeatureFrame frame(double t, std::vector<Feature> features) {
    FeatureFrame image{
        from_seconds(t), triple(p_imu_camera_m), {0, 0, 0, 1}, 1.5 * kBearingNoiseRad};
    image.features = buffers.emplace_back(std::move(features)).view();
    return image;
  }

  /// Opens a window near the truth at time 0.
  void open(smoother::Window& window) {
    window.declare({}, {});
    Eigen::VectorXd sigmas(TB_ERROR_SIZE);
    sigmas << Vector3::Constant(0.01), Vector3::Constant(0.1), Vector3::Constant(0.01),
        Vector3::Constant(0.03), Vector3::Constant(0.05);
    window.open({nav(0), smoother::Vector6::Zero(), sigmas.cwiseAbs2().asDiagonal()},
                frame(0, features(0)));
  }

  /// Adds frame `index` at 10 Hz, without solving.
  void extend(smoother::Window& window, int index) {
    constexpr int kSteps = kImuHz / 10;
    for (int i = 0; i < kSteps; ++i)
      window.integrate(imu((((index - 1) * kSteps) + i + 0.5) / kImuHz), 1.0 / kImuHz);
    window.add_frame(frame(index / 10.0, features(index / 10.0)), index > 3);
  }

  std::vector<Buffer> buffers;
};

}  // namespace tb::test
