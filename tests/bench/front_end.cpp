// The stages of the camera front end on real frames, and its preprocessing against OpenCV's.

#include <opencv2/imgcodecs.hpp>
#include <opencv2/imgproc.hpp>

#include "measure.hpp"
#include "plugins/vision/tracker/tracker.hpp"
#include "support/rig.hpp"

namespace {

using Frames = std::vector<cv::Mat>;

Frames load(const std::string& folder) {
  std::vector<std::string> files;
  if (const auto path = tb::test::data_path(folder); std::filesystem::exists(path))
    cv::glob((path / "*.png").string(), files);
  Frames frames(files.size());
  std::ranges::transform(files, frames.begin(),
                         [](const auto& file) { return cv::imread(file, cv::IMREAD_ANYDEPTH); });
  return frames;
}

void time_stages(const std::string& folder, double rate_hz) {
  const Frames frames = load(folder);
  if (frames.empty()) return fmt::print("{} is missing, so its stages are not timed\n", folder);
  const std::array names{"preprocessing", "detection", "tracking", "all three"};
  std::array<std::vector<double>, 4> times_s;
  std::size_t features = 0;
  for (int pass = 0; pass < 10; ++pass) {
    tb::vision::Tracker tracker({});
    for (const cv::Mat& frame : frames) {
      tb::TrackingQuality quality;
      times_s[0].push_back(tb::bench::best_seconds(1, [&] { tracker.prepare(frame); }));
      times_s[2].push_back(
          tb::bench::best_seconds(1, [&] { tracker.follow(1 / rate_hz, quality); }));
      times_s[1].push_back(tb::bench::best_seconds(1, [&] { tracker.replenish(); }));
      times_s[3].push_back(times_s[0].back() + times_s[1].back() + times_s[2].back());
      features += tracker.features().size();
    }
  }
  const std::size_t count = times_s[0].size();
  fmt::print("{}: {} features a frame\n", folder, features / count);
  for (std::size_t i = 0; i < names.size(); ++i) tb::bench::show_times(names[i], times_s[i]);
}

double speed_over_stock(const cv::Mat& frame) {
  tb::vision::Enhancer enhancer({});
  const double ours_s = tb::bench::best_seconds(50, [&] { enhancer.apply(frame); });
  const auto clahe = cv::createCLAHE(3);
  cv::Mat blurred;
  cv::Mat equalised;
  cv::Mat quantised;
  const double stock_s = tb::bench::best_seconds(50, [&] {
    cv::GaussianBlur(frame, blurred, {3, 3}, 1);
    clahe->apply(blurred, equalised);
    equalised.convertTo(quantised, CV_8U, 1.0 / 257);
  });
  fmt::print("16-bit blur, CLAHE and quantising: {:.2f} ms; OpenCV's: {:.2f} ms\n", 1e3 * ours_s,
             1e3 * stock_s);
  return stock_s / ours_s;
}

}  // namespace

int main() {
  cv::setNumThreads(0);
  time_stages("thermal/drive", 30);
  time_stages("euroc/V1_01_easy/mav0/cam0/data", 20);
  Frames thermal = load("thermal/drive");
  if (thermal.empty()) cv::randn(thermal.emplace_back(512, 640, CV_16U), 20000, 100);
  tb::bench::Targets targets;
  targets.at_least("preprocessing, times as fast as OpenCV's", speed_over_stock(thermal[0]), 3);
  return targets.exit_code();
}
