#pragma once

#include <memory>
#include <opencv2/features2d.hpp>
#include <tb/imaging.hpp>
#include <tb/tracking.hpp>

#include "enhancer.hpp"
#include "patch.hpp"

namespace tb::vision {

struct Followed {
  using Descriptor = cv::Vec<std::uint8_t, 32>;

  std::int64_t id = 0;
  cv::Point2f at_px{};
  cv::Point2f velocity_pxps{};
  int age_frames = 0;
  bool is_outlier = false;    ///< In this frame, so it is not to be published.
  std::uint32_t strikes = 0;  ///< A bit for each recent frame in which it was one.
  std::unique_ptr<Patch> patch{};
  Descriptor descriptor{};
  /// These two are from the last detection frame.
  Descriptor reference{};
  std::optional<cv::Point2f> reference_ideal_px{};
};

/// Finds and follows features. Call `prepare`, `follow` and `replenish` for each frame.
class Tracker {
 public:
  explicit Tracker(const Settings& settings);

  void calibrate(const CameraCalibration& camera) { camera_ = camera; }
  /// Features are kept off its black pixels. It is as large as the frames.
  void set_mask(const cv::Mat1b& mask) { mask_ = mask; }

  /// `grey` has one channel of 8 or 16 bits, and the same size each time.
  void prepare(const cv::Mat& grey);
  /// Carries the features over `dt_s` into this frame and checks them, counting the losses.
  void follow(double dt_s, TrackingQuality& quality);
  void replenish();

  /// By rising id.
  [[nodiscard]] const std::vector<Followed>& features() const { return features_; }
  [[nodiscard]] const cv::Mat1b& enhanced() const { return enhancer_.enhanced(); }

 private:
  [[nodiscard]] std::vector<cv::Point2f> positions() const;
  [[nodiscard]] std::optional<cv::Point2f> ideal(cv::Point2f at_px) const;
  [[nodiscard]] std::vector<std::optional<cv::Point2f>> flow(float ahead_s) const;
  bool settle(Followed& feature, cv::Point2f& at_px) const;
  void describe(std::size_t first);
  std::uint32_t check_geometry();
  void thin_out();
  void add(const std::vector<cv::Point2f>& corners, std::size_t most);
  [[nodiscard]] bool is_detection_due() const;

  Settings settings_;
  Enhancer enhancer_;
  cv::Ptr<cv::ORB> orb_;
  std::optional<CameraCalibration> camera_;
  cv::Mat1b mask_;
  cv::Mat1b half_;
  std::vector<cv::Mat> pyramid_;
  std::vector<cv::Mat> last_pyramid_;
  std::vector<Followed> features_;
  std::int64_t next_id_ = 0;
  int frames_since_detection_ = 0;
  std::size_t count_at_detection_ = 0;
};

}  // namespace tb::vision
