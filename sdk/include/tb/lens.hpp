#pragma once

#include <cmath>
#include <optional>
#include <tb/imaging.hpp>

// From pixels to directions and back. Pixel centres are at whole numbers, and the camera's frame is
// right-down-forward.

namespace tb {

using Pixel = std::array<double, 2>;

namespace detail {

/// An ideal point is x/z and y/z or, for a fisheye, the angle off the axis along x and y.
inline Pixel distort(const CameraCalibration& camera, double x, double y) {
  const auto& k = camera.distortion;
  const double r2 = (x * x) + (y * y);
  if (camera.lens == CameraCalibration::kFisheye) {
    const double radial = 1 + (r2 * (k[0] + (r2 * (k[1] + (r2 * (k[2] + (r2 * k[3])))))));
    return {x * radial, y * radial};
  }
  const double radial = 1 + (r2 * (k[0] + (r2 * (k[1] + (r2 * k[4])))));
  return {(x * radial) + (2 * k[2] * x * y) + (k[3] * (r2 + (2 * x * x))),
          (y * radial) + (k[2] * (r2 + (2 * y * y))) + (2 * k[3] * x * y)};
}

/// By Newton's method, since the distortion has no closed inverse.
inline std::optional<Pixel> undistort(const CameraCalibration& camera, const Pixel& seen) {
  constexpr double kStep = 1e-6;
  auto [x, y] = seen;
  for (int i = 0; i < 30; ++i) {
    const Pixel at = distort(camera, x, y);
    const double miss_x = seen[0] - at[0];
    const double miss_y = seen[1] - at[1];
    if ((miss_x * miss_x) + (miss_y * miss_y) < 1e-18) return Pixel{x, y};
    const Pixel right = distort(camera, x + kStep, y);
    const Pixel below = distort(camera, x, y + kStep);
    const double xx = right[0] - at[0];
    const double xy = below[0] - at[0];
    const double yx = right[1] - at[1];
    const double yy = below[1] - at[1];
    const double determinant = (xx * yy) - (xy * yx);
    if (!(determinant > 0 && xx > 0)) break;  // past the radius at which the model folds back
    x += kStep * ((yy * miss_x) - (xy * miss_y)) / determinant;
    y += kStep * ((xx * miss_y) - (yx * miss_x)) / determinant;
  }
  return std::nullopt;
}

}  // namespace detail

/// Where a direction, of any length, is seen.
inline Pixel pixel_of(const CameraCalibration& camera, const Triple& ray_camera) {
  const auto [x, y, z] = ray_camera;
  double scale = 1 / z;
  if (camera.lens == CameraCalibration::kFisheye) {
    const double across = std::hypot(x, y);
    scale = across > 0 ? std::atan2(across, z) / across : 0;
  }
  const Pixel seen = detail::distort(camera, x * scale, y * scale);
  return {(camera.focal_px[0] * seen[0]) + camera.centre_px[0],
          (camera.focal_px[1] * seen[1]) + camera.centre_px[1]};
}

/// The unit vector that a pixel looks along, if the lens brings any ray to it.
inline std::optional<Triple> bearing_of(const CameraCalibration& camera, double u_px, double v_px) {
  const auto ideal = detail::undistort(camera, {(u_px - camera.centre_px[0]) / camera.focal_px[0],
                                                (v_px - camera.centre_px[1]) / camera.focal_px[1]});
  if (!ideal) return std::nullopt;
  const auto [x, y] = *ideal;
  const double radius = std::sqrt((x * x) + (y * y));
  if (camera.lens == CameraCalibration::kFisheye && radius > 0) {
    const double scale = std::sin(radius) / radius;
    return Triple{x * scale, y * scale, std::cos(radius)};
  }
  const double z = 1 / std::sqrt(1 + (radius * radius));
  return Triple{x * z, y * z, z};
}

}  // namespace tb
