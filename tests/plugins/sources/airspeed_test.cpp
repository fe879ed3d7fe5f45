#include <gmock/gmock.h>

#include <tb/airspeed.hpp>

#include "logs.hpp"

namespace tb::test {
namespace {

using std::int8_t, std::uint64_t, std::uint8_t;
using testing::ElementsAre;

std::vector<double> speeds(const Replayed& log, const std::string& channel = "airspeed0") {
  std::vector<double> all;
  for (const Airspeed& it : log.of<Airspeed>(channel)) all.push_back(it.indicated_mps);
  return all;
}

TEST(Airspeed, ComesFromEachPx4PitotAndNeverFromItsEstimate) {
  const std::string fields =
      ":uint64_t timestamp;float indicated_airspeed_m_s;float true_airspeed_m_s;";
  std::string log =
      ulog_header() + ulog_topic(0, "airspeed_validated" + fields + "int8_t airspeed_source;");
  uint64_t time_us = 1'000'000;
  for (const int source : {1, 0, -1, 4, 2}) {
    log += ulog_data(0, time_us += 1000, 20.F + static_cast<float>(source), 0.F,
                     static_cast<int8_t>(source));
  }
  EXPECT_THAT(speeds(replay(log)), ElementsAre(21, 22));
  EXPECT_EQ(replay(log).count("airspeed0.announced"), 1U);

  const Replayed both =
      replay(log + ulog_topic(1, "airspeed" + fields) + ulog_topic(2, "airspeed" + fields, 1) +
             ulog_data(1, time_us, 15.F, 16.F) + ulog_data(2, time_us, -1.F, -1.F));
  EXPECT_THAT(speeds(both), ElementsAre(15));
  EXPECT_EQ(both.of<Airspeed>("airspeed0").at(0).true_mps, 16);
  EXPECT_THAT(speeds(both, "airspeed1"), ElementsAre(-1));
}

TEST(Airspeed, KeepsWhatArduPilotJudgedUnhealthy) {
  const Replayed log = replay(
      "FMT, 1, 0, ARSP, QBfB, TimeUS,I,Airspeed,H\n"
      "ARSP, 1000000, 0, 20, 1\nARSP, 1000000, 1, 21, 1\nARSP, 1100000, 0, 3, 0\n");
  EXPECT_THAT(speeds(log), ElementsAre(20, 3));
  EXPECT_THAT(speeds(log, "airspeed1"), ElementsAre(21));
}

TEST(Airspeed, ComesFromTheHudOnlyWhileThatShowsAPitot) {
  const std::string start = imu_log(Format::kTlog, ticks(2));
  const auto hud = [](int at_ms, float speed) {
    return tlog_message(ms(at_ms), "VFR_HUD", pack(speed));
  };
  const auto sensors = [](int present, int healthy) {
    return tlog_message(ms(10'020), "SYS_STATUS", pack(present, present, healthy));
  };
  EXPECT_EQ(replay(start + tlog_heartbeat(ms(10'020), 2) + sensors(0x0F, 0x0F) + hud(10'030, 5))
                .count("airspeed0"),
            0U);
  const std::string plane = start + tlog_heartbeat(ms(10'020), 1);
  EXPECT_EQ(replay(plane + hud(10'030, 5)).count("airspeed0"), 0U);
  EXPECT_THAT(speeds(replay(plane + sensors(0x1F, 0x1F) + hud(10'030, 20) + sensors(0x1F, 0x0F) +
                            hud(10'040, 5))),
              ElementsAre(20));
  EXPECT_THAT(
      speeds(replay(plane + tlog_parameter(ms(10'020), "ARSPD_ENABLE", 1) + hud(10'030, 20))),
      ElementsAre(20));

  const std::string unhealthy =
      tlog_message(ms(10'050), "AIRSPEED", pack(2.F, 0.F, std::int16_t{0}, uint8_t{0}, uint8_t{1}));
  EXPECT_THAT(speeds(replay(plane + sensors(0x1F, 0x1F) + hud(10'030, 20) + unhealthy)),
              ElementsAre(2));
}

TEST(Airspeed, IsReadFromATableInItsUnits) {
  const Scratch scratch;
  const Replayed log(
      scratch.write("pitot.csv", "time,TAS (m/s),Airspeed [kt]\n1.0,21,36\n1.1,,36\n"));
  ASSERT_EQ(log.count("airspeed0"), 2U) << log.error;
  EXPECT_NEAR(speeds(log)[0], 18.52, 1e-9);
  EXPECT_EQ(log.of<Airspeed>("airspeed0")[0].true_mps, 21);
  EXPECT_TRUE(std::isnan(log.of<Airspeed>("airspeed0")[1].true_mps));
}

}  // namespace
}  // namespace tb::test
