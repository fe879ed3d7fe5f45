#pragma once

#include <tb/imaging.hpp>

namespace tb::horizon {

/// The direction, right-down-forward, that a pixel looks in.
inline Triple ray_of(const CameraCalibration& camera, double u_px, double v_px) {
  const double seen_x = (u_px - camera.centre_px[0]) / camera.focal_px[0];
  const double seen_y = (v_px - camera.centre_px[1]) / camera.focal_px[1];
  const auto& d = camera.distortion;
  const bool fisheye = camera.lens == CameraCalibration::kFisheye;
  double x = seen_x;
  double y = seen_y;
  for (int i = 0; i < 12; ++i) {  // the distortion has no closed inverse
    const double s = (x * x) + (y * y);
    const double radial =
        1 + (s * (d[0] + (s * (d[1] + (s * (fisheye ? d[2] + (s * d[3]) : d[4]))))));
    const double shift_x = fisheye ? 0 : (2 * d[2] * x * y) + (d[3] * (s + (2 * x * x)));
    const double shift_y = fisheye ? 0 : (2 * d[3] * x * y) + (d[2] * (s + (2 * y * y)));
    x = (seen_x - shift_x) / radial;
    y = (seen_y - shift_y) / radial;
  }
  const double angle_rad = std::hypot(x, y);
  return {x, y, fisheye && angle_rad > 0 ? angle_rad / std::tan(angle_rad) : 1};
}

}  // namespace tb::horizon
