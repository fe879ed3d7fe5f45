#include <gmock/gmock.h>

#include <tb/estimate.hpp>
#include <tb/horizon.hpp>

#include "plugins/sensors/horizon/picture.hpp"
#include "support/rig.hpp"
#include "support/scenery.hpp"

namespace tb::test {
namespace {

using testing::ElementsAre;

Horizon horizon_in(const Image& image, const char* method = "edge") {
  Rig rig;
  rig.use("airframes/camera")
      .set(std::string("sensor.horizon.method=") + method)
      .set("sensor.horizon.field_of_view=1.34948");
  const auto& found = rig.feed<Image>("cam0", {image}).collect<Horizon>("horizon");
  rig.run();
  return found.at(0);
}

TEST(Picture, SumsASideAsCountingEachPixelDoes) {
  horizon::Picture picture;
  const Scenery scenery(0.3, 0.1);
  picture.reduce(scenery.image, 640, false);
  for (const double angle_rad : {0.0, 0.4, -1.5, 2.5}) {
    horizon::Moments expected;
    for (int i = 0; i < 640 * 480; ++i) {
      const auto [y, x] = std::div(i, 640);
      if (((x - 319.5) * std::sin(angle_rad)) + ((y - 239.5) * std::cos(angle_rad)) >= 37.2)
        continue;
      ++expected.count;
      expected.sum += elements<std::uint8_t>(scenery.image.pixels)[i];
    }
    EXPECT_EQ(picture.sky_of({angle_rad, 37.2}).count, expected.count);
    EXPECT_EQ(picture.sky_of({angle_rad, 37.2}).sum, expected.sum);
  }
}

TEST(Horizon, GivesRollAndPitchEvenInASteepBank) {
  for (const char* method : {"edge", "variance"}) {
    for (const auto& [roll_rad, pitch_rad] : {std::pair{0.0, 0.0}, {0.4, -0.2}, {-1.4, 0.15}}) {
      const Horizon found = horizon_in(Scenery(roll_rad, pitch_rad).image, method);
      EXPECT_NEAR(found.roll_rad, roll_rad, 0.025) << method;
      EXPECT_NEAR(found.pitch_rad, pitch_rad, 0.02) << method;
    }
  }
}

TEST(Horizon, SurvivesADarkCloudThatMisleadsThePapersMethod) {
  const Scenery scenery(0.1, 0, 20);
  EXPECT_NEAR(horizon_in(scenery.image).pitch_rad, 0, 0.02);
  EXPECT_GT(std::abs(horizon_in(scenery.image, "variance").pitch_rad), 0.1);
}

TEST(Horizon, GivesNoAttitudeWhereThereIsNone) {
  EXPECT_EQ(horizon_in(Scenery(0, 1.2).image).valid, 0);
  for (const std::uint8_t level : {0, 255}) {
    const Buffer blank(std::vector<std::uint8_t>(64 * 48, level));
    EXPECT_EQ(horizon_in({0, 64, 48, 1, 8, blank.view()}).valid, 0);
    EXPECT_EQ(horizon_in({0, 64, 48, 1, 8, blank.view()}, "variance").valid, 0);
    EXPECT_EQ(horizon_in({0, 3072, 1, 1, 8, blank.view()}).valid, 0);
  }
}

TEST(Horizon, RefusesAFrameThatContradictsItsCalibration) {
  const Scenery scenery(0, 0);
  Rig rig;
  rig.use("airframes/camera").feed<Image>("cam0", {scenery.image}, {1});
  rig.feed<CameraCalibration>("cam0.calibration", {{.width = 752, .height = 480}});
  EXPECT_THAT(rig.run().failure, testing::HasSubstr("640x480, but its calibration is for 752x480"));
}

/// Who is blamed last, after steps at 8 s on these channels.
std::string verdict_on(const Names& channels, const std::string& strategy,
                       Names* actions = nullptr) {
  Rig rig;
  rig.use("airframes/sim_fixed_wing").use(strategy);
  rig.set("source.sim={duration=11, fly_on='truth', cam0={width=160, height=120, focal=112}}");
  for (const std::string& channel : channels) {
    const char* field =
        channel == "imu0" ? "gyro_x" : (channel == "imu1" ? "gyro_y" : "direction_y");
    rig.set("fault." + channel.substr(0, 4) +
            "={plugin='signal', kind='step', size=0.3, start=8, channel='" + channel +
            "', fields='" + field + "'}");
  }
  const kernel::Outcome outcome = rig.run();
  if (actions != nullptr) {
    for (const Action& action : outcome.actions) actions->emplace_back(action.action.view());
  }
  std::string last;
  for (const FaultEvent& fault : outcome.faults)
    last = fault.raised != 0 ? fault.sensors.view() : last;
  return last;
}

TEST(DualFilterIsolation, FollowsTheEightCasesOfTheTable) {
  const std::string strategy = "strategies/gyro_isolation";
  const std::string vision = "horizon.tilt";
  EXPECT_EQ(verdict_on({}, strategy), "");
  EXPECT_EQ(verdict_on({"imu1"}, strategy), "imu1");
  EXPECT_EQ(verdict_on({"imu0"}, strategy), "imu0");
  EXPECT_EQ(verdict_on({vision}, strategy), "cam0");
  for (const Names& several :
       {Names{"imu0", "imu1"}, {vision, "imu1"}, {vision, "imu0"}, {vision, "imu0", "imu1"}}) {
    EXPECT_EQ(verdict_on(several, strategy), "cam0|imu0|imu1") << join(several, " ");
  }
  EXPECT_EQ(verdict_on({"imu0"}, "papers/simlinger_isolation"), "imu0");
}

TEST(DualFilterIsolation, SwitchesOnlyAwayFromTheFaultyGyro) {
  Names actions;
  verdict_on({"imu1"}, "strategies/gyro_isolation", &actions);
  verdict_on({"imu0"}, "strategies/gyro_isolation", &actions);
  EXPECT_THAT(actions, ElementsAre("switched to on_imu1.estimate"));
}

TEST(DualFilterIsolation, LetsNavigateFailOverToTheSpareImu) {
  Rig rig;
  rig.use("airframes/sim_fixed_wing")
      .use("strategies/navigate")
      .set("source.sim={duration=50, fly_on='truth', cam0.enabled=false}");
  rig.set(
      "fault.f={plugin='signal', kind='step', size=0.3, start=35, channel='imu0', "
      "fields='gyro_x'}");
  const auto& estimates = rig.collect<Estimate>("main.estimate");
  const auto& truth = rig.collect<Pose>("truth");
  EXPECT_EQ(rig.run().faults.back().sensors.view(), "imu0");
  double dot = 0;
  for (std::size_t i = 0; i < 4; ++i)
    dot += estimates.back().q_world_imu[i] * truth.back().q_frame_body[i];
  EXPECT_GT(std::abs(dot), std::cos(0.05 / 2));
}

}  // namespace
}  // namespace tb::test
