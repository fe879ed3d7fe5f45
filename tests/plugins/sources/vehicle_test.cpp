#include <gmock/gmock.h>

#include "logs.hpp"

// What a log says of its vehicle, and what the command makes of that.

namespace tb::test {
namespace {

using std::uint64_t, std::uint8_t;
using testing::AllOf, testing::ElementsAre, testing::HasSubstr, testing::Not, testing::Pair;
using Figures = std::map<std::string, double>;

Figures figures(const std::string& bytes, const std::string& group) {
  return replay(bytes).outcome.figures[group];
}

/// An IMU, two receivers and a compass. `parameters` are `NAME, VALUE`.
std::string ardupilot(const std::string& banner, const Names& parameters) {
  std::string text =
      "FMT, 1, 0, MSG, Z, Message\nFMT, 2, 0, PARM, Nf, Name,Value\nMSG, " + banner + "\n";
  for (const std::string& parameter : parameters) text += "PARM, " + parameter + "\n";
  return text +
         "FMT, 3, 0, GPS, QBBIHLLf, TimeUS,I,Status,GMS,GWk,Lat,Lng,Alt\nFMT, 4, 0, MAG, Qhhh, "
         "TimeUS,MagX,MagY,MagZ\n"
         "FMT, 5, 0, VIBE, QBfffI, TimeUS,IMU,VibeX,VibeY,VibeZ,Clip\nFMT, 6, 0, ARSP, Qf, "
         "TimeUS,Airspeed\n"
         "GPS, 10000000, 0, 3, 0, 2295, 47, 8, 500\nGPS, 10000000, 1, 3, 0, 2295, 47, 8, 500\n"
         "MAG, 10000000, 200, 0, 400\nVIBE, 10000000, 0, 1, 2, 3, 4\nARSP, 10000000, 1.5\n" +
         imu_log(Format::kDataflashText, ticks(100));
}

TEST(Vehicle, IsTheSameInEveryFormat) {
  struct Case {
    std::string name;
    uint8_t mav_type;
    std::string banner;
    Names parameters;
  };
  for (const Case& it : std::vector<Case>{{"multirotor", 13, "APM:Copter V3.4", {}},
                                          {"fixed_wing", 1, "ArduPlane V4.6", {"Q_ENABLE, 0"}},
                                          {"vtol", 22, "ArduPlane V4.6", {"Q_ENABLE, 1"}},
                                          {"helicopter", 4, "ArduCopter V4.6", {"H_RSC_MODE, 1"}},
                                          {"rover", 10, "ArduRover V4.6", {}}}) {
    const std::string px4 = imu_log(Format::kUlog, ticks(2));
    for (const std::string& bytes :
         {ardupilot(it.banner, it.parameters), px4 + ulog_parameter("MAV_TYPE", int{it.mav_type}),
          px4 + ulog_topic(1, "vehicle_status:uint64_t timestamp;uint8_t system_type;") +
              ulog_data(1, uint64_t{10'000'000}, it.mav_type),
          imu_log(Format::kTlog, ticks(2)) + tlog_heartbeat(ms(10'020), it.mav_type)}) {
      Figures found = figures(bytes, "log");
      found.erase("year");
      EXPECT_THAT(found, ElementsAre(Pair(it.name, 1)));
    }
  }
  const std::string quadplane = imu_log(Format::kTlog, ticks(2)) + tlog_heartbeat(ms(10'020), 1) +
                                tlog_parameter(ms(10'020), "Q_ENABLE", 1);
  EXPECT_TRUE(figures(quadplane, "log").contains("vtol"));
}

TEST(Vehicle, HasTheYearOfItsFlight) {
  EXPECT_NEAR(figures(ardupilot("", {}), "log").at("year"), 2024.0, 0.01);  // week 2295
  EXPECT_NEAR(figures(imu_log(Format::kTlog, ticks(2)), "log").at("year"), 2020.7, 0.01);
  EXPECT_FALSE(figures(imu_log(Format::kUlog, ticks(2)), "log").contains("year"));
}

const Names kTuned{"GPS1_DELAY_MS, 120", "GPS2_DELAY_MS, 0",    "INS_POS1_X, 0.1",
                   "GPS1_POS_X, 0.3",    "GPS1_POS_Y, 0.1",     "GPS1_POS_Z, -0.5",
                   "COMPASS_DEC, 0.2",   "EK3_DRAG_MCOEF, 0.4", "AHRS_EKF_TYPE, 3"};

TEST(Vehicle, HasArduPilotsSettingsFromTheImuInOurFrame) {
  EXPECT_EQ(figures(ardupilot("ArduCopter", kTuned), "logged"),
            (Figures{{"drag.k", 0.4},
                     {"gnss0.delay", 0.12},
                     {"gnss0.lever_arm.0", 0.2},
                     {"gnss0.lever_arm.1", -0.1},
                     {"gnss0.lever_arm.2", 0.5},
                     {"gnss0.year", 2024},
                     {"gnss1.year", 2024},
                     {"mag0.declination", 0.2}}));
  EXPECT_EQ(figures(ardupilot("ArduCopter", {"COMPASS_DEC, 0", "EK3_DRAG_MCOEF, 0",
                                             "GPS1_DELAY_MS, 9000", "GPS1_POS_X, 1e9"}),
                    "logged"),
            (Figures{{"gnss0.year", 2024}, {"gnss1.year", 2024}}));
}

TEST(Vehicle, HasOnlyThosePx4SettingsThatAreInUse) {
  const auto px4 = [](int declination_type, int fuses_drag) {
    return figures(
        ulog_header() + ulog_parameter("MAV_TYPE", 2) + ulog_parameter("EKF2_MAG_DECL", 90.F) +
            ulog_parameter("EKF2_DECL_TYPE", declination_type) +
            ulog_parameter("EKF2_MCOEF", 0.15F) + ulog_parameter("EKF2_DRAG_CTRL", fuses_drag) +
            ulog_topic(0, "vehicle_magnetometer:uint64_t timestamp;float[3] magnetometer_ga;") +
            ulog_data(0, uint64_t{1000}, 1.F, 0.F, 0.F),
        "logged");
  };
  EXPECT_EQ(px4(3, 1), (Figures{{"drag.k", 0.15}, {"mag0.declination", 1.5708}}));
  EXPECT_EQ(px4(1, 0), Figures{});
}

class DefaultAirframe : public testing::Test {
 protected:
  std::string run(Names arguments, const std::string& out = "out") {
    arguments.insert(arguments.begin(), {"run", "--out", scratch / out});
    const Finished finished = truebearing(arguments);
    EXPECT_EQ(finished.code, 0) << finished.errors;
    return finished.out;
  }
  /// One table of the resolved config.
  std::string table(const std::string& name, const std::string& out = "out") {
    const std::string config = read_file(scratch / out / "config.toml");
    const std::size_t start = config.find('[' + name + ']');
    return start == std::string::npos ? ""
                                      : config.substr(start, config.find("\n[", start) - start + 1);
  }

  Scratch scratch;
  std::string log = scratch.write("copter.log", ardupilot("ArduCopter", kTuned));
};

TEST_F(DefaultAirframe, TakesLoggedSettingsBelowTheUsersAndSaysSo) {
  EXPECT_THAT(run({log, "--set", "sensor.mag0.declination=-1"}),
              AllOf(HasSubstr("sensor.gnss0.delay = 0.12"),
                    HasSubstr("lever_arm = [0.2, -0.1, 0.5]"), Not(HasSubstr("declination"))));
  EXPECT_THAT(table("sensor.gnss0"), HasSubstr("delay = 0.12\n"));
  EXPECT_THAT(table("sensor.mag0"), HasSubstr("declination = -1\n"));

  run({scratch / "out/config.toml"}, "again");
  for (const char* file : {"config.toml", "trajectory.tum"}) {
    EXPECT_EQ(read_file(scratch / "again" / file), read_file(scratch / "out" / file));
  }
}

TEST_F(DefaultAirframe, GainsAUsersSensorButGivesWayToAWholeAirframe) {
  run({log, scratch.write("more.toml", "[sensor.second]\nplugin = 'gnss'\ninput = 'gnss1'")});
  EXPECT_NE(table("sensor.second"), "");
  EXPECT_THAT(table("sensor.drag"), HasSubstr("k = 0.4\n"));

  EXPECT_THAT(run({log, scratch.write("whole.toml",
                                      "sensor.imu0.plugin = 'imu'\nsensor.gnss0.plugin = 'gnss'")}),
              Not(HasSubstr("parameters")));
  EXPECT_EQ(table("sensor.drag"), "");
  EXPECT_THAT(table("sensor.gnss0"), HasSubstr("delay = 0\n"));
}

TEST_F(DefaultAirframe, LeavesAloneWhatTheUserSetsForAKindOrWiresOtherwise) {
  for (const char* config : {"[sensor.'gnss?']\ndelay = 0.3", "[sensor.gnss0]\ninput = 'gnss1'",
                             "[sensor.mine]\nplugin = 'gnss'\ninput = 'gnss0'"}) {
    EXPECT_THAT(run({log, scratch.write("mine.toml", config)}),
                AllOf(HasSubstr("mag0.declination"), Not(HasSubstr("gnss0.delay"))));
  }
}

TEST_F(DefaultAirframe, HasNoRotorDragUnlessItIsAMultirotor) {
  for (const auto& [banner, parameter, overlay] :
       {std::array<std::string, 3>{"ArduRover", "A, 0", "quadrotor.toml and airframes/rover.toml"},
        {"ArduCopter", "H_RSC_MODE, 1", "quadrotor.toml and airframes/helicopter.toml"},
        {"ArduPlane", "Q_ENABLE, 1", "fixed_wing.toml and airframes/vtol.toml"}}) {
    EXPECT_THAT(run({scratch.write("other.log", ardupilot(banner, {parameter}))}),
                HasSubstr(overlay));
    EXPECT_THAT(table("sensor.drag"), HasSubstr("enabled = false"));
  }
}

TEST_F(DefaultAirframe, IsTheSameForARecordingWhichKeepsAllInputs) {
  const std::string inputs =
      "sink.inputs={plugin='channels', channels=['airspeed0', 'imu0.status']}";
  run({log, "--set", "sink.mcap.plugin=mcap", "--set", "sink.euroc.plugin=euroc", "--set", inputs});
  for (const char* recording : {"run.mcap", "mav0"}) {
    run({scratch / "out" / recording, "--set", inputs}, "again");
    EXPECT_EQ(table("sensor.gnss0", "again"), table("sensor.gnss0"));
    for (const char* file :
         {"trajectory.tum", "channels/airspeed0.csv", "channels/imu0.status.csv"}) {
      EXPECT_EQ(read_file(scratch / "again" / file), read_file(scratch / "out" / file))
          << recording << ' ' << file;
    }
  }
}

}  // namespace
}  // namespace tb::test
