#include "kernel/core/src/fault_bus.hpp"

#include <gmock/gmock.h>

namespace tb::kernel {
namespace {

using testing::ElementsAre;

class FaultBusTest : public testing::Test {
 protected:
  /// Reports once a tick: `!` alarms and `.` does not. Gives the first letter of each health.
  std::string play(std::size_t detector, std::uint64_t suspects, std::string_view script,
                   Axes axes = kPosition) {
    std::string states;
    for (const char letter : script) {
      const double statistic = letter == '?' ? kAbsent : static_cast<double>(letter == '!');
      ++now_ns;
      bus.report(detector,
                 {sizeof(tb_report), axes, &subject, "jump", suspects, statistic, 0.5, now_ns},
                 nullptr, now_ns);
      states += *kHealthNames.at(bus.health(a).state);
    }
    return states;
  }

  std::vector<std::string> events;
  FaultBus bus{{[](const TestResult&) {}, [](const HealthChange&) {},
                [this](const FaultEvent& it) {
                  events.push_back((it.raised != 0 ? "+" : "-") + std::string(it.sensors.view()) +
                                   " since " + std::to_string(it.onset_ns));
                },
                [](const TestEvidence&) {}}};
  std::uint64_t a = bus.sensor_bit("a");
  std::uint64_t b = bus.sensor_bit("b");
  std::size_t quick = bus.add_detector("quick", {1, 0, 2});
  std::size_t patient = bus.add_detector("patient", {3, 0, 2});
  tb_channel subject{0, 0, "subject", nullptr, "", 0, nullptr, 0, 0};
  Time now_ns = 0;
};

TEST_F(FaultBusTest, NeedsPersistenceAndThenQuiet) {
  EXPECT_EQ(play(patient, a, "!!.!!!.!...."), "sshssfrfrrhh");
  EXPECT_THAT(events, ElementsAre("+a since 4", "-a since 4"));
}

TEST_F(FaultBusTest, WaitsForTheConfirmTime) {
  EXPECT_EQ(play(bus.add_detector("slow", {1, 2, 0}), a, "!!!."), "ssfh");
}

TEST_F(FaultBusTest, TakesNanForAnAlarm) { EXPECT_EQ(play(quick, a, "?"), "f"); }

TEST_F(FaultBusTest, HoldsAFaultWhileAnyDetectorDoes) {
  play(patient, a, "!!!");
  EXPECT_EQ(play(quick, a, "!...."), "fffff");
  EXPECT_STREQ(bus.alarm(a, 0), "jump");
  EXPECT_EQ(bus.alarm(a, 1), nullptr);
  EXPECT_THAT(events, ElementsAre("+a since 1"));
}

TEST_F(FaultBusTest, NarrowsTheSuspects) {
  EXPECT_EQ(play(quick, a | b, "!"), "f");
  EXPECT_EQ(bus.health(a).isolated, 0);
  EXPECT_EQ(play(patient, b, "!!!"), "ffh");
  EXPECT_EQ(bus.health(b).isolated, 1);
  play(quick, a | b, ".");
  play(patient, b, "...");
  EXPECT_THAT(events, ElementsAre("+a|b since 1", "+b since 2", "-b since 2"));
}

TEST_F(FaultBusTest, AnOutlierDoesNotTurnATieIntoAConviction) {
  play(quick, a | b, "!");
  EXPECT_EQ(play(patient, a, "!", TB_AXIS_YAW), "f");
  EXPECT_EQ(bus.health(a).isolated, 0);
  EXPECT_EQ(bus.faults().convicted(a), 0);
  EXPECT_EQ(bus.faults().disputed(a), kPosition);
}

TEST_F(FaultBusTest, LogsASecondFaultOnASensorAndClearsWithTheLast) {
  play(quick, a, "!", kHorizontal);
  now_ns += 1'000'000'000;
  play(patient, a, "!!!", TB_AXIS_Z);
  EXPECT_EQ(bus.faults().size(), 2);
  EXPECT_EQ(bus.faults().convicted(a), kPosition);
  play(quick, a, "...");
  EXPECT_EQ(bus.health(a).axes, TB_AXIS_Z);
  EXPECT_THAT(events, ElementsAre("+a since 1", "+a since 1000000002"));
  play(patient, a, "...");
  EXPECT_THAT(events, ElementsAre("+a since 1", "+a since 1000000002", "-a since 1"));
}

TEST_F(FaultBusTest, LeavesConfirmedAlarmsToADiagnosis) {
  bus.add_diagnosis();
  EXPECT_EQ(play(patient, a, "!!!"), "ssh");
  const tb_fault found{TB_FAILED_SENSOR, 1, 0, 1, 1, {{b, kVelocity}}, {0}, 2, ""};
  ASSERT_TRUE(bus.conclude({&found, 1}, now_ns));
  EXPECT_EQ(bus.faults().convicted(b), kVelocity);
  EXPECT_STREQ(bus.alarm(b, 0), "jump");
  ASSERT_TRUE(bus.conclude({}, now_ns));
  EXPECT_THAT(events, ElementsAre("+b since 2", "-b since 2"));

  tb_fault unfounded = found;
  unfounded.tests[0] = 7;
  EXPECT_FALSE(bus.conclude({&unfounded, 1}, now_ns));
}

TEST_F(FaultBusTest, RaisesNothingForASupportingTest) {
  EXPECT_EQ(play(bus.add_detector("hint", {1, 0, 2}, 1, true), a, "!!"), "hh");
}

}  // namespace
}  // namespace tb::kernel
