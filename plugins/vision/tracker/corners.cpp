#include "corners.hpp"

#include <array>
#include <opencv2/features2d.hpp>

namespace tb::vision {
namespace {

constexpr int kFastRadiusPx = 3;
constexpr int kTriesPerBin = 3;
constexpr float kMinSpacingPx = 8;

/// Levels a pixel, by a 5x5 Sobel kernel.
cv::Point2f sobel(const cv::Mat1b& image, int x, int y) {
  constexpr std::array kSmooth{1, 4, 6, 4, 1};
  constexpr std::array kSlope{-1, -2, 0, 2, 1};
  cv::Point sum;
  for (int j = 0; j < 5; ++j) {
    const std::uint8_t* p = &image(y + j - 2, x - 2);
    sum.x += kSmooth[j] * (p[4] - p[0] + (2 * (p[3] - p[1])));
    sum.y += kSlope[j] * (p[0] + p[4] + (4 * (p[1] + p[3])) + (6 * p[2]));
  }
  return cv::Point2f(sum) / 128;
}

/// The RMS gradient about a pixel, in the direction in which it is weakest. An edge, or a column of
/// the fixed pattern, is strong in only one.
float weakest_gradient(const cv::Mat1b& image, cv::Point at_px) {
  float xx = 0;
  float xy = 0;
  float yy = 0;
  for (int y = -3; y <= 3; y += 2) {
    for (int x = -3; x <= 3; x += 2) {
      const cv::Point2f gradient = sobel(image, at_px.x + x, at_px.y + y);
      xx += gradient.x * gradient.x;
      xy += gradient.x * gradient.y;
      yy += gradient.y * gradient.y;
    }
  }
  return std::sqrt(std::max(xx + yy - std::hypot(xx - yy, 2 * xy), 0.0F) / 32);
}

bool is_clear(cv::Point2f at_px, const std::vector<cv::Point2f>& others) {
  return std::ranges::none_of(others, [at_px](cv::Point2f other) {
    return (other - at_px).dot(other - at_px) < kMinSpacingPx * kMinSpacingPx;
  });
}

/// Those of one bin that pass the mask and the gradient filter, the best first.
std::vector<cv::KeyPoint> search(const cv::Mat1b& image, const cv::Mat1b& mask, cv::Rect bin,
                                 const Settings& settings) {
  const cv::Point rim(kFastRadiusPx, kFastRadiusPx);
  const cv::Rect padded(bin.tl() - rim, bin.br() + rim);
  std::vector<cv::KeyPoint> corners;
  // Scoring the many weak corners of a rich bin would take most of the time.
  for (const int factor : {3, 1}) {
    cv::FAST(image(padded), corners, std::min(factor * settings.fast_threshold, 254));
    for (cv::KeyPoint& corner : corners) corner.pt += cv::Point2f(padded.tl());
    if (!mask.empty()) std::erase_if(corners, [&](const auto& it) { return mask(it.pt) == 0; });
    if (!corners.empty()) break;
  }
  std::ranges::stable_sort(corners, std::greater{}, &cv::KeyPoint::response);
  if (settings.bins && corners.size() > kTriesPerBin) corners.resize(kTriesPerBin);
  if (settings.gradient_filter) {
    for (cv::KeyPoint& corner : corners) corner.response = weakest_gradient(image, corner.pt);
    std::erase_if(corners, [&](const auto& it) { return it.response < settings.min_gradient; });
    std::ranges::stable_sort(corners, std::greater{}, &cv::KeyPoint::response);
  }
  return corners;
}

}  // namespace

std::vector<cv::Point2f> find_corners(const cv::Mat1b& image, const cv::Mat1b& mask, cv::Rect area,
                                      const std::vector<cv::Point2f>& taken, bool crowd,
                                      const Settings& settings) {
  const int margin_px = std::max(cvCeil(0.6 * settings.patch_px) + 2, 8);
  area &=
      cv::Rect(margin_px, margin_px, image.cols - (2 * margin_px), image.rows - (2 * margin_px));
  const int side_px = settings.bin_px;
  Bins bins(image.size(), side_px);
  if (settings.bins && !crowd) {
    for (const cv::Point2f& at_px : taken) ++bins[at_px];
  }
  std::vector<cv::KeyPoint> found;
  for (int y = 0; y < image.rows; y += side_px) {
    for (int x = 0; x < image.cols; x += side_px) {
      const cv::Rect bin = cv::Rect(x, y, side_px, side_px) & area;
      if (bin.empty() || bins[{x, y}] > 0) continue;
      for (const cv::KeyPoint& corner : search(image, mask, bin, settings)) {
        if (!is_clear(corner.pt, taken)) continue;
        found.push_back(corner);
        if (settings.bins) break;
      }
    }
  }
  std::ranges::stable_sort(found, std::greater{}, &cv::KeyPoint::response);
  std::vector<cv::Point2f> corners;
  for (const cv::KeyPoint& corner : found) {
    if (std::ssize(corners) == settings.features) break;
    if (is_clear(corner.pt, corners)) corners.push_back(corner.pt);
  }
  return corners;
}

}  // namespace tb::vision
