#include <fmt/format.h>

#include <tb/lens.hpp>
#include <tb/tracking.hpp>

#include "ranging.hpp"

namespace tb::vision {
namespace {

constexpr Time kPollNs = 2'000'000;

CameraCalibration read_camera(Setup& setup) {
  CameraCalibration camera;
  const auto pair = [&](const char* key, Range range, const char* help) {
    const auto values = setup.numbers(key, {0, 0}, range, help, 2);
    return Pixel{values[0], values[1]};
  };
  camera.focal_px = pair("focal", between(0, 1e6, "px"), "Along u and v, if no calibration comes");
  camera.centre_px = pair("centre", between(-1e6, 1e6, "px"), "Its principal point");
  if (setup.choice("lens", {"radial_tangential", "fisheye"}, "Its model of distortion") ==
      "fisheye")
    camera.lens = CameraCalibration::kFisheye;
  const auto distortion = setup.numbers("distortion", {}, between(-100, 100),
                                        "k1, k2, p1, p2, k3, or a fisheye's k1 to k4");
  const std::size_t most = camera.lens == CameraCalibration::kFisheye ? 4 : 5;
  if (distortion.size() > most)
    setup.refuse("distortion", fmt::format("this lens has {} coefficients", most));
  std::copy_n(distortion.begin(), std::min(distortion.size(), most), camera.distortion.begin());
  camera.p_imu_camera_m = triple(read_lever_arm(setup));
  const Quaternion q_forward_camera(0.5, -0.5, 0.5, -0.5);
  camera.q_imu_camera = xyzw(
      read_rotation(setup, "Roll, pitch and yaw from looking forward, if no calibration has them") *
      q_forward_camera);
  return camera;
}

/// Gathers the tracks of each image, and takes the lens out of them.
class Bearings final : public Sensor {
 public:
  explicit Bearings(Setup& setup)
      : name_(setup.name()),
        camera_(read_camera(setup)),
        noise_px_(setup.number("noise", 1, positive("px"), "Of a track, on each axis")),
        delay_ns_(
            setup.duration("delay", 0, "By how much stamps are late, beyond the calibration", -10)),
        ranging_(setup) {
    setup.subscribe({"input", {"tracks"}, "Channel of tracks", TB_READ_ONE}, type_of<Track>(),
                    {.receive = [this](const Message& message) { add(payload<Track>(message)); },
                     .connect =
                         [this, &setup](const Channel& tracks) {
                           input_ = tracks.name;
                           sensor_ = tracks.sensor;
                           frames_ = setup.advertise<FeatureFrame>(name_ + ".features", sensor_);
                         }});
    setup.subscribe({"calibration",
                     {"cam0.calibration", "tracks.calibration"},
                     "Of the camera",
                     TB_READ_OPTIONAL | TB_READ_ONE},
                    &Bearings::calibrate, this);
    setup.subscribe({"quality", {"*.quality"}, "The tracker's end of each image", TB_READ_OPTIONAL},
                    &Bearings::end_image, this);
    // A table marks no end, but a timer fires only after every sample of its moment.
    setup.every(kPollNs, [this] { flush(); });
  }

 private:
  void calibrate(const CameraCalibration& given) {
    const CameraCalibration before = std::exchange(camera_, given);
    if (std::isnan(given.q_imu_camera[3])) camera_.q_imu_camera = before.q_imu_camera;
    if (std::isnan(given.p_imu_camera_m[0])) camera_.p_imu_camera_m = before.p_imu_camera_m;
  }

  void add(const Track& track) {
    if (!tracks_.empty() && track.time_ns != tracks_.front().time_ns) flush();
    tracks_.push_back(track);
  }

  void end_image(const TrackingQuality& quality) {
    if (quality.frozen == 0 && sensor_ == channel().sensor) publish(quality.time_ns);
  }

  void flush() {
    if (!tracks_.empty()) publish(tracks_.front().time_ns);
  }

  void finish() override { flush(); }

  void publish(Time stamp_ns) {
    const std::vector<Track> tracks = std::exchange(tracks_, {});
    if (stamp_ns <= last_stamp_ns_) return;
    if (camera_.focal_px[0] <= 0 || camera_.focal_px[1] <= 0) {
      throw BadInput(
          fmt::format("{0} has no calibration: give its source one, or set sensor.{1}.focal and "
                      "sensor.{1}.centre",
                      sensor_, name_));
    }
    FeatureFrame frame{.time_ns = stamp_ns - delay_ns_ - from_seconds(camera_.delay_s),
                       .p_imu_camera_m = camera_.p_imu_camera_m,
                       .q_imu_camera = camera_.q_imu_camera,
                       .noise_rad = 2 * noise_px_ / (camera_.focal_px[0] + camera_.focal_px[1])};
    std::vector<Feature> features = features_of(tracks);
    ranging_.apply_beam(frame, features);
    if (!last_.empty()) measure_flow(features, to_seconds(stamp_ns - last_stamp_ns_), frame);
    last_ = features;
    last_stamp_ns_ = stamp_ns;
    const Buffer buffer(std::move(features));
    frame.features = buffer.view();
    frames_.publish(frame);
  }

  [[nodiscard]] std::vector<Feature> features_of(const std::vector<Track>& tracks) const {
    std::vector<Feature> features;
    features.reserve(tracks.size());
    for (const Track& track : tracks) {
      check_inside(track);
      const auto bearing = bearing_of(camera_, track.u_px, track.v_px);
      if (!bearing) continue;
      features.push_back({track.id, *bearing});
      ranging_.apply_depth(track.depth_m, features.back());
    }
    std::ranges::stable_sort(features, {}, &Feature::id);
    features.erase(std::ranges::unique(features, {}, &Feature::id).begin(), features.end());
    return features;
  }

  /// Trackers follow a feature a little past the edge, but no further.
  void check_inside(const Track& track) const {
    constexpr double kReach = 0.6;
    if (camera_.width == 0 || camera_.height == 0) return;
    if (std::abs((track.u_px / camera_.width) - 0.5) > kReach ||
        std::abs((track.v_px / camera_.height) - 0.5) > kReach) {
      throw BadInput(fmt::format(
          "{} has feature {} at ({:.0f}, {:.0f}) at {:.3f} s, but its calibration is for {}x{}",
          input_, track.id, track.u_px, track.v_px, to_seconds(track.time_ns), camera_.width,
          camera_.height));
    }
  }

  void measure_flow(const std::vector<Feature>& features, double dt_s, FeatureFrame& frame) const {
    constexpr double kLeastForFlow = 5;  // fewer may be noise on a blank scene
    double count = 0;
    double sum = 0;
    double squares = 0;
    for (const Feature& feature : features) {
      const auto before = std::ranges::lower_bound(last_, feature.id, {}, &Feature::id);
      if (before == last_.end() || before->id != feature.id) continue;
      const double speed_radps =
          (vector(feature.bearing_camera) - vector(before->bearing_camera)).norm() / dt_s;
      ++count;
      sum += speed_radps;
      squares += speed_radps * speed_radps;
    }
    if (count < kLeastForFlow) return;
    frame.flow_radps = sum / count;
    frame.flow_scatter_radps =
        std::sqrt(std::max((squares / count) - (frame.flow_radps * frame.flow_radps), 0.0));
  }

  std::string name_;
  CameraCalibration camera_;
  double noise_px_;
  Time delay_ns_;
  Ranging ranging_;
  std::string input_;
  std::string sensor_;
  Output<FeatureFrame> frames_;
  std::vector<Track> tracks_;
  std::vector<Feature> last_;
  Time last_stamp_ns_ = kNever;
};

}  // namespace
}  // namespace tb::vision

TB_PLUGIN(tb::vision::Bearings, "bearings", "Turns feature tracks into directions and ranges")
