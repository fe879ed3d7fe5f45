#include "picture.hpp"

#include <opencv2/imgproc.hpp>

namespace tb::vision {
namespace {

template <class Level>
void measure(const cv::Mat_<Level>& grey, TrackingQuality& quality) {
  constexpr int kFull = std::numeric_limits<Level>::max();
  std::int64_t count = 0;
  std::int64_t sum = 0;
  std::int64_t steps = 0;
  std::int64_t saturated = 0;
  for (int y = 0; y + 1 < grey.rows; y += 5) {
    for (int x = 0; x + 1 < grey.cols; x += 5, ++count) {
      const int level = grey(y, x);
      sum += level;
      steps += std::abs(grey(y, x + 1) - level) + std::abs(grey(y + 1, x) - level);
      saturated += level == 0 || level == kFull ? 1 : 0;
    }
  }
  quality.brightness = static_cast<double>(sum) / static_cast<double>(count * kFull);
  quality.sharpness = static_cast<double>(steps) / static_cast<double>(2 * count * kFull);
  quality.saturated = static_cast<double>(saturated) / static_cast<double>(count);
}

}  // namespace

cv::Mat grey_of(const Image& image) {
  cv::Mat pixels(static_cast<int>(image.height), static_cast<int>(image.width),
                 CV_MAKETYPE(image.bits == 16 ? CV_16U : CV_8U, static_cast<int>(image.channels)),
                 const_cast<void*>(image.pixels.data));
  if (image.channels == 1) return pixels;
  cv::Mat grey;
  cv::cvtColor(pixels, grey, cv::COLOR_BGR2GRAY);
  return grey;
}

void measure_exposure(const cv::Mat& grey, TrackingQuality& quality) {
  if (grey.depth() == CV_16U) {
    measure<std::uint16_t>(grey, quality);
  } else {
    measure<std::uint8_t>(grey, quality);
  }
}

std::vector<std::uint8_t> with_tracks(const Tracker& tracker, double dt_s) {
  std::vector<std::uint8_t> bytes(3 * tracker.enhanced().total());
  cv::Mat canvas(tracker.enhanced().size(), CV_8UC3, bytes.data());
  cv::cvtColor(tracker.enhanced(), canvas, cv::COLOR_GRAY2BGR);
  for (const Followed& feature : tracker.features()) {
    const bool is_new = feature.age_frames == 0;
    const cv::Scalar colour(0, feature.is_outlier ? 0 : 255,
                            feature.is_outlier || is_new ? 255 : 0);
    cv::circle(canvas, feature.at_px, 3, colour, 1, cv::LINE_AA);
    if (is_new) continue;
    cv::line(canvas, feature.at_px, feature.at_px - (dt_s * feature.velocity_pxps), colour, 1,
             cv::LINE_AA);
  }
  return bytes;
}

}  // namespace tb::vision
