// Which part of which sensor `navigate` blames, on simulated flights.

#include "flight.hpp"

namespace tb::test {
namespace {

using testing::Contains;
using testing::Each;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

TEST(TellingApart, AnImuFromGnssWithNoSpare) {
  for (const char* fault :
       {"fields='accel_x', size=3", "fields='accel_z', size=3", "fields='gyro_y', size=0.15"}) {
    const GuardedFlight flight({signal("imu0", fault)});
    EXPECT_THAT(flight.convicted, ElementsAre("imu0")) << fault;
    EXPECT_LT(flight.largest_error_m, 6) << fault;
    EXPECT_FALSE(flight.ends_healthy()) << "the filter has only learned the bias: " << fault;
  }
}

TEST(TellingApart, IsWhatFixedBlameCannotDo) {
  const GuardedFlight flight({signal("imu0", "fields='accel_z', size=3")}, "fixed_blame");
  EXPECT_THAT(flight.convicted, Contains("gnss0"));
  EXPECT_GT(flight.largest_error_m, 20);
}

TEST(TellingApart, OneImuFromItsSpare) {
  for (const std::string imu : {"imu0", "imu1"}) {
    for (const char* fault : {"fields='accel_y', size=3", "kind='freeze', fields='gyro_x'"}) {
      const GuardedFlight flight({kTwoImus, signal(imu, fault)});
      EXPECT_THAT(flight.convicted, ElementsAre(imu)) << fault;
      EXPECT_LT(flight.largest_error_m, 4) << fault;
      EXPECT_LT(flight.largest_tilt_rad, 0.15) << fault;
    }
  }
}

TEST(TellingApart, GnssHeightFromTheBarometer) {
  const GuardedFlight gnss({signal("gnss0", "kind='ramp', fields='up', size=1")});
  EXPECT_THAT(gnss.convicted, ElementsAre("gnss0"));
  EXPECT_LT(gnss.last_error_m, 4);
  const GuardedFlight baro({signal("baro0", "kind='ramp', fields='height', size=1")});
  EXPECT_THAT(baro.convicted, ElementsAre("baro0"));
  EXPECT_LT(baro.last_error_m, 5);
}

TEST(TellingApart, DopplerFromPosition) {
  for (const std::string& fault : {signal("gnss0", "fields='v_x', size=1"),
                                   signal("gnss0", "kind='ramp', fields='east', size=1")}) {
    const GuardedFlight flight({fault});
    EXPECT_THAT(flight.convicted, ElementsAre("gnss0")) << fault;
    EXPECT_LT(flight.last_error_m, 5) << fault;
  }
}

TEST(TellingApart, LeavesATieAsThePlainFilterWould) {
  const Names settings{kWithVio,
                       "fault.it={plugin='gnss_spoof', size=0.5, acceleration=0.02, start=30}"};
  const GuardedFlight flight(settings);
  EXPECT_THAT(flight.convicted, IsEmpty());
  ASSERT_FALSE(flight.outcome.faults.empty());
  EXPECT_EQ(flight.outcome.faults[0].sensors.view(), "gnss0|vio");
  EXPECT_THAT(flight.actions, Each(HasSubstr("tie")));
  EXPECT_LT(flight.largest_error_m, 1.2 * GuardedFlight(settings, "").largest_error_m);
}

TEST(TellingApart, ACompassFromGnssAndItNeverTiltsTheEstimate) {
  const std::string fault = signal("mag0", "fields='field_y', size=5e-5");
  EXPECT_THAT(GuardedFlight({fault}).convicted, ElementsAre("mag0"));
  // With nothing else to hold the tilt, and no guard.
  const Names alone{"source.sim.sensors=['imu0', 'baro0', 'mag0']",
                    "source.sim.mission.speed=0.01"};
  Names faulty = alone;
  faulty.push_back(fault);
  EXPECT_LT(GuardedFlight(faulty, "").largest_tilt_rad,
            GuardedFlight(alone, "").largest_tilt_rad + 0.02);
}

TEST(TellingApart, ALostFixIsOneFault) {
  const GuardedFlight flight(
      {signal("gnss0", "kind='zero', fields='fix', length=30, period=6, duty=0.7")});
  ASSERT_EQ(flight.outcome.faults.size(), 2);
  EXPECT_EQ(flight.outcome.faults[0].sensors.view(), "gnss0");
  EXPECT_EQ(flight.outcome.faults[0].kind.view(), "dropout");
}

TEST(TellingApart, ASecondFaultOnOneSensorIsLoggedAndRewound) {
  const GuardedFlight flight(
      {signal("gnss0", "kind='ramp', fields='east', size=1, start=25"),
       signal("gnss0", "kind='ramp', fields='up', size=1, start=50", "later")});
  EXPECT_EQ(flight.axes & kPosition, kPosition);
  EXPECT_EQ(std::ranges::count(flight.actions, "rewound"), 2);
  EXPECT_LT(flight.last_error_m, 5);
}

TEST(NoHarm, HoldsOnASliceOfTheStudy) {
  const Scratch scratch;
  const Finished study =
      truebearing({"compare", "no_harm", "--seeds", "8", "--out", scratch / "out"});
  ASSERT_EQ(study.code, 0) << study.errors;
  const std::string tables = read_file(scratch / "out/tables.md");
  const std::string harm = tables.substr(tables.find("## Harm"));
  // No harm, and at most one wrong conviction: at a rate of 1%, every third slice of 40 has one.
  EXPECT_THAT(harm,
              testing::ContainsRegex(R"(navigate +\| 0 \\?\[0, [.0-9]+\] +\| 0(\.025)? \\?\[)"));
  EXPECT_THAT(harm, testing::ContainsRegex(R"(fixed.?_blame +\| 0\.)"));
}

}  // namespace
}  // namespace tb::test
