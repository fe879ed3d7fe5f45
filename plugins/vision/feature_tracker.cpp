#include <fmt/format.h>

#include <cstring>
#include <tb/sensor.hpp>

#include "../common/camera/files.hpp"
#include "tracker/picture.hpp"

namespace tb::vision {
namespace {

constexpr std::uint32_t kSmallestPx = 32;
constexpr std::uint32_t kLargestPx = 16384;

Settings read_settings(Setup& setup) {
  Settings s;
  const auto flag = [&](const char* key, bool& value, const char* help) {
    value = setup.flag(key, value, help);
  };
  const auto whole = [&](const char* key, int& value, Range range, const char* help) {
    value = setup.integer(key, value, range, help);
  };
  const auto number = [&](const char* key, double& value, Range range, const char* help) {
    value = setup.number(key, value, range, help);
  };
  flag("destripe", s.destripe, "Learn and remove the offsets of a 16-bit camera's columns");
  flag("blur", s.blur, "Smooth the fixed pattern with a 3x3 Gaussian");
  number("blur_sigma", s.blur_sigma_px, between(0.1, 10, "px"), "Its width");
  flag("clahe", s.clahe, "Raise local contrast");
  number("clahe_clip", s.clahe_clip, between(0.1, 256), "Its limit on a histogram, of the mean");
  whole("clahe_tiles", s.clahe_tiles, between(1, 32), "Its tiles along each side");
  number("min_span", s.min_span, between(1, 65536, "levels"),
         "A 16-bit frame is stretched as if it spanned at least this");
  whole("features", s.features, between(1, 5000), "How many to follow");
  number("refill", s.refill, between(0, 1), "Detect more when fewer than this share are left");
  whole("fast_threshold", s.fast_threshold, between(1, 254, "levels"), "Of a corner, in 8 bits");
  flag("bins", s.bins, "Spread features over a grid, with new ones only in empty bins");
  whole("bin_size", s.bin_px, between(8, 4096, "px"), "The side of a bin");
  whole("per_bin", s.per_bin, between(1, 5000), "How many may gather in one");
  flag("gradient_filter", s.gradient_filter, "Rank and refuse corners by their gradient");
  number("min_gradient", s.min_gradient, between(0, 255, "levels/px"), "In its weaker direction");
  number("min_contrast", s.min_contrast, between(0, 100),
         "About a new feature, as a multiple of the frame's noise; 0 for any");
  flag("centre_feature", s.centre_feature, "Keep a feature near the centre, for the range finder");
  number("centre_share", s.centre_share, between(0.01, 1), "Of the frame's width and height");
  whole("window", s.window_px, between(5, 101, "px"), "The side of KLT's window");
  whole("levels", s.levels, between(1, 8), "Of KLT's pyramid, above the frame");
  flag("predict", s.predict, "Start KLT from each feature's last velocity");
  flag("align", s.align, "Refine each feature against the patch in which it was first seen");
  number("patch_size", s.patch_px, between(7, 101, "px"), "The side of that patch");
  number("min_correlation", s.min_correlation, between(0, 1), "With it, or the feature is lost");
  flag("orb_check", s.orb_check, "Drop features whose ORB descriptor changes");
  whole("orb_distance", s.orb_distance, between(0, 256, "bits"), "By more than this");
  flag("epipolar_check", s.epipolar_check, "Withhold features that move unlike the rest");
  number("epipolar_distance", s.epipolar_px, between(0.01, 100, "px"), "By more than this");
  whole("votes", s.votes, between(1, 31), "Drop one that fails in over half of this many frames");
  return s;
}

/// Follows corners from image to image.
class FeatureTracker final : public Sensor {
 public:
  explicit FeatureTracker(Setup& setup)
      : input_(setup.text("input", "cam0", "Channel of images")),
        tracker_(read_settings(setup)),
        mask_path_(setup.path("mask", "An image that is black where no feature may be", false)),
        skips_frozen_(setup.flag("skip_frozen", true, "Give no tracks for a repeated frame")) {
    setup.subscribe({.key = nullptr, .fallback = {input_}}, &FeatureTracker::track, this);
    setup.subscribe({"calibration", {input_ + ".calibration"}, "Of the camera", TB_READ_OPTIONAL},
                    &FeatureTracker::calibrate, this);
    tracks_ = setup.advertise<Track>(setup.text("output", "tracks", "Channel of tracks"), input_);
    qualities_ = setup.advertise<TrackingQuality>(setup.name() + ".quality", input_);
    if (setup.flag("draw", false, "Also publish NAME.frames, with the features drawn on"))
      frames_ = setup.advertise<Image>(setup.name() + ".frames");
  }

 private:
  void start() override {
    cv::setNumThreads(0);
    if (mask_path_.empty()) return;
    const camera::Picture picture = camera::read_image_file(mask_path_);
    if (!picture) throw BadInput(mask_path_.string() + ": the mask is missing, or is no image");
    const cv::Mat grey = grey_of(picture.image);
    double brightest = 0;
    cv::minMaxLoc(grey, nullptr, &brightest);
    mask_size_ = grey.size();
    tracker_.set_mask(cv::Mat(grey > brightest / 2));  // JPEG leaves black not quite black
  }

  void calibrate(const CameraCalibration& camera) {
    calibrated_size_ = {static_cast<int>(camera.width), static_cast<int>(camera.height)};
    tracker_.calibrate(camera);
  }

  void check_size(const Image& image) const {
    const std::string frame =
        fmt::format("{} has a frame of {}x{}", input_, image.width, image.height);
    if (std::min(image.width, image.height) < kSmallestPx ||
        std::max(image.width, image.height) > kLargestPx) {
      throw BadInput(
          fmt::format("{}, but a side must be from {} to {} px", frame, kSmallestPx, kLargestPx));
    }
    const auto expect = [&](cv::Size size, const std::string& whose) {
      if (size.empty() || size == cv::Size(cv::Size_<std::uint32_t>(image.width, image.height)))
        return;
      throw BadInput(fmt::format("{}, but {} {}x{}", frame, whose, size.width, size.height));
    };
    expect(calibrated_size_, "its calibration is for");
    expect(mask_size_, "the mask " + mask_path_.string() + " is");
    expect(last_.size(), "those before it were");
  }

  void track(const Image& image) {
    const std::uint64_t bytes =
        std::uint64_t{image.width} * image.height * image.channels * (image.bits / 8);
    if (bytes == 0 || image.pixels.size < bytes || image.time_ns <= last_ns_) return;
    check_size(image);
    const cv::Mat grey = grey_of(image);
    TrackingQuality quality{image.time_ns};
    measure_exposure(grey, quality);
    // A live sensor's noise never repeats, unless the frame is wholly blank.
    if (skips_frozen_ && quality.sharpness > 0 && repeats(grey)) {
      quality.frozen = 1;
      qualities_.publish(quality);
      return;
    }
    grey.copyTo(last_);
    const double dt_s = last_ns_ == kNever ? 0 : to_seconds(image.time_ns - last_ns_);
    last_ns_ = image.time_ns;
    tracker_.prepare(grey);
    tracker_.follow(dt_s, quality);
    tracker_.replenish();
    publish(dt_s, quality);
    if (frames_) {
      const Buffer drawn(with_tracks(tracker_, dt_s));
      frames_->publish({image.time_ns, image.width, image.height, 3, 8, drawn.view()});
    }
  }

  [[nodiscard]] bool repeats(const cv::Mat& grey) const {
    return !last_.empty() && grey.type() == last_.type() &&
           std::memcmp(grey.data, last_.data, grey.total() * grey.elemSize()) == 0;
  }

  void publish(double dt_s, TrackingQuality& quality) const {
    double ages_frames = 0;
    double flows_px = 0;
    for (const Followed& feature : tracker_.features()) {
      if (feature.is_outlier) continue;
      tracks_.publish({quality.time_ns, feature.id, feature.at_px.x, feature.at_px.y});
      ++(feature.age_frames == 0 ? quality.detected : quality.carried);
      ages_frames += feature.age_frames;
      if (feature.age_frames > 0) flows_px += cv::norm(feature.velocity_pxps) * dt_s;
    }
    quality.tracks = quality.detected + quality.carried;
    if (quality.tracks > 0) quality.mean_age_frames = ages_frames / quality.tracks;
    if (quality.carried > 0) quality.mean_flow_px = flows_px / quality.carried;
    qualities_.publish(quality);
  }

  std::string input_;
  Tracker tracker_;
  std::filesystem::path mask_path_;
  bool skips_frozen_;
  cv::Size calibrated_size_;
  cv::Size mask_size_;
  cv::Mat last_;
  Time last_ns_ = kNever;
  Output<Track> tracks_;
  Output<TrackingQuality> qualities_;
  std::optional<Output<Image>> frames_;
};

}  // namespace
}  // namespace tb::vision

TB_PLUGIN(tb::vision::FeatureTracker, "feature_tracker",
          "Follows corners through thermal or ordinary images")
