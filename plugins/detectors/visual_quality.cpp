#include <tb/detector.hpp>
#include <tb/samples.hpp>
#include <tb/tracking.hpp>

namespace {

constexpr double kTiny = 1e-9;
constexpr double kLightMemoryS = 0.5;

/// Names what ails a camera, after Tabassum et al.: three ways in which features fail, and four
/// causes. Counts and sharpness depend on camera and scene, so each is held to its own recent past.
class VisualQuality final : public tb::Detector {
 public:
  explicit VisualQuality(tb::Setup& setup)
      : memory_s_(setup.number("memory", 20, tb::positive("s"), "Over which the usual is learned")),
        tracks_(setup.number("min_tracks", 0.5, tb::between(0, 1),
                             "Share of the usual; fewer is feature_extraction")),
        lost_(setup.number("max_lost", 0.4, tb::between(0, 1),
                           "Share lost in one frame; more is feature_tracking")),
        refused_(setup.number("max_refused", 0.2, tb::between(0, 1),
                              "Share that mismatch; more is feature_association")),
        sharpness_(setup.number("min_sharpness", 0.6, tb::between(0, 1),
                                "Share of the usual, at equal brightness; less is blur")),
        saturated_(setup.number("max_saturated", 0.25, tb::between(0, 1),
                                "Share of pixels; more is exposure")),
        brightness_(setup.number("max_brightness_ratio", 1.6, tb::at_least(1),
                                 "To the usual, either way; more is exposure")),
        light_(setup.number("max_light_change", 0.25, tb::positive("1/s"),
                            "Of brightness, as a share of it; faster is lighting")),
        turn_radps_(
            setup.number("max_turn_rate", 0.6, tb::positive("rad/s"), "Faster is rapid_motion")) {
    setup.subscribe({"watch", {"*.quality"}, "A feature tracker's account of each image"},
                    &VisualQuality::test, this);
    setup.subscribe({"imu", {"imu0"}, "For the rate of turn", TB_READ_ONE | TB_READ_OPTIONAL},
                    &VisualQuality::feel, this);
  }

 private:
  struct Usual {
    tb::Time last_ns = tb::kNever;
    double seen_s = 0;
    double tracks = 0;
    double sharpness = 0;
    double brightness = 0;
    double last_brightness = 0;
    double light_change = 0;
    tb::Triple turn_at_last_rad{};
  };

  void state(tb::Archive& archive) override { archive(usual_, turn_rad_, imu_ns_); }

  /// Summed, so that vibration averages out between images.
  void feel(const tb::Imu& imu) {
    const double dt_s =
        std::min(tb::to_seconds(imu.time_ns - std::exchange(imu_ns_, imu.time_ns)), 0.1);
    for (std::size_t i = 0; i < 3; ++i) turn_rad_[i] += imu.gyro_radps[i] * dt_s;
  }

  void test(const tb::TrackingQuality& image) {
    Usual& usual = usual_[channel()];
    if (image.frozen != 0 || image.time_ns <= usual.last_ns) return;
    const double brightness = std::max(image.brightness, kTiny);
    const double sharpness = image.sharpness / brightness;
    if (usual.last_ns == tb::kNever) {
      usual = {
          image.time_ns, 0, static_cast<double>(image.tracks), sharpness, brightness, brightness, 0,
          turn_rad_};
      return;
    }
    const double dt_s = tb::to_seconds(image.time_ns - std::exchange(usual.last_ns, image.time_ns));
    const auto [x, y, z] = std::exchange(usual.turn_at_last_rad, turn_rad_);
    const double change =
        std::abs(std::log(brightness / std::exchange(usual.last_brightness, brightness))) / dt_s;
    usual.light_change +=
        (std::min(change, 3 * light_) - usual.light_change) * dt_s / (dt_s + kLightMemoryS);

    const double refused = image.refused_orb + image.refused_epipolar;
    const double followed = std::max(image.carried + image.lost + refused, 1.0);
    const double off_brightness =
        std::max(brightness / usual.brightness, usual.brightness / brightness);
    const bool scarce =
        alarms("feature_extraction",
               tracks_ * std::max(usual.tracks, 2.0) / std::max<double>(image.tracks, 0.5), 1);
    alarms("feature_tracking", image.lost / followed, lost_);
    alarms("feature_association", refused / followed, refused_);
    const bool blurred =
        alarms("blur", sharpness_ * usual.sharpness / std::max(sharpness, kTiny), 1);
    const bool exposed = alarms(
        "exposure",
        std::max(image.saturated / std::max(saturated_, kTiny), off_brightness / brightness_), 1);
    alarms("lighting", usual.light_change, light_);
    alarms("rapid_motion", std::hypot(turn_rad_[0] - x, turn_rad_[1] - y, turn_rad_[2] - z) / dt_s,
           turn_radps_);

    // A fault is learned too, but slowly, so that a new scene is not a fault for ever.
    usual.seen_s = std::min(usual.seen_s + dt_s, memory_s_);
    const double weight =
        dt_s / (dt_s + (scarce || blurred || exposed ? 2 * memory_s_ : usual.seen_s));
    usual.tracks += weight * (image.tracks - usual.tracks);
    usual.sharpness += weight * (sharpness - usual.sharpness);
    usual.brightness += weight * (brightness - usual.brightness);
  }

  bool alarms(const char* kind, double statistic, double threshold) {
    report(channel(), {.statistic = statistic, .threshold = threshold, .kind = kind});
    return statistic > threshold;
  }

  double memory_s_;
  double tracks_;
  double lost_;
  double refused_;
  double sharpness_;
  double saturated_;
  double brightness_;
  double light_;
  double turn_radps_;
  tb::PerChannel<Usual> usual_;
  tb::Triple turn_rad_{};
  tb::Time imu_ns_ = tb::kNever;
};

}  // namespace

TB_PLUGIN(VisualQuality, "visual_quality",
          "Names a camera's failure modes: of features, blur, exposure, lighting and motion")
