#include <tb/imaging.hpp>

#include "streams.hpp"

namespace tb::test {
namespace {

using testing::DoubleNear;
using testing::ElementsAre;

// At a latitude of 60 degrees, from a table of the WGS 84 ellipsoid.
constexpr double kLatitudeRad = 1.04719755;
constexpr double kMetresPerDegreeEast = 55800;
constexpr double kMetresPerDegreeNorth = 111412;
constexpr double kDegreesPerRadian = 57.29577951;

std::vector<Gnss> parked(int count = 100) {
  return stream(count, [](double) { return Gnss{0, kLatitudeRad, 0.2, 0, {0, 0, kAbsent}, 1}; });
}

Triple metres(const Gnss& fix) {
  return {(fix.longitude_rad - 0.2) * kDegreesPerRadian * kMetresPerDegreeEast,
          (fix.latitude_rad - kLatitudeRad) * kDegreesPerRadian * kMetresPerDegreeNorth,
          fix.altitude_m};
}

auto is_near(double x, double y, double z) {
  return ElementsAre(DoubleNear(x, 1e-3), DoubleNear(y, 1e-3), DoubleNear(z, 1e-3));
}

TEST(GnssFaults, AStepIsGivenInMetres) {
  const auto out =
      injected("gnss0", parked(),
               "plugin = 'signal'\nfields = ['horizontal', 'up']\nweights = [20, -10, 5]");
  EXPECT_THAT(metres(out.back()), is_near(20, -10, 5));
}

TEST(GnssFaults, ASpoofedPositionIsTheIntegralOfItsVelocity) {
  const auto out =
      injected("gnss0", parked(), "plugin = 'gnss_spoof'\nstart = 1\nsize = 2\nacceleration = 0.5");
  Triple sum{};
  for (std::size_t i = 1; i < out.size(); ++i) {
    for (const int k : {0, 1})
      sum[k] += 0.05 * (out[i - 1].v_world_antenna_mps[k] + out[i].v_world_antenna_mps[k]);
  }
  EXPECT_THAT(metres(out.back()), is_near(sum[0], sum[1], 0));
  EXPECT_NEAR(std::hypot(sum[0], sum[1]), 4 + (2 * 4.9), 1e-6);
  EXPECT_TRUE(std::isnan(out.back().v_world_antenna_mps[2]));
}

TEST(GnssFaults, MultipathJumpsAndDwells) {
  const auto out =
      injected("gnss0", parked(5000), "plugin = 'gnss_multipath'\nsize = 4\ndwell = 1");
  int jumps = 0;
  double squares = 0;
  for (std::size_t i = 1; i < out.size(); ++i) {
    jumps += out[i].latitude_rad != out[i - 1].latitude_rad ? 1 : 0;
    squares += std::pow(metres(out[i])[0], 2);
  }
  EXPECT_NEAR(jumps, 480, 70);
  EXPECT_NEAR(std::sqrt(squares / 5000), 4, 0.6);
  EXPECT_NEAR(out[0].horizontal_accuracy_m, std::hypot(1, 0.8), 1e-9);
}

std::vector<Pose> flying_north() {
  return stream(100, [](double t) {
    return Pose{0, {3, t, 2}, {0, 0, std::sqrt(0.5), std::sqrt(0.5)}, {0, 1, 0}};
  });
}

TEST(VioFaults, AResetStartsAgainFacingAlongX) {
  const auto out =
      injected("vio", flying_north(),
               "plugin = 'vio_reset'\nstart = 2\nlength = 3\nsilence = 1\nannounced = true");
  ASSERT_EQ(out.size(), 90);
  EXPECT_THAT(out[19].p_frame_body_m, is_near(3, 1.9, 2));
  EXPECT_THAT(out.back().p_frame_body_m, is_near(6.9, 0, 0));
  EXPECT_THAT(out.back().v_frame_body_mps, is_near(1, 0, 0));
  EXPECT_NEAR(out.back().q_frame_body[3], 1, 1e-9);
  EXPECT_EQ(out.back().resets, 1);
}

TEST(VioFaults, ADivergenceLeavesItsErrorBehind) {
  const auto out =
      injected("vio", flying_north(),
               "plugin = 'vio_divergence'\nstart = 2\nlength = 4.05\ndirection = [-7, 0, 0]");
  EXPECT_THAT(out[60].v_frame_body_mps, is_near(-2, 1, 0));
  EXPECT_THAT(out.back().p_frame_body_m, is_near(3 - 4, 9.9, 2));
  EXPECT_THAT(out.back().v_frame_body_mps, is_near(0, 1, 0));
}

TEST(ScanFaults, EveryBeamIsAField) {
  const Buffer beams(std::vector<float>{1, 4, INFINITY});
  Rig rig(
      "[fault.it]\nplugin = 'signal'\nchannel = 'scan'\nfields = 'ranges'\nkind = 'scale'\nsize = "
      "2");
  std::vector<float> out;
  rig.feed<Scan>("scan", {{0, 0, 0.1, 10, beams.view()}})
      .listen<Scan>("scan", [&](const Scan& scan) {
        out.assign(elements<float>(scan.ranges_m).begin(), elements<float>(scan.ranges_m).end());
      });
  rig.run();
  EXPECT_THAT(out, ElementsAre(2, 8, INFINITY));
}

/// The last of three frames of 16 by 8, each with one bright pixel a column further right.
template <class Pixel>
std::vector<int> spoiled(const std::string& keys, std::uint32_t channels = 1) {
  std::vector<Buffer> buffers;
  const auto frames = stream(3, [&](double /*t*/) {
    std::vector<Pixel> pixels(16 * 8 * channels, 40);
    pixels[((4 * 16) + 6 + buffers.size()) * channels] = 220;
    return Image{
        0, 16, 8, channels, 8 * sizeof(Pixel), buffers.emplace_back(std::move(pixels)).view()};
  });
  Rig rig("[fault.it]\nplugin = 'image_quality'\nchannel = 'cam0'");
  rig.config.add_text("[fault.it]\n" + keys, "keys.toml");
  std::vector<int> last;
  rig.feed("cam0", frames).template listen<Image>("cam0", [&](const Image& image) {
    last.assign(elements<Pixel>(image.pixels).begin(), elements<Pixel>(image.pixels).end());
  });
  EXPECT_EQ(rig.run().failure, "");
  EXPECT_EQ(std::ranges::max(elements<Pixel>(buffers[2].view())), 220) << "the original is kept";
  return last;
}

constexpr int kBright = (4 * 16) + 8;

TEST(ImageFaults, BlurSpreadsAPointOverItsWidth) {
  const auto round = spoiled<std::uint8_t>("kind = 'blur'\nsize = 3");
  EXPECT_EQ(std::ranges::count(round, 60), 9);
  EXPECT_EQ(round[kBright + 17], 60);
  const auto streak = spoiled<std::uint16_t>("kind = 'motion_blur'\nsize = 3", 3);
  EXPECT_EQ(std::ranges::count(streak, 100), 3);
  EXPECT_EQ(streak[3 * (kBright + 1)], 100);
}

TEST(ImageFaults, ExposureIsInStopsAndSaturates) {
  const auto over = spoiled<std::uint8_t>("kind = 'overexposure'\nsize = 2");
  EXPECT_EQ(over[0], 80);
  EXPECT_EQ(over[kBright], 255);
  EXPECT_EQ(spoiled<std::uint16_t>("kind = 'underexposure'\nsize = 2")[0], 10);
  const auto lit = spoiled<std::uint16_t>("kind = 'lighting'\nsize = 2");
  EXPECT_NEAR(lit[6], 80, 2);
  EXPECT_NEAR(lit[14], 20, 1);
}

TEST(ImageFaults, TextureFadesAndFramesFreeze) {
  EXPECT_NEAR(spoiled<std::uint8_t>("kind = 'texture_loss'\nsize = 0.9")[kBright], 64, 1);
  EXPECT_EQ(
      spoiled<std::uint8_t>("plugin = 'signal'\nchannel = 'cam0'\nkind = 'freeze'")[kBright - 2],
      220);
}

}  // namespace
}  // namespace tb::test
