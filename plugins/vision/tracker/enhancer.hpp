#pragma once

#include <opencv2/core.hpp>

#include "settings.hpp"

namespace tb::vision {

/// Blur, CLAHE and quantising in two passes over the frame. Its histograms cover only the levels
/// that the frame uses, which for a thermal camera are a few hundred of 65,536.
class Enhancer {
 public:
  static constexpr int kLevels = 1024;

  explicit Enhancer(const Settings& settings) : settings_(settings) {}

  /// `grey` has one channel of 8 or 16 bits.
  void apply(const cv::Mat& grey);

  /// Blurred and stretched to `kLevels`, but still in proportion to the light.
  [[nodiscard]] const cv::Mat1w& linear() const { return linear_; }
  [[nodiscard]] const cv::Mat1b& enhanced() const { return enhanced_; }
  /// One sigma of the frame's white noise and fixed pattern before the blur, in linear levels.
  [[nodiscard]] float noise() const { return noise_; }

 private:
  void find_span(const cv::Mat1w& grey);
  void learn_stripes(const cv::Mat1w& grey);
  template <class Level>
  void blur_and_stretch(const cv::Mat& grey);
  void make_curve(const cv::Rect& tile, std::uint8_t* curve) const;
  void equalise();

  Settings settings_;
  float low_ = 0;
  float span_ = 0;
  float noise_ = 0;
  std::vector<float> stripes_;  ///< The offset of each column, in the frame's levels.
  int frames_ = 0;
  cv::Mat1w linear_;
  cv::Mat1b enhanced_;
  cv::Mat1b curves_;  ///< A row for each tile.
};

}  // namespace tb::vision
