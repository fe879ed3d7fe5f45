#include "imager.hpp"

namespace tb::sim {
namespace {

constexpr int kMostTaps = 10;

/// Draws the sharp scene, smears each tile along its own motion, and develops the result.
class Camera final : public SensorOf<Image> {
 public:
  explicit Camera(const Kit& kit)
      : SensorOf(kit, 20, 0.02),
        thermal_(kit.setup.choice(kit.key("band").c_str(), {"visible", "thermal"},
                                  "Grey frames of 8 bits, or thermal ones of 16") == "thermal"),
        scenery_(&kit.scenery),
        lens_(kit),
        renderer_(lens_, kit.world, kit.scenery, thermal_),
        imager_(thermal_ ? make_thermal_imager(kit, lens_)
                         : make_visible_imager(kit, lens_, period_s_)),
        sharp_(lens_.tiled_width(), lens_.tiled_height()),
        blurred_(sharp_) {
    if (enabled_)
      calibration_ = kit.setup.advertise<CameraCalibration>(kit.key("calibration"), kit.name);
  }

 private:
  [[nodiscard]] bool is_wanted() const override {
    return SensorOf::is_wanted() || (enabled_ && calibration_.is_read());
  }

  void measure(const Truth& truth) override {
    CameraCalibration calibration = lens_.calibration();
    calibration.delay_s = to_seconds(delay_ns_);
    if (truth.time_ns == 0) calibration_.publish(calibration);
    if (!SensorOf::is_wanted() || !scenery_->prepare()) return;
    if (!imager_->is_blind(truth.time_ns)) {
      const Vector3 arm_m = vector(calibration.p_imu_camera_m);
      const Quaternion q_body_camera = quaternion(calibration.q_imu_camera);
      renderer_.draw(truth.p_world_body_m + truth.q_world_body * arm_m,
                     truth.q_world_body * q_body_camera, sharp_);
      const Vector3 v_body_mps = truth.q_world_body.conjugate() * truth.v_world_body_mps +
                                 truth.rate_body_radps.cross(arm_m);
      blur(q_body_camera.conjugate() * v_body_mps,
           q_body_camera.conjugate() * truth.rate_body_radps);
      frame_ = imager_->develop(blurred_, truth.time_ns);
    }
    if (frame_.view().size == 0) return;
    emit({truth.time_ns, calibration.width, calibration.height, 1, thermal_ ? 16U : 8U,
          frame_.view()},
         frame_);
  }

  void blur(const Vector3& v_camera_mps, const Vector3& rate_camera_radps) {
    constexpr double kInstantS = 1e-4;
    extend_edges();
    for (int y = 0; y < lens_.tiled_height(); y += kTilePx) {
      for (int x = 0; x < lens_.tiled_width(); x += kTilePx) {
        const Vector3 ray = lens_.ray(x + (kTilePx / 2), y + (kTilePx / 2)).cast<double>();
        const Vector3 drift =
            ray.cross(rate_camera_radps) - renderer_.nearness(x, y) * v_camera_mps;
        smear(x, y, (lens_.project(ray + kInstantS * drift) - lens_.project(ray)) / kInstantS);
      }
    }
  }

  void extend_edges() {
    constexpr int kMargin = Canvas::kMarginPx;
    const int width = lens_.tiled_width();
    const int height = lens_.tiled_height();
    for (int y = -kMargin; y < height + kMargin; ++y) {
      const float* from = sharp_.row(std::clamp(y, 0, height - 1));
      float* row = sharp_.row(y);
      if (row != from) std::copy_n(from, width, row);
      std::fill_n(row - kMargin, kMargin, row[0]);
      std::fill_n(row + width, kMargin, row[width - 1]);
    }
  }

  void smear(int x0, int y0, const Eigen::Vector2d& flow_pxps) {
    const double span_s = std::abs(imager_->moment_s(7, 8) - imager_->moment_s(0, 8));
    const int taps =
        1 + static_cast<int>(std::fmin(0.7 + (span_s * flow_pxps.norm()), kMostTaps - 1));
    std::array<std::array<float, kTilePx>, kTilePx> sum{};
    for (int k = 0; k < taps; ++k) {
      constexpr double kReach = Canvas::kMarginPx - 2;
      const Eigen::Vector2d shift_px = -imager_->moment_s(k, taps) * flow_pxps;
      const double x = x0 + std::fmin(kReach, std::fmax(-kReach, shift_px.x()));
      const double y = y0 + std::fmin(kReach, std::fmax(-kReach, shift_px.y()));
      const auto right = static_cast<float>(x - std::floor(x));
      const auto down = static_cast<float>(y - std::floor(y));
      for (int j = 0; j < kTilePx; ++j) {
        const float* top =
            sharp_.row(static_cast<int>(std::floor(y)) + j) + static_cast<int>(std::floor(x));
        const float* bottom =
            sharp_.row(static_cast<int>(std::floor(y)) + j + 1) + static_cast<int>(std::floor(x));
        for (int i = 0; i < kTilePx; ++i) {
          const float upper = top[i] + (right * (top[i + 1] - top[i]));
          const float lower = bottom[i] + (right * (bottom[i + 1] - bottom[i]));
          sum[j][i] += upper + (down * (lower - upper));
        }
      }
    }
    const float share = 1 / static_cast<float>(taps);
    for (int j = 0; j < kTilePx; ++j) {
      std::ranges::transform(sum[j], blurred_.row(y0 + j) + x0,
                             [=](float total) { return share * total; });
    }
  }

  bool thermal_;
  Scenery* scenery_;
  Lens lens_;
  Renderer renderer_;
  std::unique_ptr<Imager> imager_;
  Canvas sharp_;
  Canvas blurred_;
  Buffer frame_;
  Output<CameraCalibration> calibration_;
};

}  // namespace

std::unique_ptr<Sensor> make_camera(const Kit& kit) { return std::make_unique<Camera>(kit); }

}  // namespace tb::sim
