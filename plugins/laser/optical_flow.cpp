#include <fmt/format.h>

#include <tb/laser.hpp>
#include <tb/lens.hpp>
#include <tb/plugin.hpp>

#include "attitude.hpp"
#include "flow/lucas_kanade.hpp"

namespace tb::laser {
namespace {

constexpr int kAcross = 7;  // patches along each side
constexpr std::size_t kLeastPatches = 5;
constexpr std::size_t kRanges = 5;
constexpr double kLeastHeightM = 0.2;
constexpr Time kStaleNs = 500'000'000;

double median(std::vector<double> values) {
  std::ranges::sort(values);
  return (values[(values.size() - 1) / 2] + values[values.size() / 2]) / 2;
}

/// Follows patches of a level floor from frame to frame, and casts them onto it. The attitude at
/// each frame takes the vehicle's turning out, and the height gives the scale.
class OpticalFlow final : public Plugin {
 public:
  static constexpr const char* kKind = "sensor";

  explicit OpticalFlow(Setup& setup)
      : input_(setup.text("input", "cam0", "Channel of a downward camera")),
        attitudes_(setup, {"main.estimate"}),
        output_(setup.advertise<GroundVelocity>(setup.name() + ".velocity", input_)) {
    setup.subscribe({"range", {"range0"}, "A range finder beside it that looks down", TB_READ_ONE},
                    &OpticalFlow::take_range, this);
    setup.subscribe({.key = nullptr, .fallback = {input_ + ".calibration"}},
                    &OpticalFlow::calibrate, this);
    setup.subscribe({.key = nullptr, .fallback = {input_}}, &OpticalFlow::take_image, this);
  }

 private:
  struct Frame {
    Time time_ns = kNever;
    Xyzw q_world_imu{};
    Pyramid pyramid;
  };

  void calibrate(const CameraCalibration& camera) {
    if (std::isnan(camera.q_imu_camera[3]))
      throw BadInput(input_ +
                     ".calibration does not say how the camera is mounted, which flow needs");
    camera_ = camera;
    if (std::isnan(camera_.p_imu_camera_m[0])) camera_.p_imu_camera_m = {};
    last_ = {};
  }

  void take_range(const Distance& distance) {
    if (heights_m_.size() == kRanges) heights_m_.erase(heights_m_.begin());
    heights_m_.push_back(rotated(attitudes_.at(distance.time_ns), {0, 0, distance.range_m})[2]);
    ranged_ns_ = distance.time_ns;
  }

  /// Where a pixel's ray meets the floor, from the IMU. Nothing if it is far from straight down.
  [[nodiscard]] std::optional<Xy> on_floor(const Frame& frame, Xy px, double height_m) const {
    const auto ray = bearing_of(camera_, px.real(), px.imag());
    if (!ray) return {};
    const auto [x, y, z] = rotated(frame.q_world_imu, rotated(camera_.q_imu_camera, *ray));
    if (!(-z > 0.5 * std::hypot(x, y))) return {};
    const Triple arm_m = rotated(frame.q_world_imu, camera_.p_imu_camera_m);
    return Xy(arm_m[0], arm_m[1]) + (Xy(x, y) * (height_m / -z));
  }

  [[nodiscard]] GroundVelocity measure(const Frame& frame, double height_m) const {
    std::vector<double> xs_m;
    std::vector<double> ys_m;
    for (int i = 0; i < kAcross * kAcross; ++i) {
      const auto [row, column] = std::div(i, kAcross);
      const Xy px(camera_.width * (column + 2.0) / (kAcross + 3),
                  camera_.height * (row + 2.0) / (kAcross + 3));
      const auto found_px = last_.pyramid.follow(px, frame.pyramid);
      const auto before_m = on_floor(last_, px, height_m);
      const auto after_m = found_px ? on_floor(frame, *found_px, height_m) : std::nullopt;
      if (!before_m || !after_m) continue;
      xs_m.push_back((*before_m - *after_m).real());
      ys_m.push_back((*before_m - *after_m).imag());
    }
    if (xs_m.size() < kLeastPatches) return {frame.time_ns};
    const Xy step_m(median(xs_m), median(ys_m));
    const double tolerance_m = 1.5 * height_m / camera_.focal_px[0];
    double agreeing = 0;
    for (std::size_t i = 0; i < xs_m.size(); ++i)
      agreeing += std::abs(Xy(xs_m[i], ys_m[i]) - step_m) < tolerance_m ? 1 : 0;
    const Xy v_mps = step_m / to_seconds(frame.time_ns - last_.time_ns);
    return {frame.time_ns, {v_mps.real(), v_mps.imag()}, agreeing / (kAcross * kAcross)};
  }

  void take_image(const Image& image) {
    if (image.width != camera_.width || image.height != camera_.height) {
      throw BadInput(
          fmt::format("{} has a frame of {} by {} pixels, but is calibrated for {} by {}", input_,
                      image.width, image.height, camera_.width, camera_.height));
    }
    const Time time_ns = image.time_ns - from_seconds(camera_.delay_s);
    if (attitudes_.empty() || time_ns <= last_.time_ns) return;
    Frame frame{time_ns, attitudes_.at(time_ns), Pyramid(image)};
    const double height_m = ranged_ns_ > time_ns - kStaleNs ? median(heights_m_) : 0;
    const bool can_measure = last_.time_ns > time_ns - kStaleNs && height_m > kLeastHeightM;
    output_.publish(can_measure ? measure(frame, height_m) : GroundVelocity{time_ns});
    last_ = std::move(frame);
  }

  std::string input_;
  Attitudes attitudes_;
  Output<GroundVelocity> output_;
  CameraCalibration camera_;
  std::vector<double> heights_m_;
  Time ranged_ns_ = kNever;
  Frame last_;
};

}  // namespace
}  // namespace tb::laser

TB_PLUGIN(tb::laser::OpticalFlow, "optical_flow",
          "Velocity over the ground from a downward camera, by Lucas-Kanade")
