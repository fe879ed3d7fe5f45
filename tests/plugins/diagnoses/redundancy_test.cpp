// Several sensors of a kind under `navigate`, on simulated flights.

#include "flight.hpp"

namespace tb::test {
namespace {

using testing::Contains;
using testing::Each;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Not;

std::string with(const std::string& more) {
  return "source.sim.sensors=['imu0', 'gnss0', 'baro0', 'mag0', " + more + "]";
}

TEST(Redundancy, IsQuietWhenAllAreHealthy) {
  const GuardedFlight flight({with("'imu1', 'imu2', 'gnss1', 'baro1', 'mag1', 'mag2'")});
  EXPECT_THAT(flight.outcome.faults, IsEmpty());
  EXPECT_LT(flight.largest_error_m, 4);
}

TEST(Redundancy, SharingReplaysAmongLateFixesChangesNothing) {
  const auto fly = [](const std::string& defers) {
    return GuardedFlight({with("'gnss1'"), signal("gnss1", "fields='east', kind='ramp', size=1"),
                          "estimator.main.defer_replay=" + defers});
  };
  const GuardedFlight deferred = fly("true");
  EXPECT_THAT(deferred.actions, Contains("rewound"));
  EXPECT_EQ(deferred.last_error_m, fly("false").last_error_m);
}

TEST(Redundancy, ASecondReceiverCarriesTheFlight) {
  const GuardedFlight flight(
      {with("'gnss1'"), "fault.it={plugin='timing', kind='dropout', channel='gnss0', start=30}"});
  EXPECT_THAT(flight.convicted, ElementsAre("gnss0"));
  EXPECT_LT(flight.largest_error_m, 5);
}

TEST(Redundancy, ATwinShowsASpoofThatOneReceiverCannot) {
  const GuardedFlight flight(
      {with("'gnss1'"),
       "fault.it={plugin='gnss_spoof', channel='gnss1', start=40, size=1.5, acceleration=5}"});
  EXPECT_THAT(flight.convicted, ElementsAre("gnss1"));
  EXPECT_LT(flight.last_error_m, 5);
}

TEST(Redundancy, NamesTheBarometerThatDrifts) {
  for (const std::string baro : {"baro0", "baro1"}) {
    const GuardedFlight flight(
        {with("'baro1'"), signal(baro, "fields='height', kind='ramp', size=0.5")});
    EXPECT_THAT(flight.convicted, ElementsAre(baro));
    EXPECT_LT(flight.last_error_m, 4) << baro;
  }
}

TEST(Redundancy, NamesABarometerThatSteppedWhileTheLoggerPaused) {
  Names settings{with("'baro1', 'baro2'"), "source.sim.duration=60",
                 signal("baro1", "fields='height', size=60")};
  for (const std::string sensor : {"imu0", "gnss0", "baro0", "baro1", "baro2", "mag0"}) {
    settings.push_back("fault.pause_" + sensor + "={plugin='timing', kind='dropout', channel='" +
                       sensor + "', start=35, length=15}");
  }
  EXPECT_THAT(GuardedFlight(settings).convicted, ElementsAre("baro1"));
}

TEST(Redundancy, TwinsThatFailTogetherDoNotOutvoteASoundSensor) {
  const std::string ramp = "fields='height', kind='ramp', size=1";
  const GuardedFlight flight(
      {with("'baro1'"), signal("baro0", ramp, "a"), signal("baro1", ramp, "b")});
  ASSERT_THAT(flight.outcome.faults, Not(IsEmpty()));
  EXPECT_THAT(flight.convicted, IsEmpty());
  EXPECT_THAT(flight.outcome.faults.back().sensors.view(), HasSubstr("baro0|baro1"));
}

TEST(Redundancy, TwoRangeFindersThatPartAreNamedTogether) {
  const GuardedFlight flight({with("'range0', 'range1'"), "run.seed=1", "source.sim.duration=60",
                              signal("range1", "fields='range', kind='ramp', size=0.2")});
  ASSERT_THAT(flight.outcome.faults, Not(IsEmpty()));
  EXPECT_EQ(flight.outcome.faults[0].sensors.view(), "range0|range1");
}

TEST(Redundancy, TwoImusOutvoteAThirdWithNoOtherSensor) {
  for (const std::string imu : {"imu0", "imu2"}) {
    for (const char* fault : {"fields='accel_x', size=1.5", "fields='gyro_z', size=0.2"}) {
      const GuardedFlight flight(
          {"source.sim={duration=45, sensors=['imu0', 'imu1', 'imu2', 'baro0']}",
           signal(imu, fault)});
      EXPECT_THAT(flight.convicted, ElementsAre(imu)) << fault;
    }
  }
}

TEST(Redundancy, AnImuThatIsLoggedSlowlyIsAWitnessAndNoSpare) {
  const Names slow{with("'imu1'"), "source.sim.imu1.rate=2", "sensor.imu1.min_rate=8"};
  EXPECT_THAT(GuardedFlight(slow).outcome.faults, IsEmpty());
  for (const std::string imu : {"imu0", "imu1"}) {
    Names settings = slow;
    settings.push_back(signal(imu, "fields='gyro_y', size=0.3"));
    const GuardedFlight flight(settings);
    ASSERT_THAT(flight.outcome.faults, Not(IsEmpty())) << imu;
    EXPECT_THAT(flight.outcome.faults.back().sensors.view(), HasSubstr(imu));
    EXPECT_THAT(flight.convicted, Each(imu));
    EXPECT_LT(flight.largest_error_m, 6) << imu;
  }
}

TEST(Redundancy, GoesBackToTheFirstImuOnceItIsSound) {
  const GuardedFlight flight(
      {with("'imu1'"), signal("imu0", "fields='accel_y', size=3, length=10")});
  EXPECT_THAT(flight.convicted, ElementsAre("imu0"));
  EXPECT_THAT(flight.imus_in_use, ElementsAre("imu0", "imu1", "imu0"));
  EXPECT_LT(flight.largest_error_m, 4);
}

TEST(Redundancy, TwoCompassesOutvoteAThirdThatIsMountedWrongly) {
  const GuardedFlight flight(
      {with("'mag1', 'mag2'"), "sensor.mag1.rotation=[0, 0, 1.2]", "source.sim.duration=25"});
  EXPECT_THAT(flight.convicted, ElementsAre("mag1"));
}

TEST(Redundancy, AManoeuvreMendsAHeadingThatWasWrongAtTakeOff) {
  const GuardedFlight flight(
      {"run.seed=1", "sensor.mag0.rotation=[0, 0, 3]",
       "sensor.heading={plugin='manoeuvre_heading', input='gnss0', check=0.6}"});
  EXPECT_THAT(flight.convicted, Contains("mag0"));
  EXPECT_THAT(flight.actions, Contains(HasSubstr("realigned")));
  EXPECT_LT(flight.last_heading_error_rad, 0.15);
}

}  // namespace
}  // namespace tb::test
