// What `navigate` does once it knows, and how a sensor comes back.

#include "flight.hpp"

namespace tb::test {
namespace {

using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;

constexpr const char* kReset = "reset the estimate onto it";

TEST(Recovery, FromBadFirstFixes) {
  const GuardedFlight flight({signal("gnss0", "fields='north', size=5000, start=0, length=2")});
  EXPECT_THAT(flight.actions, Contains(kReset));
  EXPECT_TRUE(flight.ends_healthy());
  EXPECT_LT(flight.largest_error_m, 5);
}

TEST(Recovery, AfterTheEstimateDriftedDuringARejection) {
  const GuardedFlight flight(
      {signal("gnss0", "kind='noise', fields='horizontal', size=40, length=15"),
       signal("gnss0", "kind='noise', fields='v', size=10, length=15", "doppler"),
       signal("imu0", "fields='accel_x', size=0.5, start=41", "bias")});
  EXPECT_GT(flight.largest_error_m, 10);
  EXPECT_LT(flight.last_error_m, 4);
  EXPECT_LT(flight.largest_silent_step_m, 1.1);
}

TEST(Recovery, IsNotForAFixThatStepsAndStays) {
  for (const std::string field : {"east", "up"}) {
    const GuardedFlight flight({signal("gnss0", "size=20, fields='" + field + "'")});
    EXPECT_THAT(flight.actions, Not(Contains(kReset))) << field;
    EXPECT_EQ(flight.outcome.faults.size(), 1) << field;
    EXPECT_LT(flight.largest_error_m, 5) << field;
  }
}

TEST(Recovery, OfAVioThatRestartsUnannounced) {
  const GuardedFlight flight({kWithVio, "fault.it={plugin='vio_reset', channel='vio', start=40}"});
  EXPECT_THAT(flight.convicted, ElementsAre("vio"));
  EXPECT_THAT(flight.actions, Contains("re-anchored"));
  EXPECT_TRUE(flight.ends_healthy());
  EXPECT_LT(flight.largest_error_m, 4);
}

TEST(Recovery, ASpareTakesOverFromADeadImu) {
  const GuardedFlight flight(
      {kTwoImus, "fault.it={plugin='timing', kind='dropout', channel='imu0', start=40}"});
  EXPECT_THAT(flight.convicted, ElementsAre("imu0"));
  EXPECT_LT(flight.largest_error_m, 4);
}

TEST(Rewind, IsNotUndoneByAnAlarmThatFlickers) {
  const GuardedFlight flight({kWithVio, "source.sim.duration=110",
                              signal("gnss0", "kind='ramp', fields='east', size=0.3, start=60")});
  EXPECT_THAT(flight.convicted, testing::ElementsAre("gnss0"));
  EXPECT_LT(flight.last_error_m, 2.5);
}

TEST(Rewind, SaysWhenTheHistoryIsTooShort) {
  const GuardedFlight flight(
      {"run.history=2", signal("gnss0", "kind='ramp', fields='east', size=1")});
  EXPECT_THAT(flight.actions, Contains(HasSubstr("short of the onset: run.history")));
}

TEST(Rewind, NeverCrossesAPauseOfTheLog) {
  const GuardedFlight flight(
      {signal("baro0", "kind='ramp', fields='height', size=2"),
       "fault.pause={plugin='timing', kind='dropout', channel='imu0', start=42, length=0.7}"});
  EXPECT_THAT(flight.actions, Contains(HasSubstr("short of the onset: the filter restarted")));
  EXPECT_THAT(flight.actions, Not(Contains("rewound")));
}

TEST(Divergence, IsReportedWithNoTruth) {
  const Names settings{signal("imu0", "fields='accel_x', size=3"), "sink.score.truth=[]",
                       "sensor.drag.enabled=false", "estimator.main.bounded_by=[]"};
  Names locked_out = settings;
  locked_out.emplace_back("fault_bus.recover_time=1e5");
  locked_out.emplace_back("mitigation.reject.when=['suspect', 'failed', 'recovering']");
  const auto scores = GuardedFlight(locked_out, "gate_only").outcome.figures.at("scores");
  EXPECT_FALSE(scores.contains("max_error"));
  EXPECT_EQ(scores.at("diverged"), 1);
  EXPECT_GT(scores.at("left_sensors_at"), 40);
  EXPECT_EQ(GuardedFlight(settings).outcome.figures.at("scores").at("diverged"), 0);
}

TEST(Overlays, OnReleasedInstanceNamesStillAct) {
  const std::string fault = signal("gnss0", "kind='ramp', fields='east', size=0.6");
  EXPECT_THAT(GuardedFlight({fault, "detector.gnss_drift.threshold_scale=100"}).outcome.faults,
              testing::IsEmpty());
  EXPECT_THAT(GuardedFlight({fault, "mitigation.reject.enabled=false"}).actions,
              Not(Contains("rejected")));
}

}  // namespace
}  // namespace tb::test
