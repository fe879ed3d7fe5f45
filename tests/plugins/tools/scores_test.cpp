#include "plugins/tools/common/intervals.hpp"
#include "scored_flight.hpp"

namespace tb::test::scored {
namespace {

TEST(Scores, OfAConstantError) {
  Flight flight;
  flight.spoil = [](double t, Estimate& it) {
    it.p_world_imu_m = {t, 3, 4};
    it.position_covariance_m2 = {{{1, 0, 0}, {0, 9, 0}, {0, 0, 4}}};
  };
  expect(flight.score(), {{"ate_rmse", 5},
                          {"z_rmse", 4},
                          {"max_error", 5},
                          {"rpe_rmse", 0},
                          {"drift_percent", 0},
                          {"nees", 1 + 4},
                          {"diverged", 0},
                          {"faults", 0},
                          {"healthy_time", 100}});
  expect(flight.score("sink.score.align='all'"), {{"ate_rmse", 0}});
  expect(flight.score("sink.score={align='none', divergence=4.9}"), {{"diverged", 1}});
}

TEST(Scores, CountOnlyWhileAGivenChannelPublishes) {
  Flight flight;
  flight.spoil = [](double t, Estimate& it) { it.p_world_imu_m[2] = t > 39 && t < 41 ? 1 : 50; };
  flight.inject("a", 40);
  expect(flight.score("sink.score={align='none', during='injected.it'}"), {{"max_error", 1}});
}

TEST(Scores, TakeTheYawFromAttitudeWhenAFaultComesBeforeThePathHasADirection) {
  Flight flight;
  flight.spoil = [](double t, Estimate& it) {
    it.p_world_imu_m = {t < 1 ? t / 2 : 0, t < 1 ? 0 : t, 0};  // the first second points wrong
    it.q_world_imu = {0, 0, std::sqrt(0.5), std::sqrt(0.5)};
  };
  flight.inject("a", 0.8);
  EXPECT_LT(flight.score("sink.score.align='start'").at("max_error"), 1);
}

TEST(Scores, OfADriftThatFittingTheWholeFlightHides) {
  Flight flight;
  flight.spoil = [](double t, Estimate& it) { it.p_world_imu_m[2] = 0.1 * std::max(0.0, t - 50); };
  // Half of the seconds are off by 0.1 m, and the end by 5 m in 100.
  expect(flight.score(), {{"max_error", 5}, {"drift_percent", 5}, {"rpe_rmse", 0.0707}}, 0.006);
  expect(flight.score("sink.score.align='start'"), {{"max_error", 5}});
  expect(flight.score("sink.score.align='all'"), {{"max_error", 5 - 1.25}}, 0.01);
}

TEST(Scores, OfAFaultThatIsNarrowedAndRecovers) {
  Flight flight;
  flight.inject("a", 20, 30);
  flight.alarms = {{5, 6, 2}, {22, 31, 3}, {24, 33, 1}, {80, 81, 1}};
  flight.spoil = [](double t, Estimate& it) { it.p_world_imu_m[1] = t >= 21.5 && t < 34 ? 2 : 0; };
  expect(flight.score(), {{"faults", 1},
                          {"detected", 1},
                          {"isolated", 1},
                          {"ambiguous", 0},
                          {"wrong", 0},
                          {"delay", 2},
                          {"time_to_alert", 0.5},
                          {"time_to_recover", 4},
                          {"false_alarms", 2},
                          {"healthy_time", 100 - 10 - 5},
                          {"healthy_peak", 3}});
  expect(flight.score("sink.score={align='none', alert_limit=3}"), {{"time_to_recover", 3}});
}

TEST(Scores, OfAmbiguousWrongAndMissedFaults) {
  Flight flight;
  flight.inject("a", 10, 15);
  flight.inject("a", 30, 35);
  flight.inject("b", 60);
  flight.alarms = {{11, 12, 3}, {31, 32, 2}, {55, 70, 2}};  // the last stood before the onset
  flight.spoil = [](double t, Estimate& it) { it.p_world_imu_m[1] = t > 90 ? 2 : 0; };
  const Scores scores = flight.score();
  expect(scores, {{"faults", 3},
                  {"detected", 1},
                  {"isolated", 0},
                  {"ambiguous", 1},
                  {"wrong", 1},
                  {"delay", 1},
                  {"false_alarms", 1},
                  {"missed_hazards", 1},
                  {"healthy_time", 40}});
  EXPECT_FALSE(scores.contains("time_to_alert"));
}

TEST(Scores, OfBounds) {
  Flight flight;
  flight.inject("a", 50.05);
  flight.alarms = {{70, 101, 1}};
  flight.spoil = [](double t, Estimate& it) {
    if (t > 10) it.horizontal_bound_m = t > 40 ? 4 : 2;
    it.p_world_imu_m[1] = t >= 60 ? 5 : 0;
  };
  // Of 1000 samples, 500 are healthy; those from 60 s to the alarm mislead.
  expect(flight.score(),
         {{"misleading_share", 0.1}, {"bound_availability", 0.8}, {"bound_median", 2}});
}

TEST(Scores, ChargeForBlamingSoundSensorsDuringAFault) {
  Flight flight;
  flight.inject("a", 20);
  flight.alarms = {{21, 23, 1}, {25, 101, 2}, {26, 101, 4}};  // it ends up flying on `a`
  expect(flight.score(), {{"detected", 1},
                          {"isolated", 0},
                          {"wrong", 1},
                          {"wrong_alarms", 2},
                          {"false_alarms", 0},
                          {"precision", 1.0 / 3},
                          {"recall", 1},
                          {"f1", 0.5}});
  flight.alarms = {{21, 101, 3}, {25, 101, 2}};  // a tie that narrows to the sound one
  expect(flight.score(), {{"detected", 1}, {"ambiguous", 0}, {"wrong", 1}, {"wrong_alarms", 1}});
}

TEST(Scores, TakeNoAlarmOnTheEndOfAFaultForItsDetection) {
  Flight flight;
  flight.inject("a", 20, 30);
  flight.alarms = {{30, 32, 1}};
  expect(flight.score(), {{"detected", 0}, {"false_alarms", 0}, {"wrong", 0}, {"f1", 0}});
  flight.injections.clear();
  flight.inject("a", 29.7, 29.8);  // too brief for its end to be told from its start
  expect(flight.score(), {{"detected", 1}, {"delay", 0.3}});
}

TEST(Scores, TakeTheTimeBetweenAFaultsBurstsAsHealthy) {
  Flight flight;
  flight.inject("a", 20);
  flight.bursts = {{ms(22'000), 0}, {ms(60'000), 1}, {ms(62'000), 0}};
  flight.alarms = {{40, 41, 1}, {61, 63, 1}, {90, 92, 2}};
  expect(flight.score(), {{"faults", 1},
                          {"delay", 41},
                          {"false_alarms", 2},
                          {"healthy_time", 100 - (2 * (2 + 5))},
                          {"alarmed_time", 1 + 2}});
}

TEST(Scores, AreToldOfTheBurstsByTheInjector) {
  Rig rig(R"(sink.score.plugin = "score"
detector.d = {plugin = "timeout", watch = "b", limit = 1}
fault.it = {plugin = "signal", channel = "b", fields = "pressure", start = 20, period = 40, duty = 0.05})");
  std::vector<Baro> samples;
  for (int i = 0; i < 950; ++i) samples.push_back({ms(100) * i, 1e5});
  expect(rig.feed("b", samples).run().figures.at("scores"),
         {{"faults", 1}, {"healthy_time", 94.9 - (2 * (2 + 5))}}, 0.3);
}

TEST(Scores, LeaveALoggersPauseOutOfTheHealthyTime) {
  Flight flight;
  for (const int time_s : {0, 2, 4, 44, 46}) flight.imu.push_back({ms(1000) * time_s});
  expect(flight.score(), {{"healthy_time", 60}});
}

TEST(Scores, OfAHazardThatNoRightAlarmWarnsOf) {
  Flight flight;
  flight.inject("a", 50.05);
  flight.alarms = {{60, 101, 2}, {90.05, 101, 1}};
  flight.spoil = [](double t, Estimate& it) {
    if (t < 70.05) it.horizontal_bound_m = 4;
    it.p_world_imu_m[1] = t > 60.05 ? 237 : 0;
  };
  // It is off for 40 s: 10 s with a bound, and 30 s before the right alarm.
  expect(flight.score(),
         {{"misleading_share", 0.1},
          {"hazard_share", 0.301},
          {"bound_availability", 1},
          {"bound_availability_all", 0.7}},
         0.0015);
}

TEST(Scores, OfProtectionLevels) {
  Flight flight;
  for (int i = 200; i <= 1000; ++i) {
    const auto kind = i < 500 ? ProtectionLevel::kOneFault : ProtectionLevel::kFaultFree;
    flight.levels.push_back({ms(100) * i, i < 500 ? 9.0 : 3.0, 3, kind, kind});
  }
  flight.inject("a", 40);
  flight.alarms = {{80, 101, 1}};
  flight.spoil = [](double t, Estimate& it) { it.p_world_imu_m[1] = t > 40 ? 5 : 0; };
  const Scores scores = flight.score();
  expect(scores,
         {{"level_availability", 0.8},
          {"level_one_fault_share", 0.3},
          {"level_median", 3},
          {"level_exceeded_share", 0.5},
          {"level_misleading_share", 0.3},
          {"bound_availability", 0}},
         0.003);
  EXPECT_FALSE(scores.contains("misleading_share"));
}

TEST(Scores, OfAScaleErrorThatALoopCancels) {
  Flight flight;
  const auto along_m = [](double t) { return 3 * (50 - std::abs(t - 50)); };  // 150 m out, and back
  flight.steer = [&](double t, Pose& it) { it.p_frame_body_m = {along_m(t), 0, 0}; };
  flight.spoil = [&](double t, Estimate& it) { it.p_world_imu_m = {1.02 * along_m(t), 0, 0}; };
  // A segment is off by 2% of the distance between its ends. One starts every 3 m, and ends at the
  // first sample beyond its length.
  double sum = 0;
  double count = 0;
  for (double t = 0.1; t < 100; ++t) {
    for (const auto& [length_m, takes_s] : {std::pair(100, 33.4), {200, 66.7}}) {
      if (t + takes_s > 100.01) continue;
      sum += 2 * std::abs(along_m(t + takes_s) - along_m(t)) / length_m;
      ++count;
    }
  }
  expect(flight.score(), {{"drift_percent", 0}, {"segment_drift_percent", sum / count}}, 0.003);
}

TEST(Scores, OfSegmentsIgnoreTheFrameAndSeeAHeadingError) {
  Flight flight;
  flight.steer = [](double t, Pose& it) { it.p_frame_body_m = {2 * t, 0, 0}; };
  flight.spoil = [](double t, Estimate& it) { it.p_world_imu_m = {0, 2 * t, 0}; };
  expect(flight.score(), {{"segment_drift_percent", 100 * std::sqrt(2)}}, 0.3);
  flight.spoil = [](double t, Estimate& it) {
    it.p_world_imu_m = {0, 2.05 * t, 0};
    it.q_world_imu = {0, 0, std::sqrt(0.5), std::sqrt(0.5)};
  };
  expect(flight.score(), {{"segment_drift_percent", 2.5}, {"segment_drift_deg_per_m", 0}}, 0.01);
}

TEST(Scores, OfTheAutopilotsOwnVerdicts) {
  Flight flight;
  flight.labels = "flight,gnss,30,40\nflight,gnss0,70,80\n";
  for (int i = 0; i <= 1000; ++i) {
    const bool rejects = i == 100 || (i >= 320 && i < 400) || (i >= 550 && i < 560);
    flight.verdicts.push_back({.time_ns = ms(100) * i,
                               .position_ratio = rejects ? 1.5 : 0.2,
                               .solution_flags = i >= 750 && i < 800 ? 0U : 16U});
  }
  flight.alarms = {{5, 6, 1}};  // ours, which must not count
  const Scores scores = flight.score("sink.score.alarms='autopilot'");
  expect(scores, {{"detected", 2}, {"delay", (2.5 + 5.5) / 2}, {"false_alarms", 1}});
  EXPECT_FALSE(scores.contains("ate_rmse"));
}

TEST(ThresholdScale, MultipliesTheThreshold) {
  const auto faults = [](const std::string& scale) {
    Rig rig("detector.d = {plugin = 'timeout', watch = 'b', limit = 1, threshold_scale = " + scale +
            "}");
    return rig.feed<Baro>("b", {{0, 1}, {ms(10), 1}, {ms(5000), 1}}).run().faults;
  };
  EXPECT_EQ(faults("2").at(0).threshold, 2 * faults("1").at(0).threshold);
  EXPECT_THAT(faults("6"), testing::IsEmpty());
}

TEST(Intervals, MatchTheTables) {
  const auto near = [](const tools::Interval& it, double low, double high) {
    EXPECT_NEAR(it.low, low, 1e-3);
    EXPECT_NEAR(it.high, high, 1e-3);
  };
  near(tools::rate_of(0, 1.0 / 6), 0, 6 * 3.6889);  // no alarm in ten minutes
  near(tools::rate_of(10, 1), 4.795, 18.390);
  near(tools::share_of(8, 10), 0.490, 0.943);
  near(tools::share_of(0, 10), 0, 0.278);
  near(tools::mean_of(std::array{1.0, 2.0, 3.0}), 2 - 2.484, 2 + 2.484);
  EXPECT_TRUE(std::isnan(tools::mean_of(std::array{1.0}).low));
}

}  // namespace
}  // namespace tb::test::scored
