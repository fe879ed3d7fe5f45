#include <gmock/gmock.h>

#include <tb/features.hpp>
#include <tb/lens.hpp>
#include <tb/samples.hpp>

#include "support/rig.hpp"

namespace tb::test {
namespace {

using testing::DoubleNear;
using testing::HasSubstr;
using testing::Pointwise;

constexpr const char* kCamera = "[sensor.camera]\nplugin = 'bearings'\n";
const std::string kPinhole = kCamera + std::string("focal = [400, 400]\ncentre = [320, 240]\n");

struct Heard {
  FeatureFrame frame;
  std::vector<Feature> features;
};

std::vector<Heard> frames_of(Rig& rig) {
  std::vector<Heard> heard;
  rig.listen<FeatureFrame>("camera.features", [&](const FeatureFrame& frame) {
    const auto features = elements<Feature>(frame.features);
    heard.push_back({frame, {features.begin(), features.end()}});
  });
  EXPECT_EQ(rig.run().failure, "");
  return heard;
}

TEST(Lens, FindsTheRayOfEveryPixel) {
  for (const std::uint32_t lens : {0, 1}) {
    const CameraCalibration camera{.lens = lens,
                                   .focal_px = {460, 450},
                                   .centre_px = {370, 250},
                                   .distortion = {lens == 0 ? -0.28 : 0.02, 0.07, 2e-4, 2e-5}};
    for (const Pixel& pixel : {Pixel{0, 0}, Pixel{751, 479}, Pixel{370, 250}, Pixel{500, 10}}) {
      const Triple ray = bearing_of(camera, pixel[0], pixel[1]).value();
      EXPECT_NEAR(std::hypot(ray[0], ray[1], ray[2]), 1, 1e-12);
      EXPECT_THAT(pixel_of(camera, ray), Pointwise(DoubleNear(1e-5), pixel));
    }
  }
}

TEST(Lens, AFisheyeSeesPastARightAngleAndAFoldedLensSeesNothing) {
  CameraCalibration camera{.lens = CameraCalibration::kFisheye, .focal_px = {100, 100}};
  EXPECT_THAT(bearing_of(camera, 170, 0).value(),
              Pointwise(DoubleNear(1e-9), Triple{std::sin(1.7), 0, std::cos(1.7)}));
  camera = {.focal_px = {100, 100}, .distortion = {-0.5}};
  EXPECT_NEAR(pixel_of(camera, {0.5, 0, 1})[0], 43.75, 1e-9);
  EXPECT_FALSE(bearing_of(camera, 100, 0));
}

TEST(Bearings, GathersEachImageByRisingIdWithRangesAndFlow) {
  Rig rig(kPinhole + "depth_noise = 1e-9\ndepth_noise_growth = 0.01");
  std::vector<Track> tracks{{ms(0), 7, 620, 240, 8}};
  for (int i = 0; i < 10; ++i)
    tracks.push_back({ms(100) * (i / 5), i % 5, 320.0 + (i < 5 ? 0 : 4), 240});
  tracks.push_back({ms(200), 0, 328, 240});
  rig.feed("tracks", tracks);
  const auto heard = frames_of(rig);
  ASSERT_EQ(heard.size(), 3);
  ASSERT_EQ(heard[0].features.size(), 6);
  EXPECT_TRUE(std::isnan(heard[0].features[0].range_m));
  const Feature& far = heard[0].features[5];
  EXPECT_THAT(far.bearing_camera, Pointwise(DoubleNear(1e-9), Triple{0.6, 0, 0.8}));
  EXPECT_NEAR(far.range_m, 10, 1e-9);
  EXPECT_NEAR(far.range_sigma_m, 0.8, 1e-9);
  EXPECT_DOUBLE_EQ(heard[0].frame.noise_rad, 1.0 / 400);
  EXPECT_NEAR(heard[1].frame.flow_radps, 0.1, 1e-4);
  EXPECT_TRUE(std::isnan(heard[2].frame.flow_radps));  // one feature proves nothing
}

TEST(Bearings, GivesAFreshRangeToFeaturesNearTheBeam) {
  for (const bool used : {true, false}) {
    Rig rig(kPinhole + (used ? "" : "use_range = false"));
    rig.feed<Distance>("range0.filtered", {{ms(0), 50}, {ms(100), 51}});
    rig.feed<Track>("tracks", {{ms(150), 0, 320, 240},
                               {ms(150), 1, 360, 240},
                               {ms(150), 2, 500, 240},
                               {ms(900), 0, 320, 240}});
    const auto heard = frames_of(rig);
    ASSERT_EQ(heard.size(), 2);
    const auto& features = heard[0].features;
    EXPECT_TRUE(std::isnan(features[2].range_m));
    EXPECT_TRUE(std::isnan(heard[1].frame.scene_range_m));
    EXPECT_EQ(std::isnan(features[0].range_m), !used);
    if (!used) continue;
    EXPECT_NEAR(heard[0].frame.scene_range_m, 51.5, 1e-9);
    EXPECT_NEAR(features[1].range_m, 51.5 * std::hypot(1, 0.1), 1e-9);
    EXPECT_GT(features[1].range_sigma_m, 2 * features[0].range_sigma_m);
  }
}

TEST(Bearings, TakesTheCalibrationBesideATable) {
  const Scratch scratch;
  scratch.write("sensor.yaml",
                "resolution: [200, 100]\nintrinsics: [100, 100, 25, 50]\n"
                "camera_model: pinhole\ndistortion_model: none\ntimeshift_cam_imu: -0.25\n");
  const auto table = scratch.write("tracks.csv", "time,id,u,v\n1.0,0,100,50\n1.1,0,101,50\n");
  Rig rig(kPinhole + "[source.tracks]\nplugin = 'table'\npath = '" + table.string() + "'");
  const auto heard = frames_of(rig);
  ASSERT_EQ(heard.size(), 2);
  EXPECT_EQ(heard[0].frame.time_ns, ms(750));
  EXPECT_NEAR(heard[0].features.at(0).bearing_camera[0], 0.6, 1e-9);
}

TEST(Bearings, RefusesTracksWithNoCalibrationOrTheWrongOne) {
  const std::vector<Track> tracks{{ms(10), 4, 1000, 20}, {ms(110), 4, 1000, 20}};
  EXPECT_THAT(Rig(kCamera).feed("tracks", tracks).run().failure, HasSubstr("sensor.camera.focal"));
  Rig rig(kCamera);
  rig.feed<CameraCalibration>("cam0.calibration", {{0, 640, 480, 0, {400, 400}}});
  EXPECT_THAT(rig.feed("tracks", tracks).run().failure, HasSubstr("calibration is for 640x480"));
}

}  // namespace
}  // namespace tb::test
