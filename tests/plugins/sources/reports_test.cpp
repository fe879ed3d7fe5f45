#include <gmock/gmock.h>

#include <tb/onboard.hpp>
#include <tb/status.hpp>

#include "logs.hpp"

// What sensors and the autopilot's filters say of themselves.

namespace tb::test {
namespace {

using std::uint64_t, std::uint8_t;
using testing::ElementsAre, testing::HasSubstr;

const std::string kTwoImus =
    "FMT, 1, 0, IMU, QBffffff, TimeUS,I,GyrX,GyrY,GyrZ,AccX,AccY,AccZ\n"
    "IMU, 1000000, 0, 0, 0, 0, 0, 0, -9.8\nIMU, 1000000, 1, 0, 0, 0, 0, 0, -9.8\n";

TEST(ImuStatus, ComesFromEveryFormOfVibe) {
  const std::string newer =
      "FMT, 2, 0, VIBE, QBfffI, TimeUS,IMU,VibeX,VibeY,VibeZ,Clip\n"
      "VIBE, 1000000, 0, 1, 9, 2, 4\nVIBE, 1000000, 1, 1, 1, 1, 7\n";
  const std::string older =
      "FMT, 2, 0, VIBE, QfffIII, TimeUS,VibeX,VibeY,VibeZ,Clip0,Clip1,Clip2\n"
      "VIBE, 1000000, 1, 9, 2, 4, 7, 0\n";
  const std::string telemetry =
      imu_log(Format::kTlog, ticks(2)) +
      tlog_message(ms(10'020), "SCALED_IMU2",
                   pack(10'020, std::array<std::int16_t, 3>{0, 0, -1000})) +
      tlog_message(ms(10'030), "VIBRATION", pack(uint64_t{0}, 1.F, 9.F, 2.F, 4, 7, 0));
  for (const std::string& bytes : {kTwoImus + newer, kTwoImus + older, telemetry}) {
    const Replayed log = replay(bytes);
    EXPECT_EQ(log.of<ImuStatus>("imu0.status").at(0).vibration_mps2, 9);
    EXPECT_EQ(log.of<ImuStatus>("imu0.status").at(0).accel_clips, 4);
    EXPECT_EQ(log.of<ImuStatus>("imu1.status").at(0).accel_clips, 7);
    EXPECT_EQ(log.count("imu2.status"), 0U);
  }
}

TEST(ImuStatus, CountsTheClippingFlagsOfSensorCombined) {
  std::string bytes =
      ulog_header() + ulog_topic(0,
                                 "sensor_combined:uint64_t timestamp;float[3] gyro_rad;float[3] "
                                 "accelerometer_m_s2;uint8_t accelerometer_clipping;");
  for (const Time time_ns : ticks(300)) {
    bytes += ulog_data(0, time_ns / 1000, std::array<float, 6>{},
                       static_cast<uint8_t>(time_ns == ms(12'500) ? 0b101 : 0));
  }
  const auto statuses = replay(bytes).of<ImuStatus>("imu0.status");
  ASSERT_EQ(statuses.size(), 2U);
  EXPECT_EQ(statuses[0].accel_clips, 0);
  EXPECT_EQ(statuses[1].accel_clips, 2);
  EXPECT_EQ(statuses[1].time_ns, ms(12'500));
  EXPECT_TRUE(std::isnan(statuses[1].gyro_clips));
}

TEST(ImuStatus, CannotOutvoteTheSamplesOnWhatTimeItIs) {
  std::string bytes =
      kTwoImus + "FMT, 2, 0, VIBE, QfffIII, TimeUS,VibeX,VibeY,VibeZ,Clip0,Clip1,Clip2\n";
  for (int step = 1; step <= 40; ++step) {
    bytes += "IMU, " + std::to_string(1'000'000 + (step * 10'000)) + ", 0, 0, 0, 0, 0, 0, -9.8\n";
    if (step > 20) bytes += "VIBE, 900000000, 0, 0, 0, 0, 0, 0\n";
  }
  const Replayed log = replay(bytes);
  EXPECT_EQ(log.count("imu0"), 41U);
  EXPECT_EQ(log.warnings, "");
}

TEST(GnssStatus, GoesWithItsReceiverWhateverNumberThatGets) {
  const Replayed log = replay(
      "FMT, 1, 0, GPS2, QBLLf, TimeUS,Status,Lat,Lng,Alt\nFMT, 2, 0, UBX1, QBB, "
      "TimeUS,Instance,jamInd\n"
      "GPS2, 1000000, 3, 47, 8, 500\nUBX1, 1000000, 0, 255\nUBX1, 1000000, 1, 51\n");
  ASSERT_THAT(log.channels, ElementsAre("gnss0", "gnss0.status"));
  EXPECT_DOUBLE_EQ(log.of<GnssStatus>("gnss0.status").at(0).jamming_indicator, 0.2);
}

TEST(Announcements, FollowArduPilotsNewOffsetsButNotItsSlowLearning) {
  const Replayed log = replay(
      "FMT, 3, 0, PARM, QNf, TimeUS,Name,Value\nPARM, 900000, INS_GYR2OFFS_X, 0.01\n" + kTwoImus +
      "FMT, 2, 0, MAG, Qhhhhhh, TimeUS,MagX,MagY,MagZ,OfsX,OfsY,OfsZ\n"
      "MAG, 1000000, 200, 0, 0, 10, 0, 0\nMAG, 1100000, 201, 0, 0, 11, 0, 0\nMAG, 1200000, 290, 0, "
      "0, 100, 0, 0\n"
      "PARM, 1200000, INS_GYR2OFFS_X, 0.02\n"
      "IMU, 1300000, 0, 0, 0, 0, 0, 0, -9.8\nIMU, 1300000, 1, 0, 0, 0, 0, 0, -9.8\n");
  ASSERT_THAT(log.channels,
              ElementsAre("imu0", "imu1", "imu1.announced", "mag0", "mag0.announced"));
  ASSERT_EQ(log.count("mag0.announced"), 1U);
  EXPECT_EQ(log.of<Announcement>("mag0.announced")[0].time_ns, ms(1200));
  EXPECT_EQ(log.of<Announcement>("imu1.announced").at(0).time_ns, ms(1300));
}

TEST(VisualPoses, KeepTheirResetsAndLoseThoseToBeIgnored) {
  const std::string ardupilot =
      "FMT, 1, 0, VISP, QffffffBB, TimeUS,PX,PY,PZ,R,P,Y,Rst,Ign\n"
      "VISP, 1000000, 0, 0, 0, 0, 0, 0, 0, 1\nVISP, 1100000, 0, 0, 0, 0, 0, 0, 3, 0\n";
  const std::array<float, 7> pose{0, 0, 0, 1};
  const std::string px4 = ulog_header() +
                          ulog_topic(0,
                                     "vehicle_visual_odometry:uint64_t timestamp;float[3] "
                                     "position;float[4] q;uint8_t reset_counter;int8_t quality;") +
                          ulog_data(0, uint64_t{1'000'000}, pose, uint8_t{0}, std::int8_t{-1}) +
                          ulog_data(0, uint64_t{1'100'000}, pose, uint8_t{3}, std::int8_t{0});
  for (const std::string& bytes : {ardupilot, px4}) {
    const auto poses = replay(bytes).of<Pose>("vio");
    ASSERT_EQ(poses.size(), 1U);
    EXPECT_EQ(poses[0].resets, 3U);
  }
}

void expect_a_lane_switch(const Replayed& log) {
  const auto verdicts = log.of<OnboardVerdicts>("onboard.verdicts");
  ASSERT_EQ(verdicts.size(), 2U) << log.error << log.warnings;
  EXPECT_EQ(std::tuple(verdicts[0].velocity_ratio, verdicts[0].lane, verdicts[0].lane_switches),
            std::tuple(2.0, 0U, 0U));
  EXPECT_EQ(std::tuple(verdicts[1].velocity_ratio, verdicts[1].lane, verdicts[1].lane_switches),
            std::tuple(0.5, 1U, 1U));
}

const std::string kLanes =
    "FMT, 1, 0, XKF4, QBfb, TimeUS,C,SV,PI\nFMT, 2, 0, XKF1, QBffffff, "
    "TimeUS,C,Roll,Pitch,Yaw,PN,PE,PD\n"
    "XKF4, 1000000, 0, 2, 0\nXKF1, 1000000, 0, 0, 0, 0, 0, 10, 0\n"
    "XKF4, 1000000, 1, 0.25, 0\nXKF1, 1000000, 1, 0, 0, 0, 0, 11, 0\n"
    "XKF4, 1100000, 0, 3, 1\nXKF1, 1100000, 0, 0, 0, 0, 0, 20, 0\n"
    "XKF4, 1100000, 1, 0.5, 1\nXKF1, 1100000, 1, 0, 0, 0, 0, 12, 0\n";

TEST(Onboard, FollowsArduPilotsLaneInUse) {
  const std::string older =
      "FMT, 1, 0, NKF4, Qfb, TimeUS,SV,PI\nFMT, 2, 0, NKF1, Qffffff, "
      "TimeUS,Roll,Pitch,Yaw,PN,PE,PD\n"
      "FMT, 3, 0, NKF9, Qfb, TimeUS,SV,PI\nFMT, 4, 0, NKF6, Qffffff, "
      "TimeUS,Roll,Pitch,Yaw,PN,PE,PD\n"
      "NKF1, 1000000, 0, 0, 0, 0, 10, 0\nNKF4, 1000000, 2, 0\nNKF6, 1000000, 0, 0, 0, 0, 11, "
      "0\nNKF9, 1000000, 0.25, 0\n"
      "NKF4, 1100000, 3, 1\nNKF1, 1100000, 0, 0, 0, 0, 20, 0\nNKF6, 1100000, 0, 0, 0, 0, 12, "
      "0\nNKF9, 1100000, 0.5, 1\n";
  for (const std::string& bytes : {kLanes, older}) {
    const Replayed log = replay(bytes);
    expect_a_lane_switch(log);
    const auto poses = log.of<Pose>("onboard");
    ASSERT_EQ(poses.size(), 2U);
    EXPECT_EQ(std::pair(poses[0].p_frame_body_m[0], poses[0].resets), std::pair(10.0, 0U));
    EXPECT_EQ(std::pair(poses[1].p_frame_body_m[0], poses[1].resets), std::pair(12.0, 1U));
  }
}

TEST(Onboard, ComesFromTheFilterThatFliesTheVehicle) {
  const Replayed log = replay(kLanes +
                              "FMT, 3, 0, PARM, Nf, Name,Value\nPARM, AHRS_EKF_TYPE, 2\n"
                              "FMT, 4, 0, NKF1, Qffffff, TimeUS,Roll,Pitch,Yaw,PN,PE,PD\nNKF1, "
                              "1100000, 0, 0, 0, 0, 99, 0\n");
  EXPECT_EQ(log.of<Pose>("onboard").at(0).p_frame_body_m[0], 99);
}

TEST(Onboard, HasTheVerdictsOfPx4AndOfTelemetry) {
  const std::string status =
      "estimator_status:uint64_t timestamp;float vel_test_ratio;float mag_test_ratio;";
  const float endless = std::numeric_limits<float>::infinity();
  expect_a_lane_switch(replay(
      ulog_header() +
      ulog_topic(0, "estimator_selector_status:uint64_t timestamp;uint8_t primary_instance;") +
      ulog_topic(1, status, 0) + ulog_topic(2, status, 1) +
      ulog_data(0, uint64_t{1000}, uint8_t{0}) + ulog_data(1, uint64_t{1000}, 2.F, endless) +
      ulog_data(2, uint64_t{1000}, 0.25F, 0.F) + ulog_data(0, uint64_t{2000}, uint8_t{1}) +
      ulog_data(1, uint64_t{2000}, 3.F, 0.F) + ulog_data(2, uint64_t{2000}, 0.5F, 0.F)));
  expect_a_lane_switch(replay(imu_log(Format::kTlog, ticks(2)) +
                              tlog_message(ms(10'020), "EKF_STATUS_REPORT", pack(2.F)) +
                              tlog_message(ms(10'030), "STATUSTEXT", "\4EKF primary changed:1") +
                              tlog_message(ms(10'040), "EKF_STATUS_REPORT", pack(0.5F))));
}

TEST(Onboard, IsHiddenFromDetectorsUnderAnyName) {
  const Scratch scratch;
  const fs::path log = scratch.write("log", kLanes);
  for (const std::string channel : {"onboard.verdicts", "ekf"}) {
    Rig rig("[source.log]\nrecords.ekf = 'XKF4'\npath = '" + log.string() + "'");
    rig.improvise("detector", "curious", [&](tb::Setup& setup) {
      setup.subscribe({"watch", {channel}}, nullptr, {[](const Message&) {}});
    });
    EXPECT_THAT(rig.mistakes(), HasSubstr("only sinks may read"));
  }
}

}  // namespace
}  // namespace tb::test
