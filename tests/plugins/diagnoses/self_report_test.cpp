// Saturation, and what sensors say of themselves, on made-up samples.

#include <gmock/gmock.h>

#include <tb/random.hpp>
#include <tb/samples.hpp>
#include <tb/sensor.hpp>
#include <tb/status.hpp>

#include "plugins/common/models/gnss_models.hpp"
#include "plugins/common/models/height_models.hpp"
#include "plugins/common/models/simple_models.hpp"
#include "support/rig.hpp"

namespace tb::test {
namespace {

using testing::IsEmpty;

/// Ten seconds at 100 Hz.
template <class M>
std::vector<M> samples_of(const std::function<void(M&, double time_s)>& fill) {
  std::vector<M> samples(1000);
  for (std::size_t i = 0; i < samples.size(); ++i) {
    samples[i].time_ns = ms(10) * static_cast<Time>(i);
    fill(samples[i], to_seconds(samples[i].time_ns));
  }
  return samples;
}

std::vector<FaultEvent> faults_of_spin(double range_radps, double clipping_s = 0) {
  Random random(1);
  const auto imu = samples_of<Imu>([&](Imu& it, double time_s) {
    const double rate_radps = (4 * time_s) + random.normal(0.3);
    it.gyro_radps = {0, 0, std::min(rate_radps, range_radps)};
  });
  const auto status = samples_of<ImuStatus>([&](ImuStatus& it, double time_s) {
    it.accel_clips = 7 + std::floor((2 * time_s) + (800 * std::clamp(time_s - 2, 0.0, clipping_s)));
  });
  return Rig("detector.d = {plugin = 'saturation', confirm = 1}")
      .feed("imu0", imu)
      .feed("imu0.status", status)
      .run()
      .faults;
}

TEST(Saturation, IsAnAxisFlatAtItsPeakAndNotAFastSpin) {
  EXPECT_THAT(faults_of_spin(100), IsEmpty());
  const auto faults = faults_of_spin(34.9);
  ASSERT_EQ(faults.size(), 1);
  EXPECT_EQ(faults[0].axes, kGyro);
  EXPECT_NEAR(to_seconds(faults[0].onset_ns), 34.9 / 4, 0.3);
}

TEST(Saturation, IsClippingThatLastsAndNotALanding) {
  EXPECT_THAT(faults_of_spin(100, 0.5), IsEmpty());
  const auto faults = faults_of_spin(100, 8);
  ASSERT_EQ(faults.size(), 1);
  EXPECT_EQ(faults[0].kind.view(), "accel_clipping");
  EXPECT_NEAR(to_seconds(faults[0].onset_ns), 2, 0.2);
}

TEST(Interference, RaisesOnlySpoofingThatTheReceiverIsSureOf) {
  const auto faults_at = [](std::uint32_t jamming, std::uint32_t spoofing) {
    return Rig("detector.d.plugin = 'interference'")
        .feed("gnss0.status", samples_of<GnssStatus>([&](GnssStatus& it, double /*time_s*/) {
                it.jamming = jamming;
                it.spoofing = spoofing;
              }))
        .run()
        .faults;
  };
  EXPECT_THAT(faults_at(GnssStatus::kCritical, GnssStatus::kWarning), IsEmpty());
  const auto faults = faults_at(GnssStatus::kClear, GnssStatus::kCritical);
  ASSERT_EQ(faults.size(), 1);
  EXPECT_EQ(faults[0].kind.view(), "spoofing");
}

TEST(Announcement, TakesTheStepOutOfABarometersHeight) {
  const auto last_height_m = [](Time announced_ns) {
    Rig rig("sensor.baro0.plugin = 'baro'");
    rig.feed("baro0", samples_of<Baro>([](Baro& it, double time_s) {
               it.pressure_pa = standard_pressure_pa(time_s + (time_s < 5 ? 100 : 130));
             }));
    rig.feed<Announcement>("baro0.announced", {{announced_ns}});
    const auto& heights = rig.collect<Height>("baro0.height");
    rig.run();
    return heights.back().height_m;
  };
  EXPECT_NEAR(last_height_m(ms(4'995)), 10, 0.05);
  EXPECT_NEAR(last_height_m(ms(2'005)), 40, 0.05) << "a step that nobody announced stays";
}

TEST(Announcement, OpensAnImusBiasesForAMoment) {
  Rig rig("sensor.imu0.plugin = 'imu'");
  rig.feed("imu0",
           samples_of<Imu>([](Imu& it, double /*time_s*/) { it.accel_mps2[2] = kGravity; }));
  rig.feed<Announcement>("imu0.announced", {{ms(4'995)}});
  const auto& samples = rig.collect<Inertial>("imu0.inertial");
  rig.run();
  EXPECT_GT(samples.at(500).accel_bias_walk, 100 * samples.at(499).accel_bias_walk);
  EXPECT_EQ(samples.at(520).accel_bias_walk, samples.at(499).accel_bias_walk);
}

TEST(Doppler, WithAHeldCourseNearRestIsZero) {
  Rig rig("sensor.gnss0.plugin = 'gnss'");
  rig.feed<Gnss>("gnss0", {{ms(0), 0.8, 0.1, 0, {0.06, 0.08, 0}},
                           {ms(200), 0.8, 0.1, 0, {0.12, 0.16, 0}},
                           {ms(400), 0.8, 0.1, 0, {3, 4, 0}}});
  const auto& velocities = rig.collect<GnssVector>("gnss0.velocity");
  rig.run();
  ASSERT_EQ(velocities.size(), 3);
  EXPECT_EQ(velocities[1].value[1], 0);
  EXPECT_EQ(velocities[2].value[1], 4);
}

TEST(Declination, ComesFromThePositionUnlessItIsGiven) {
  const auto first_bearing_rad = [](const std::string& given) {
    Rig rig("sensor.gnss0 = {plugin = 'gnss', year = 2020}");
    rig.set("sensor.mag0={plugin='mag', declination_from_position=true}").set(given);
    rig.feed("mag0", samples_of<Mag>([](Mag& it, double /*time_s*/) { it.field_tesla[0] = 2e-5; }));
    rig.feed<Gnss>("gnss0", {{ms(300), -0.617, 2.603, 580}});  // Canberra
    const auto& headings = rig.collect<Pointer>("mag0.heading");
    rig.run();
    return headings.front().bearing_rad;
  };
  EXPECT_NEAR(first_bearing_rad("sensor.mag0.declination=0"), 0.216, 0.01);
  EXPECT_EQ(first_bearing_rad("sensor.mag0.declination=-0.1"), -0.1);
}

}  // namespace
}  // namespace tb::test
