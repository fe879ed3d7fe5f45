#include <gmock/gmock.h>

#include <opencv2/calib3d.hpp>
#include <opencv2/imgcodecs.hpp>
#include <tb/bus.hpp>
#include <tb/features.hpp>
#include <tb/tracking.hpp>

#include "ground.hpp"
#include "support/rig.hpp"

namespace tb::test {
namespace {

using testing::HasSubstr;
using Frames = std::vector<cv::Mat>;
using Path = std::map<int, cv::Point2d>;  ///< By frame.

constexpr Time kPeriodNs = ms(40);

/// A run of the whole front end. `settings` are the tracker's.
struct Flight {
  explicit Flight(const Frames& frames, const std::string& settings = "",
                  const std::vector<CameraCalibration>& calibrations = {}) {
    Rig rig(
        "[sensor.camera]\nplugin = 'bearings'\nfocal = [300, 300]\n"
        "[detector.frozen]\nplugin = 'frozen_frames'\n"
        "[sensor.tracker]\nplugin = 'feature_tracker'\n" +
        settings);
    std::vector<Buffer> buffers;
    std::vector<Image> images;
    for (const cv::Mat& frame : frames) {
      buffers.emplace_back(std::vector(frame.datastart, frame.dataend));
      images.push_back({kPeriodNs * std::ssize(images), static_cast<std::uint32_t>(frame.cols),
                        static_cast<std::uint32_t>(frame.rows),
                        static_cast<std::uint32_t>(frame.channels()),
                        static_cast<std::uint32_t>(8 * frame.elemSize1()), buffers.back().view()});
    }
    rig.feed("cam0", images).feed("cam0.calibration", calibrations);
    rig.listen<Track>("tracks", [this](const Track& it) {
      paths[it.id][static_cast<int>(it.time_ns / kPeriodNs)] = {it.u_px, it.v_px};
    });
    rig.listen<TrackingQuality>("tracker.quality", [this](auto& it) { quality.push_back(it); });
    rig.listen<FeatureFrame>("camera.features", [this](const FeatureFrame& it) {
      counts.push_back(elements<Feature>(it.features).size());
    });
    rig.listen<FaultEvent>("bus.faults", [this](const FaultEvent& it) { faults.push_back(it); });
    error = rig.run().failure;
  }

  std::map<std::int64_t, Path> paths;
  std::vector<TrackingQuality> quality;
  std::vector<std::size_t> counts;
  std::vector<FaultEvent> faults;
  std::string error;
};

Frames fly(int count, double step_px, double turn_rad = 0) {
  Ground ground;
  Frames frames;
  for (int i = 0; i < count; ++i)
    frames.push_back(ground.view(Ground::pose(i * step_px, i * turn_rad)));
  return frames;
}

/// How far each track that spans `frames` has slid over the ground by its end, the least first.
std::vector<double> slides_px(const Flight& flight, int frames, double step_px,
                              double turn_rad = 0) {
  const auto on_ground = [&](const Path::value_type& seen) {
    return Ground::pose(seen.first * step_px, seen.first * turn_rad) *
           cv::Vec3d(seen.second.x, seen.second.y, 1);
  };
  std::vector<double> slides;
  for (const auto& [id, path] : flight.paths) {
    if (path.rbegin()->first - path.begin()->first < frames) continue;
    slides.push_back(cv::norm(on_ground(*path.rbegin()) - on_ground(*path.begin())));
  }
  std::ranges::sort(slides);
  return slides;
}

TEST(FeatureTracker, FollowsFastGroundThroughAFixedPattern) {
  const auto slides = slides_px(Flight(fly(14, 24.3)), 5, 24.3);
  ASSERT_GT(slides.size(), 70);
  EXPECT_LT(slides[slides.size() / 2], 0.3);
  EXPECT_LT(slides.back(), 1.5);
}

TEST(FeatureTracker, AlignmentStopsLongTracksFromSliding) {
  const Frames frames = fly(40, 1.3, 0.01);
  const auto aligned = slides_px(Flight(frames), 30, 1.3, 0.01);
  const auto flowed = slides_px(Flight(frames, "align = false"), 30, 1.3, 0.01);
  ASSERT_GT(std::min(aligned.size(), flowed.size()), 20);
  EXPECT_LT(aligned[aligned.size() / 2], 0.3);
  EXPECT_LT(aligned[aligned.size() / 2], flowed[flowed.size() / 2] / 2);
}

TEST(FeatureTracker, KeepsItsTracksAtHoverInEveryKindOfImage) {
  Frames frames = fly(12, 0);
  for (int kind = 0; kind < 3; ++kind) {
    for (cv::Mat& frame : frames) {
      if (kind == 1) frame.convertTo(frame, CV_8U, 1, 128 - 20000);
      if (kind == 2) cv::cvtColor(frame, frame, cv::COLOR_GRAY2BGR);
    }
    const Flight flight(frames);
    EXPECT_GT(flight.quality.at(0).detected, 50);
    EXPECT_GE(slides_px(flight, 11, 0).size(), 0.95 * flight.quality[0].detected);
    EXPECT_EQ(flight.counts.at(11), flight.quality.at(11).tracks);
    EXPECT_TRUE(flight.faults.empty());
  }
}

TEST(FeatureTracker, FrozenFramesRaiseAFaultAndTracksGoOnAfterThem) {
  Frames frames = fly(16, 4);
  std::fill(frames.begin() + 5, frames.begin() + 13, frames[4]);
  const Flight flight(frames);
  EXPECT_EQ(flight.counts.size(), 8);
  EXPECT_EQ(flight.quality.at(5).frozen, 1);
  ASSERT_FALSE(flight.faults.empty());
  EXPECT_EQ(flight.faults[0].kind.view(), "frozen");
  EXPECT_GT(flight.quality.at(13).carried, 0.7 * flight.quality[4].tracks);
  EXPECT_LT(slides_px(flight, 1, 4).back(), 1.5);
}

TEST(FeatureTracker, ABlankSceneGivesEmptyFramesAndNoFault) {
  Frames frames = fly(8, 2);
  std::fill(frames.begin() + 2, frames.begin() + 7, cv::Mat1w(256, 320, 20000));
  const Flight flight(frames);
  ASSERT_EQ(flight.counts.size(), 8);
  EXPECT_EQ(flight.counts[2] + flight.counts[6], 0);
  EXPECT_GT(flight.counts[7], 50);
  EXPECT_TRUE(flight.faults.empty());
}

TEST(FeatureTracker, TheFixedPatternAloneGivesNoFeatures) {
  Ground ground;
  Frames frames;
  for (int i = 0; i < 10; ++i) frames.push_back(ground.view(Ground::pose(5000)));  // off its edge
  EXPECT_EQ(Flight(frames).counts.at(9), 0);
  EXPECT_GT(Flight(frames, "min_contrast = 0").counts.at(9), 5);
}

TEST(FeatureTracker, TheOrbCheckDropsFeaturesWhenTheSceneChanges) {
  const Frames frames{Ground(1).view(Ground::pose(0)), Ground(2).view(Ground::pose(0))};
  const std::string rest = "align = false\nepipolar_check = false\n";
  const auto checked = Flight(frames, rest).quality.at(1);
  const auto unchecked = Flight(frames, rest + "orb_check = false").quality.at(1);
  EXPECT_GT(checked.refused_orb, 20);
  EXPECT_LT(2 * checked.carried, unchecked.carried);
}

TEST(FeatureTracker, KeepsAFeatureNearTheCentre) {
  const auto frames_with_one = [frames = fly(20, 9)](const std::string& settings) {
    std::set<int> covered;
    const Flight flight(frames, "features = 3\n" + settings);
    for (const auto& [id, path] : flight.paths) {
      for (const auto& [frame, at_px] : path) {
        if (cv::Rect2d(127, 101, 66, 54).contains(at_px)) covered.insert(frame);
      }
    }
    return covered.size();
  };
  EXPECT_EQ(frames_with_one(""), 20);
  EXPECT_LT(frames_with_one("centre_feature = false"), 15);
}

TEST(FeatureTracker, StaysOffTheMaskAndRefusesSizesThatDisagree) {
  const Scratch scratch;
  cv::Mat1b mask(256, 320, 255);
  mask.colRange(0, 150) = 0;
  cv::imwrite(scratch / "mask.png", mask);
  const std::string masked = "mask = '" + (scratch / "mask.png").string() + "'";
  const Flight flight(fly(6, 10), masked);
  EXPECT_GT(flight.paths.size(), 25);
  for (const auto& [id, path] : flight.paths) EXPECT_GT(path.rbegin()->second.x, 149);

  const cv::Mat1b small(64, 64, 9);
  EXPECT_THAT(Flight({small}, masked).error, HasSubstr("mask.png is 320x256"));
  EXPECT_THAT(Flight({mask, small}).error, HasSubstr("those before it were 320x256"));
  EXPECT_THAT(Flight({mask, mask, small}, "", {{0, 640, 480, 0, {300, 300}}}).error,
              HasSubstr("cam0 has a frame of 320x256, but its calibration is for 640x480"));
}

TEST(FeatureTracker, AHundredRealThermalTracksLastTwentyFramesOnOneGeometry) {
  const fs::path folder = data_path("thermal/drive");
  if (!fs::exists(folder)) GTEST_SKIP() << folder << " is missing";
  std::vector<std::string> files;
  cv::glob(folder / "*.png", files);
  Frames frames;
  for (const std::string& file : files) frames.push_back(cv::imread(file, cv::IMREAD_ANYDEPTH));
  const Scratch scratch;
  cv::Mat1b mask(frames.at(0).size(), 255);
  mask.rowRange(425, mask.rows) = 0;  // the bonnet
  cv::imwrite(scratch / "mask.png", mask);
  const Flight flight(frames, "features = 500\nbin_size = 12\nclahe_clip = 6\nmask = '" +
                                  (scratch / "mask.png").string() + "'");

  std::vector<cv::Point2d> first_px;
  std::vector<cv::Point2d> last_px;
  for (const auto& [id, path] : flight.paths) {
    if (!path.contains(0) || !path.contains(20)) continue;
    first_px.push_back(path.at(0));
    last_px.push_back(path.at(20));
  }
  cv::Mat agree;
  cv::findFundamentalMat(first_px, last_px, agree, cv::FM_RANSAC, 1, 0.9999);
  std::cout << cv::countNonZero(agree) << " of " << first_px.size() << " tracks agree\n";
  EXPECT_GE(cv::countNonZero(agree), 100);
}

}  // namespace
}  // namespace tb::test
