#pragma once

#include <opencv2/core.hpp>

namespace tb::vision {

/// Which pairs of undistorted pixels lie within `limit_px` of the epipolar geometry that most of
/// them share. All do if they are too few to tell. At hover or over flat ground many geometries
/// fit, and each of them fits every good pair.
std::vector<bool> epipolar_inliers(const std::vector<cv::Point2f>& before_px,
                                   const std::vector<cv::Point2f>& after_px, double limit_px);

}  // namespace tb::vision
