#include "lens.hpp"

#include <tb/lens.hpp>

namespace tb::sim {

Lens::Lens(const Kit& kit) {
  Setup& setup = kit.setup;
  CameraCalibration& c = calibration_;
  c.width = setup.integer(kit.key("width").c_str(), 640, between(16, 4096, "px"), "Of a frame");
  c.height = setup.integer(kit.key("height").c_str(), 480, between(16, 4096, "px"), "Of a frame");
  c.focal_px.fill(kit.number("focal", 450, between(10, 1e5, "px"), "Focal length"));
  c.centre_px = {(c.width - 1) / 2.0, (c.height - 1) / 2.0};
  c.lens = setup.choice(kit.key("lens").c_str(), {"radial_tangential", "fisheye"},
                        "The model of distortion") == "fisheye"
               ? CameraCalibration::kFisheye
               : CameraCalibration::kRadialTangential;
  const auto distortion =
      setup.numbers(kit.key("distortion").c_str(), {}, between(-10, 10),
                    "k1, k2, p1, p2, k3, or a fisheye's k1 to k4; the rest are 0");
  const std::size_t most = c.lens == CameraCalibration::kFisheye ? 4 : 5;
  if (distortion.size() > most) {
    setup.refuse(kit.key("distortion").c_str(),
                 "this lens has " + std::to_string(most) + " coefficients");
  }
  std::copy_n(distortion.begin(), std::min(distortion.size(), most), c.distortion.begin());
  c.p_imu_camera_m = triple(kit.lever_arm_m());
  const Quaternion q_forward_camera(0.5, -0.5, 0.5, -0.5);
  c.q_imu_camera =
      xyzw(kit.rotation("Roll, pitch and yaw from forward: a pitch of 1.571 looks down") *
           q_forward_camera);

  for (int y = 0; y <= tiled_height(); ++y) {
    for (int x = 0; x <= tiled_width(); ++x) {
      const auto ray = bearing_of(c, x, y);
      if (!ray) {
        setup.refuse(kit.key("distortion").c_str(),
                     "with this focal length, no ray reaches the corners of the frame");
        return;
      }
      rays_.emplace_back(vector(*ray).cast<float>());
    }
  }
}

Eigen::Vector2d Lens::project(const Vector3& ray_camera) const {
  return Eigen::Vector2d(pixel_of(calibration_, triple(ray_camera)).data());
}

}  // namespace tb::sim
