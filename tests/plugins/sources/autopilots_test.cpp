#include <gmock/gmock.h>

#include <numbers>

#include "logs.hpp"

namespace tb::test {
namespace {

using std::int16_t, std::uint16_t, std::uint64_t, std::uint8_t;
using testing::DoubleNear, testing::ElementsAre, testing::HasSubstr, testing::Pointwise;

constexpr double kDegree = std::numbers::pi / 180;
constexpr uint64_t kSecondUs = 1'000'000;

auto is(const Triple& expected) { return Pointwise(DoubleNear(1e-6), expected); }

TEST(Ulog, FindsFieldsPastNestedArraysPaddingAndALateTimestamp) {
  const Replayed log =
      replay(ulog_header() + ulog_message('F', "outer:inner[2] parts;") +
             ulog_message('F', "inner:uint16_t a;uint8_t[2] _padding0;") +
             ulog_topic(3,
                        "vehicle_magnetometer:outer[3] x;float[3] magnetometer_ga;uint64_t "
                        "timestamp;uint8_t[4] _padding0;") +
             ulog_message('Z', "a later kind") + ulog_message('y', "") +
             ulog_data(3, std::string(24, 'x'), 0.5F, 0.25F, 1.F, kSecondUs));
  EXPECT_EQ(log.warnings, "");
  const Mag mag = log.of<Mag>("mag0").at(0);
  EXPECT_EQ(mag.time_ns, ms(1000));
  EXPECT_THAT(mag.field_tesla, Pointwise(DoubleNear(1e-12), Triple{0.5e-4, -0.25e-4, -1e-4}));
}

TEST(Ulog, ReadsGnssUnderOldAndNewNamesAndNumbersInstancesWithoutHoles) {
  const std::string rest = "float vel_n_m_s;float vel_e_m_s;float vel_d_m_s;uint8_t fix_type;";
  const std::string velocity = pack(1.F, 2.F, 3.F, uint8_t{4});
  const std::string old_type =
      "sensor_gps:uint64_t timestamp;int32_t lat;int32_t lon;int32_t alt;" + rest;
  const std::string new_type =
      "sensor_gps:uint64_t timestamp;double latitude_deg;double longitude_deg;double "
      "altitude_msl_m;" +
      rest;
  for (const auto& [type, place] : {std::pair(old_type, pack(470'000'000, -80'000'000, 500'000)),
                                    std::pair(new_type, pack(47., -8., 500.))}) {
    const Replayed log = replay(ulog_header() + ulog_topic(0, type, 0) + ulog_topic(1, type, 1) +
                                ulog_topic(2, type, 2) + ulog_data(0, kSecondUs, place, velocity) +
                                ulog_data(2, kSecondUs, place, velocity));
    ASSERT_THAT(log.channels, ElementsAre("gnss0", "gnss1"));
    const Gnss gnss = log.of<Gnss>("gnss1").at(0);
    EXPECT_THAT(
        (Triple{gnss.latitude_rad / kDegree, gnss.longitude_rad / kDegree, gnss.altitude_m}),
        is({47, -8, 500}));
    EXPECT_THAT(gnss.v_world_antenna_mps, is({2, 1, -3}));
    EXPECT_EQ(gnss.fix, 4U);
    EXPECT_EQ(log.topics.at("sensor_gps"), 2U);
  }
}

TEST(Ulog, GoesOnWhereDataWasAppendedInTheMiddleOfAMessage) {
  const std::string first = imu_log(Format::kUlog, ticks(3)).substr(16);
  const std::string cut = first.substr(0, first.size() - 9);
  const auto offset = static_cast<Time>(16 + 43 + cut.size());
  const Replayed log =
      replay(ulog_header() + ulog_message('B', pack(std::array<Time, 5>{0, 1, offset})) + cut +
             ulog_data(0, uint64_t{10'500'000}, std::array<float, 6>{}) +
             ulog_message('O', pack(uint16_t{70})));
  ASSERT_EQ(log.count("imu0"), 3U);
  EXPECT_EQ(log.of<Imu>("imu0")[2].time_ns, ms(10'500));
  EXPECT_THAT(log.warnings, HasSubstr("70 ms"));
}

TEST(Ulog, JoinsTheOnboardEstimateAndSaysThatItIsAFixedWing) {
  const Replayed log = replay(ulog_header() + ulog_message('P', pack("\x10int32_t MAV_TYPE", 1)) +
                              ulog_topic(0,
                                         "vehicle_local_position:uint64_t timestamp;float x;float "
                                         "y;float z;float vx;float vy;float vz;") +
                              ulog_topic(1, "vehicle_attitude:uint64_t timestamp;float[4] q;") +
                              ulog_data(0, kSecondUs, 1.F, 2.F, -3.F, 10.F, 0.F, 0.F) +
                              ulog_data(1, kSecondUs + 100'000, 1.F, 0.F, 0.F, 0.F));
  const Pose pose = log.of<Pose>("onboard").at(0);
  EXPECT_THAT(pose.p_frame_body_m, is({2, 2, 3}));
  EXPECT_THAT(pose.q_frame_body, Pointwise(DoubleNear(1e-4), Xyzw{0, 0, 0.7071, 0.7071}));  // north
  EXPECT_EQ(log.outcome.figures.at("log").at("fixed_wing"), 1);
}

TEST(Ulog, TurnsFlowIntoRatesOfOurBody) {
  const Replayed log =
      replay(ulog_header() +
             ulog_topic(0,
                        "vehicle_optical_flow:uint64_t timestamp;float[2] pixel_flow;float[3] "
                        "delta_angle;uint32_t integration_timespan_us;uint8_t quality;") +
             ulog_data(0, kSecondUs, 0.5F, 0.25F, 0.125F, 1.F, 0.F, 500'000, uint8_t{255}));
  const Flow flow = log.of<Flow>("flow0").at(0);
  EXPECT_THAT(flow.flow_radps, ElementsAre(1, -0.5));
  EXPECT_THAT(flow.gyro_radps, ElementsAre(0.25, -2));
}

TEST(DataFlash, ReadsInstanceColumnsArraysAndFormatsThatComeLate) {
  const auto baro = [](uint64_t time_us, uint8_t instance, float pressure, int sampled_ms) {
    return dataflash_record(7, time_us, instance, std::array<int16_t, 32>{}, pressure,
                            int16_t{2000}, sampled_ms);
  };
  const Replayed log =
      replay(imu_log(Format::kDataflash, {ms(1000)}) + baro(kSecondUs, 1, 9e4F, 990) +
             baro(kSecondUs, 0, 1e5F, 990) +
             dataflash_format(7, 86, "BARO", "QBafcI", "TimeUS,I,Raw,Press,Temp,SMS") +
             baro(kSecondUs + 100, 0, 1e5F, 990));
  EXPECT_EQ(log.warnings, "");
  EXPECT_EQ(log.topics.at("BARO"), 3U);
  EXPECT_EQ(log.count("baro0"), 1U) << "the last is the same sample again";
  EXPECT_EQ(log.of<Baro>("baro1").at(0).pressure_pa, 9e4);
  EXPECT_DOUBLE_EQ(log.of<Baro>("baro1").at(0).temperature_k, 293.15);
}

TEST(DataFlash, GivesAVisualPoseTheTimeOfItsMeasurement) {
  const Replayed log =
      replay(dataflash_format(7, 39, "VISP", "QIffffff", "TimeUS,CTimeMS,PX,PY,PZ,R,P,Y") +
             dataflash_record(7, 2 * kSecondUs, 1950, std::array<float, 6>{1, 2, 3}));
  EXPECT_EQ(log.of<Pose>("vio").at(0).time_ns, ms(1950));
  EXPECT_THAT(log.order, ElementsAre("vio 2000000000"));
}

TEST(DataFlash, ReadsTextAsPeopleSaveIt) {
  const std::string text =
      "ArduPlane V3.1\n\nFMT, 130, 45, GPS, BILLeEefI, Status,TimeMS,Lat,Lng,Alt,Spd,GCrs,VZ,T\n"
      "FMT, 131, 9, GPA, ICCC, TimeMS,HAcc,VAcc,SAcc\n"
      "GPS, 3, 109206800, -39.5, 176.5, 46.5, 2, 90, 0.5, 66937\nGPA, 66937, 1.5, 2.5, 0\n";
  std::string windows = "\xEF\xBB\xBF";
  std::string wide = "\xFF\xFE";
  for (const char letter : text) {
    windows += letter == '\n' ? "\r\n" : pack(letter);
    wide += pack(letter, '\0');
  }
  for (const std::string& saved : {text, windows, wide}) {
    const Replayed log = replay(saved);
    const Gnss gnss = log.of<Gnss>("gnss0").at(0);
    EXPECT_EQ(gnss.time_ns, ms(66'937));
    EXPECT_THAT(gnss.v_world_antenna_mps, is({2, 0, -0.5}));
    EXPECT_EQ(gnss.horizontal_accuracy_m, 1.5);
    EXPECT_TRUE(std::isnan(gnss.speed_accuracy_mps));
    EXPECT_EQ(log.outcome.figures.at("log").at("fixed_wing"), 1);
  }
}

constexpr Time kReceivedNs = ms(1'600'000'000'000);

std::string scaled_pressure(int version, int boot_ms, float hectopascals, uint8_t system = 1) {
  return tlog_entry(kReceivedNs + ms(boot_ms), version, 29, 115,
                    pack(boot_ms, hectopascals, 0.F, int16_t{0}), system);
}

TEST(Tlog, ReadsBothVersionsSkipsWrongChecksumsAndCountsUnknownMessages) {
  std::string wrong = scaled_pressure(1, 1200, 900);
  wrong[20] ^= 1;
  const Replayed log =
      replay(scaled_pressure(1, 1000, 1000) + scaled_pressure(2, 1100, 1001) + wrong +
             scaled_pressure(1, 1250, 1002) + tlog_entry(kReceivedNs, 2, 60'000, 0, "other") +
             scaled_pressure(2, 1300, 1003));
  EXPECT_EQ(log.topics,
            (std::map<std::string, uint64_t>{{"SCALED_PRESSURE", 4}, {"UNKNOWN_60000", 1}}));
  EXPECT_EQ(log.of<Baro>("baro0").at(1).pressure_pa, 100'100);
  EXPECT_THAT(log.warnings, HasSubstr("30 bytes lost"));
}

TEST(Tlog, PutsAFixStampedSince1970OnTheBootClock) {
  const Replayed log = replay(scaled_pressure(2, 5000, 1000) +
                              tlog_entry(kReceivedNs + ms(5040), 2, 24, 24,
                                         pack(kReceivedNs / 1000, 470'000'000, 80'000'000, 500'000,
                                              std::array<uint16_t, 4>{90, 0, 300, 9000}, uint8_t{3},
                                              uint8_t{11}, 0, 1500)));
  const Gnss gnss = log.of<Gnss>("gnss0").at(0);
  EXPECT_EQ(gnss.time_ns, ms(5040));
  EXPECT_NEAR(gnss.v_world_antenna_mps[0], 3, 1e-9);
  EXPECT_EQ(gnss.horizontal_accuracy_m, 1.5);
  EXPECT_EQ(gnss.satellites, 11U);
}

TEST(Tlog, MovesMicrosecondsThatLagOntoTheCommonClock) {
  std::string bytes;
  for (std::uint32_t boot_ms = 9000; boot_ms < 11'000; boot_ms += 250) {
    bytes += scaled_pressure(2, boot_ms, 1000) +
             tlog_entry(kReceivedNs + ms(boot_ms + 10), 2, 27, 144,
                        pack(uint64_t{1000} * (boot_ms - 4000), std::array<int16_t, 9>{1000}));
  }
  const auto samples = replay(bytes).of<Imu>("imu0");
  ASSERT_EQ(samples.size(), 8U);
  EXPECT_EQ(samples.back().time_ns, ms(10'760));
}

TEST(Tlog, TellsRawImusApartByTheirId) {
  const auto raw_imu = [](int16_t milli_g, uint8_t id) {
    return tlog_entry(kReceivedNs, 2, 27, 144,
                      pack(kSecondUs, std::array<int16_t, 9>{milli_g}, id));
  };
  const Replayed log = replay(raw_imu(2000, 1) + raw_imu(1000, 0));
  EXPECT_THAT(log.of<Imu>("imu0").at(0).accel_mps2, is({kGravity, 0, 0}));
  EXPECT_THAT(log.of<Imu>("imu1").at(0).accel_mps2, is({2 * kGravity, 0, 0}));
}

TEST(Tlog, TakesFromHighresImuOnlyWhatIsNew) {
  const auto highres = [](uint64_t time_us, uint16_t updated) {
    return tlog_entry(kReceivedNs, 2, 105, 93, pack(time_us, std::array<float, 13>{1}, updated));
  };
  const Replayed log = replay(highres(kSecondUs, 0x3F) + highres(kSecondUs + 1000, 0x1C0));
  EXPECT_EQ(log.count("imu0"), 1U);
  EXPECT_EQ(log.count("mag0"), 1U);
}

TEST(Tlog, FollowsOneVehicle) {
  const std::string bytes = scaled_pressure(2, 1000, 1000, 7) + scaled_pressure(2, 1100, 900, 9);
  EXPECT_EQ(replay(bytes).count("baro0"), 1U);
  EXPECT_EQ(replay(bytes, "system = 9").of<Baro>("baro0").at(0).pressure_pa, 9e4);
}

}  // namespace
}  // namespace tb::test
