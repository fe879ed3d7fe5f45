#include <gtest/gtest.h>

#include "ground.hpp"
#include "plugins/vision/tracker/corners.hpp"
#include "plugins/vision/tracker/enhancer.hpp"
#include "plugins/vision/tracker/epipolar.hpp"

namespace tb::vision {
namespace {

cv::Mat stock(const cv::Mat& frame, double clip) {
  cv::Mat result;
  cv::GaussianBlur(frame, result, {3, 3}, 1);
  cv::createCLAHE(clip)->apply(result, result);
  result.convertTo(result, CV_8U, frame.depth() == CV_16U ? 1.0 / 257 : 1);
  return result;
}

cv::Mat ours(const cv::Mat& frame, const Settings& settings) {
  Enhancer enhancer(settings);
  enhancer.apply(frame);
  return enhancer.enhanced();
}

double mean_difference(const cv::Mat& a, const cv::Mat& b) {
  return cv::norm(a, b, cv::NORM_L1) / static_cast<double>(a.total());
}

cv::Mat thermal_frame() { return test::Ground().view(test::Ground::pose(0)); }

TEST(Enhancer, AgreesWithOpenCvOnFramesThatUseTheirRange) {
  cv::Mat large;
  cv::resize(thermal_frame(), large, {}, 2, 2);
  cv::Mat frame;
  cv::normalize(large, frame, 0, 255, cv::NORM_MINMAX, CV_8U);
  EXPECT_LT(mean_difference(ours(frame, {}), stock(frame, 3)), 2);
  EXPECT_GT(mean_difference(frame, stock(frame, 3)), 10);
  // Unclipped, since a tile has too few pixels for a limit on 65,536 bins to mean the same.
  cv::normalize(large, frame, 0, 65535, cv::NORM_MINMAX, CV_16U);
  EXPECT_LT(mean_difference(ours(frame, {.destripe = false, .clahe_clip = 256}), stock(frame, 0)),
            2);
}

TEST(Enhancer, GivesContrastToAThermalFrameThatOpenCvLeavesFlat) {
  cv::Mat frame = thermal_frame();
  frame(cv::Rect(0, 0, 8, 8)) = 65535;  // the sun
  const auto contrast = [](const cv::Mat& image) {
    cv::Scalar mean;
    cv::Scalar deviation;
    cv::meanStdDev(image, mean, deviation);
    return deviation[0];
  };
  EXPECT_GT(contrast(ours(frame, {})), 35);
  EXPECT_LT(contrast(stock(frame, 3)), 12);
}

TEST(Enhancer, LearnsTheStripesOfAMovingCamera) {
  const auto stripiness = [](bool destripe) {
    test::Ground ground;
    Enhancer enhancer({.destripe = destripe});
    for (int i = 0; i < 10; ++i) enhancer.apply(ground.view(test::Ground::pose(9 * i)));
    cv::Mat columns;
    cv::reduce(enhancer.linear(), columns, 0, cv::REDUCE_AVG, CV_32F);
    cv::Laplacian(columns, columns, -1);
    return cv::norm(columns);
  };
  EXPECT_LT(stripiness(true), stripiness(false) / 2);
}

TEST(Corners, TheGradientFilterRefusesSpecksOnAnEdge) {
  cv::Mat1b image(96, 96, 50);
  image.colRange(80, 96) = 200;
  image(48, 79) = 20;
  cv::circle(image, {20, 48}, 2, 200, cv::FILLED);
  cv::GaussianBlur(image.colRange(0, 40), image.colRange(0, 40), {5, 5}, 1);
  const auto find = [&](const Settings& settings, const std::vector<cv::Point2f>& taken) {
    return find_corners(image, {}, {0, 0, 96, 96}, taken, false, settings);
  };
  EXPECT_EQ(find({.gradient_filter = false}, {}).size(), 2);
  EXPECT_EQ(find({}, {}), std::vector{cv::Point2f(20, 48)});
  EXPECT_TRUE(find({}, {{2, 34}}).empty());  // its bin is taken
}

/// Pairs from a camera that turns a little and moves right, over ground with `relief` of its depth.
std::vector<bool> inliers_of(double move_px, double relief, int slipped) {
  cv::RNG random(3);
  std::vector<cv::Point2f> before_px;
  std::vector<cv::Point2f> after_px;
  for (int i = 0; i < 120; ++i) {
    const cv::Point2d at(random.uniform(0, 640), random.uniform(0, 512));
    const double parallax_px = move_px * (1 + (relief * random.uniform(-1.0, 1.0)));
    before_px.emplace_back(at);
    after_px.emplace_back(at.x - (0.01 * at.y) - parallax_px + random.gaussian(0.2),
                          at.y + (0.01 * at.x) + random.gaussian(0.2) + (i < slipped ? 4 : 0));
  }
  return epipolar_inliers(before_px, after_px, 1);
}

TEST(Epipolar, RefusesJustThePairsThatSlipped) {
  const std::vector<bool> inliers = inliers_of(30, 0.5, 15);
  for (std::size_t i = 0; i < inliers.size(); ++i) EXPECT_EQ(inliers[i], i >= 15) << i;
}

TEST(Epipolar, KeepsGoodPairsAtHoverAndOverFlatGround) {
  EXPECT_EQ(std::ranges::count(inliers_of(0, 0, 0), false), 0);
  EXPECT_EQ(std::ranges::count(inliers_of(30, 0, 0), false), 0);
}

}  // namespace
}  // namespace tb::vision
