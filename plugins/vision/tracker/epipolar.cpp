#include "epipolar.hpp"

#include <opencv2/calib3d.hpp>

namespace tb::vision {
namespace {

constexpr std::ptrdiff_t kFewestPairs = 15;

/// By Sampson's distance.
std::vector<bool> within(const cv::Matx33d& geometry, const std::vector<cv::Point2f>& before_px,
                         const std::vector<cv::Point2f>& after_px, double limit_px) {
  std::vector<bool> inliers(before_px.size());
  for (std::size_t i = 0; i < inliers.size(); ++i) {
    const cv::Vec3d after(after_px[i].x, after_px[i].y, 1);
    const cv::Vec3d line = geometry * cv::Vec3d(before_px[i].x, before_px[i].y, 1);
    const cv::Vec3d back = geometry.t() * after;
    const double miss = line.dot(after);
    inliers[i] = miss * miss <= limit_px * limit_px *
                                    ((line[0] * line[0]) + (line[1] * line[1]) +
                                     (back[0] * back[0]) + (back[1] * back[1]));
  }
  return inliers;
}

}  // namespace

std::vector<bool> epipolar_inliers(const std::vector<cv::Point2f>& before_px,
                                   const std::vector<cv::Point2f>& after_px, double limit_px) {
  std::vector<bool> inliers(before_px.size(), true);
  if (std::ssize(before_px) < kFewestPairs) return inliers;
  // A tighter limit makes RANSAC look on for a sample that is not just passable.
  const cv::Mat sampled =
      cv::findFundamentalMat(before_px, after_px, cv::FM_RANSAC, 0.7 * limit_px, 0.995, 100);
  if (sampled.rows != 3) return inliers;
  inliers = within(sampled, before_px, after_px, limit_px);

  // Seven pairs give a rough geometry, which would refuse good pairs far from them.
  std::vector<cv::Point2f> good_before_px;
  std::vector<cv::Point2f> good_after_px;
  for (std::size_t i = 0; i < inliers.size(); ++i) {
    if (!inliers[i]) continue;
    good_before_px.push_back(before_px[i]);
    good_after_px.push_back(after_px[i]);
  }
  if (std::ssize(good_before_px) < kFewestPairs || good_before_px.size() == inliers.size())
    return inliers;
  const cv::Mat fitted = cv::findFundamentalMat(good_before_px, good_after_px, cv::FM_8POINT);
  if (fitted.rows != 3) return inliers;
  const std::vector<bool> refined = within(fitted, before_px, after_px, limit_px);
  return std::ranges::count(refined, true) >= std::ssize(good_before_px) ? refined : inliers;
}

}  // namespace tb::vision
