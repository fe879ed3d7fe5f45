#pragma once

#include <opencv2/imgproc.hpp>
#include <tb/imaging.hpp>

namespace tb::test {

/// Flat, mottled ground, as a thermal camera of 320x256 sees it: some 100 levels of 65,536, with
/// noise and a fixed pattern.
class Ground {
 public:
  explicit Ground(int seed = 1) : random_(seed), texture_(700, 900, 0.0F), pattern_(256, 320) {
    for (const int grain_px : {5, 12, 30}) {
      cv::Mat1f layer(texture_.size() / grain_px);
      random_.fill(layer, cv::RNG::NORMAL, 0, 12);
      cv::resize(layer, layer, texture_.size(), 0, 0, cv::INTER_CUBIC);
      texture_ += layer;
    }
    random_.fill(pattern_, cv::RNG::NORMAL, 20000, 2.5);
    cv::Mat1f columns(1, pattern_.cols);
    random_.fill(columns, cv::RNG::NORMAL, 0, 2);
    pattern_ += cv::repeat(columns, pattern_.rows, 1);
  }

  /// From a pixel to the ground, for a camera that has moved right and turned.
  static cv::Matx23d pose(double right_px, double turn_rad = 0) {
    const double c = std::cos(turn_rad);
    const double s = std::sin(turn_rad);
    return {c, -s, 100 + right_px, s, c, 100};
  }

  cv::Mat1w view(const cv::Matx23d& ground_from_pixel) {
    cv::Mat1f light;
    cv::warpAffine(texture_, light, ground_from_pixel, pattern_.size(),
                   cv::INTER_LINEAR | cv::WARP_INVERSE_MAP);
    cv::Mat1f noise(light.size());
    random_.fill(noise, cv::RNG::NORMAL, 0, 2);
    return cv::Mat(light + noise + pattern_);
  }

 private:
  cv::RNG random_;
  cv::Mat1f texture_;
  cv::Mat1f pattern_;
};

}  // namespace tb::test
