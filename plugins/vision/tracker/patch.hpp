#pragma once

#include <array>
#include <opencv2/core.hpp>
#include <optional>

namespace tb::vision {

/// A feature as it first looked. Optical flow adds up the errors of every frame; aligning each
/// frame with this patch, under an affine warp and any gain and offset, does not.
class Patch {
 public:
  /// Empty if it would reach outside the image, or is blank.
  static std::optional<Patch> cut(const cv::Mat1w& image, cv::Point2f at_px, double side_px);

  /// Moves `at_px` onto the patch. False, with nothing changed, if it is not found nearby.
  bool align(const cv::Mat1w& image, double min_correlation, cv::Point2f& at_px);
  /// The view has changed so much that a new patch would serve better.
  [[nodiscard]] bool is_worn() const;
  /// The standard deviation of its levels.
  [[nodiscard]] float contrast() const { return contrast_; }

 private:
  static constexpr int kSide = 14;
  static constexpr int kSamples = kSide * kSide;
  using Samples = std::array<float, kSamples>;

  /// Returns the correlation; -1 outside the image.
  float fit(const cv::Mat1w& image, cv::Point2f& at_px, cv::Matx22f& warp) const;

  Samples levels_{};  ///< With no mean, and of unit length.
  /// How they change with each term of the warp, less what gain and offset could explain.
  std::array<Samples, 6> slopes_{};
  cv::Matx66f inverse_hessian_;
  cv::Matx22f warp_;  ///< From samples to pixels.
  float contrast_ = 0;
  float spacing_px_ = 1;
  float best_correlation_ = 0;
  float correlation_ = 0;
};

}  // namespace tb::vision
