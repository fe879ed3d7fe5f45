// What `navigate` learns of a poor sensor in flight, and what it must not.

#include "flight.hpp"

namespace tb::test {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;
using testing::Not;

/// A plane in tight turns, whose receiver's velocity is 5% short.
GuardedFlight short_doppler(const std::string& setting) {
  return GuardedFlight({"source.sim={sensors=['imu0', 'imu1', 'gnss0', 'baro0', 'mag0', 'cam0'], "
                        "imu1.enabled=false, "
                        "cam0.enabled=false, mission.radius=120}",
                        "run.seed=2", "sensor.gnss0.velocity_noise=0.6", setting,
                        signal("gnss0", "kind='scale', fields='v', size=0.95, start=0", "poor")},
                       "navigate", "sim_fixed_wing");
}

double learned_scale(const GuardedFlight& flight) {
  return flight.outcome.figures.at("learned").at("gnss0.velocity_scale");
}

TEST(Learning, ADopplerOfTheWrongScaleIsNoFault) {
  EXPECT_THAT(short_doppler("detector.gnss_drift.learn=false").outcome.faults, Not(IsEmpty()));
  const GuardedFlight flight = short_doppler("detector.gnss_drift.learn=true");
  EXPECT_THAT(flight.outcome.faults, IsEmpty());
  EXPECT_NEAR(learned_scale(flight), 0.95, 0.005);
}

TEST(Learning, ADriftIsNotLearned) {
  const std::string ramp = signal("gnss0", "kind='ramp', fields='east', size=1.5");
  const GuardedFlight poor = short_doppler(ramp);
  EXPECT_THAT(poor.convicted, ElementsAre("gnss0"));
  EXPECT_NEAR(learned_scale(poor), 0.95, 0.01);
  EXPECT_EQ(learned_scale(GuardedFlight({ramp})), 1);
}

TEST(SparseImu, StillGivesAnAttitudeAndRaisesNoAlarm) {
  const GuardedFlight flight({"source.sim.imu0.rate=1", "sink.verdicts.plugin='verdicts'",
                              "estimator.main.max_imu_gap=0.2", "sensor.drag.enabled=false"});
  EXPECT_THAT(flight.outcome.faults, IsEmpty());
  EXPECT_LT(flight.largest_tilt_rad, 0.6);
  EXPECT_LT(flight.largest_error_m, 12);  // the estimate is up to a second old
  EXPECT_EQ(flight.outcome.sensors.at("imu0").at("verdict"), "unchecked");
  EXPECT_EQ(flight.outcome.sensors.at("gnss0").at("verdict"), "healthy");
}

TEST(Zeros, AreAbsentDataAndNoFault) {
  const GuardedFlight flight({signal("gnss0", "kind='zero', fields='v', start=0", "doppler"),
                              signal("mag0", "kind='zero', fields='field', start=0", "compass"),
                              "sink.verdicts.plugin='verdicts'",
                              "sensor.heading={plugin='manoeuvre_heading', input='gnss0'}"});
  EXPECT_THAT(flight.outcome.faults, IsEmpty());
  EXPECT_LT(flight.largest_error_m, 6);
  EXPECT_EQ(flight.outcome.sensors.at("mag0").at("verdict"), "unchecked");
}

}  // namespace
}  // namespace tb::test
