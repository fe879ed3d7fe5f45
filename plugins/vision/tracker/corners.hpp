#pragma once

#include <opencv2/core.hpp>

#include "settings.hpp"

namespace tb::vision {

/// Counts features in the squares of a grid over the image.
class Bins {
 public:
  Bins(cv::Size image_px, int side_px)
      : side_px_(side_px),
        counts_((image_px.height / side_px) + 1, (image_px.width / side_px) + 1, 0) {}

  /// `at_px` is in the image.
  int& operator[](cv::Point at_px) { return counts_(at_px.y / side_px_, at_px.x / side_px_); }

 private:
  int side_px_;
  cv::Mat1i counts_;
};

/// FAST corners in `area`, the best first: one from each bin that holds none of `taken`, or with
/// `crowd` from any bin. An empty mask allows every pixel.
std::vector<cv::Point2f> find_corners(const cv::Mat1b& image, const cv::Mat1b& mask, cv::Rect area,
                                      const std::vector<cv::Point2f>& taken, bool crowd,
                                      const Settings& settings);

}  // namespace tb::vision
