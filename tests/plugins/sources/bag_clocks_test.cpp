#include <gmock/gmock.h>

#include "logs.hpp"

namespace tb::test {
namespace {

using testing::AllOf, testing::HasSubstr;
using Clock = std::function<Time(Time)>;

constexpr Time kDateNs = ms(1'700'000'000'000);

Time steady(Time t) { return kDateNs + t; }

Clock stepping(Time step_ns) {
  return [step_ns](Time t) { return steady(t) + (t >= ms(15'000) ? step_ns : 0); };
}

/// 30 s northwards, with an IMU at 50 Hz and fixes at 5 Hz.
struct Flight {
  Clock imu = steady;
  Clock gnss = steady;
  Clock recorder = steady;
  Time first_fix_ns = 0;
  Time gap_ns = 0;
  double speed_mps = 3;

  [[nodiscard]] Replayed replayed() const {
    BagWriter bag;
    for (Time t = 0; t < ms(30'000); t += ms(20)) {
      if (t >= ms(15'000) && t < ms(15'000) + gap_ns) continue;
      bag.add("/imu", "sensor_msgs/Imu", recorder(t), ros1_imu(imu(t)));
      if (t % ms(200) != 0 || t < first_fix_ns) continue;
      bag.add("/fix", "sensor_msgs/NavSatFix", recorder(t),
              ros1_fix(gnss(t), speed_mps * to_seconds(t)));
    }
    return replay(bag.bytes());
  }
};

void expect_steady(const Replayed& log, std::size_t fixes = 150) {
  ASSERT_EQ(log.count("imu0"), 1500) << log.warnings;
  ASSERT_EQ(log.count("gnss0"), fixes) << log.warnings;
  EXPECT_EQ(log.of<Imu>("imu0").front().time_ns, steady(0));
  EXPECT_EQ(log.of<Imu>("imu0").back().time_ns, steady(ms(29'980)));
  EXPECT_EQ(log.of<Gnss>("gnss0").back().time_ns, steady(ms(29'800)));
}

TEST(BagClocks, LeavesALateTopicInSimulatedTimeWhereItIs) {
  const Clock slow_with_a_pause = [](Time t) {
    return steady((3 * t) + (t > ms(20'000) ? ms(40'000) : 0));
  };
  const Replayed log = Flight{.recorder = slow_with_a_pause, .first_fix_ns = ms(10'000)}.replayed();
  expect_steady(log, 100);
  EXPECT_EQ(log.warnings, "");
}

TEST(BagClocks, TakesOutAStepOfAnyClockAndReportsIt) {
  for (const Time step_ns : {ms(2000), -ms(2000), ms(600), ms(3'600'000)}) {
    const Clock stepped = stepping(step_ns);
    for (const Flight& flight : {Flight{.imu = stepped}, Flight{.gnss = stepped},
                                 Flight{stepped, stepped}, Flight{stepped, stepped, stepped}}) {
      SCOPED_TRACE(step_ns);
      const Replayed log = flight.replayed();
      expect_steady(log);
      EXPECT_THAT(log.warnings, HasSubstr("clock fault at 1700000015.000 s"));
      EXPECT_EQ(log.outcome.figures.at("log").at("clock_steps"), 1);
    }
  }
}

TEST(BagClocks, KeepsTheDateOnceAClockIsSet) {
  const Clock set_late = [](Time t) { return t < ms(5000) ? ms(1000) + t : steady(t); };
  expect_steady(Flight{set_late, set_late}.replayed());
}

TEST(BagClocks, TakesNoGapForAStep) {
  for (const double speed_mps : {0, 3}) {
    const Replayed log = Flight{.gap_ns = ms(2000), .speed_mps = speed_mps}.replayed();
    EXPECT_EQ(log.of<Imu>("imu0").back().time_ns, steady(ms(29'980)));
    EXPECT_THAT(log.warnings,
                AllOf(HasSubstr("every topic pauses for 2.00 s"), Not(HasSubstr("fault"))));
  }
}

TEST(BagClocks, TakesNoDroppedBacklogForAStep) {
  const Clock falls_behind = [](Time t) { return steady(t < ms(15'000) ? t * 9 / 10 : t); };
  const Replayed log = Flight{.gnss = falls_behind}.replayed();
  expect_steady(log);
  EXPECT_EQ(log.warnings, "");
}

TEST(BagClocks, StillTakesARestartForAnotherFlight) {
  const Clock restarts = stepping(-ms(15'000));
  EXPECT_THAT((Flight{restarts, restarts}.replayed().warnings), HasSubstr("holds 2 flights"));
}

TEST(BagClocks, TellsOfAStepBackThatSortingHasMixedIn) {
  BagWriter bag;
  for (Time t = 0; t < ms(30'000); t += t >= ms(15'000) && t < ms(17'000) ? ms(10) : ms(20)) {
    bag.add("/imu", "sensor_msgs/Imu", steady(t), ros1_imu(steady(t)));
  }
  EXPECT_THAT(replay(bag.bytes()).warnings, HasSubstr("a clock has stepped back"));
}

}  // namespace
}  // namespace tb::test
