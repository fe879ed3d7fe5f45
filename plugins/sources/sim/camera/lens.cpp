#include "lens.hpp"

namespace tb::sim {

using Eigen::Vector2d;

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
      const auto ray = unproject(x, y);
      if (!ray) {
        setup.refuse(kit.key("distortion").c_str(),
                     "with this focal length, no ray reaches the corners of the frame");
        return;
      }
      rays_.emplace_back(ray->cast<float>());
    }
  }
}

/// An ideal point is x/z and y/z or, for a fisheye, the angle off the axis along x and y.
Vector2d Lens::distort(const Vector2d& ideal) const {
  const auto& k = calibration_.distortion;
  const double r2 = ideal.squaredNorm();
  if (calibration_.lens == CameraCalibration::kFisheye) {
    return ideal * (1 + (r2 * (k[0] + (r2 * (k[1] + (r2 * (k[2] + (r2 * k[3]))))))));
  }
  const double x = ideal.x();
  const double y = ideal.y();
  return ideal * (1 + (r2 * (k[0] + (r2 * (k[1] + (r2 * k[4])))))) +
         Vector2d((2 * k[2] * x * y) + (k[3] * (r2 + (2 * x * x))),
                  (k[2] * (r2 + (2 * y * y))) + (2 * k[3] * x * y));
}

Vector2d Lens::project(const Vector3& ray_camera) const {
  const Vector2d across = ray_camera.head<2>();
  const Vector2d ideal =
      calibration_.lens == CameraCalibration::kFisheye
          ? Vector2d(across.normalized() * std::atan2(across.norm(), ray_camera.z()))
          : Vector2d(across / ray_camera.z());
  return calibration_.focal_px[0] * distort(ideal) + Vector2d(calibration_.centre_px.data());
}

std::optional<Vector3> Lens::unproject(int x, int y) const {
  const Vector2d seen =
      (Vector2d(x, y) - Vector2d(calibration_.centre_px.data())) / calibration_.focal_px[0];
  Vector2d ideal = seen;
  for (int i = 0; i < 200; ++i) {
    const Vector2d miss = seen - distort(ideal);
    ideal += 0.7 * miss;
    if (!(miss.squaredNorm() < 1e-13)) continue;
    if (calibration_.lens != CameraCalibration::kFisheye) return ideal.homogeneous().normalized();
    const Vector2d across = ideal.normalized() * std::sin(ideal.norm());
    return Vector3(across.x(), across.y(), std::cos(ideal.norm()));
  }
  return std::nullopt;
}

}  // namespace tb::sim
