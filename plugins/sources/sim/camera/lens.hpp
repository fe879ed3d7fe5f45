#pragma once

#include <tb/imaging.hpp>

#include "sensors/sensor.hpp"

namespace tb::sim {

/// The side of the squares in which a frame is drawn.
inline constexpr int kTilePx = 16;

/// A camera's geometry. Pixel centres are at whole numbers.
class Lens {
 public:
  explicit Lens(const Kit& kit);

  [[nodiscard]] const CameraCalibration& calibration() const { return calibration_; }
  [[nodiscard]] int width() const { return static_cast<int>(calibration_.width); }
  [[nodiscard]] int height() const { return static_cast<int>(calibration_.height); }
  /// Rounded up to whole tiles.
  [[nodiscard]] int tiled_width() const { return (width() + kTilePx - 1) / kTilePx * kTilePx; }
  [[nodiscard]] int tiled_height() const { return (height() + kTilePx - 1) / kTilePx * kTilePx; }

  [[nodiscard]] Eigen::Vector2d project(const Vector3& ray_camera) const;
  /// A unit vector in the camera's frame, for x and y up to the tiled size, inclusive.
  [[nodiscard]] const Eigen::Vector3f& ray(int x, int y) const {
    return rays_[(y * (tiled_width() + 1)) + x];
  }

 private:
  CameraCalibration calibration_;
  std::vector<Eigen::Vector3f> rays_;
};

}  // namespace tb::sim
