#include <gmock/gmock.h>

#include <tb/status.hpp>

#include "logs.hpp"

// PX4's further IMUs, barometers, compasses and receivers.

namespace tb::test {
namespace {

using std::uint64_t, std::uint8_t;
using testing::DoubleNear, testing::ElementsAre, testing::Pointwise;

constexpr uint64_t kStartUs = 10'000'000;

/// Two IMUs, with the ids 11 and 12. Each reads its own id along x.
struct TwoImus {
  std::string bytes =
      imu_log(Format::kUlog, {}) + ulog_topic(1, kImu, 0) + ulog_topic(2, kImu, 1) +
      ulog_topic(
          3,
          "sensor_selection:uint64_t timestamp;uint32_t accel_device_id;uint32_t gyro_device_id;") +
      ulog_topic(4, kStatus, 0) + ulog_topic(5, kStatus, 1);
  uint64_t now_us = kStartUs;

  TwoImus& select(int id) {
    bytes += ulog_data(3, now_us, id, id);
    return *this;
  }
  /// `sensor_combined` has the stamp of the IMU that it repeats.
  TwoImus& sample(int selected) {
    now_us += 100'000;
    bytes += ulog_data(0, now_us + selected, 0.F, 0.F, 0.F, static_cast<float>(selected), 0.F, 0.F);
    for (const int id : {11, 12}) {
      bytes += ulog_data(static_cast<std::uint16_t>(id - 10), now_us + id, id,
                         std::array<float, 6>{0, 0, 0, static_cast<float>(id)}, 1'000'000);
    }
    return *this;
  }
  TwoImus& clips(int of_11, int of_12) {
    bytes += ulog_data(4, now_us + 50, 11, of_11, 0, 0, 1.F) +
             ulog_data(5, now_us + 50, 12, 0, 0, of_12, 2.F);
    return *this;
  }

  static constexpr const char* kImu =
      "vehicle_imu:uint64_t timestamp;uint32_t accel_device_id;float[3] delta_angle;float[3] "
      "delta_velocity;uint32_t dt;";
  static constexpr const char* kStatus =
      "vehicle_imu_status:uint64_t timestamp;uint32_t accel_device_id;uint32_t[3] "
      "accel_clipping;float accel_vibration_metric;";
};

std::vector<double> ids_on(const Replayed& log, const std::string& channel) {
  std::vector<double> ids;
  for (const Imu& it : log.of<Imu>(channel)) ids.push_back(it.accel_mps2[0]);
  return ids;
}

TEST(Px4Instances, LeaveOutTheImuThatIsSelectedWhetherOrNotTheLogNamesIt) {
  for (TwoImus log : {TwoImus().select(12), TwoImus()}) {
    const Replayed replayed = replay(log.sample(12).sample(12).bytes);
    ASSERT_THAT(replayed.channels, ElementsAre("imu0", "imu1"));
    EXPECT_THAT(ids_on(replayed, "imu0"), ElementsAre(12, 12));
    EXPECT_THAT(ids_on(replayed, "imu1"), ElementsAre(11, 11));
  }
}

TEST(Px4Instances, SwapChannelsWhenTheSelectionChangesAndSaySo) {
  const Replayed log = replay(TwoImus()
                                  .select(11)
                                  .sample(11)
                                  .clips(5, 100)
                                  .select(12)
                                  .sample(12)
                                  .clips(6, 103)
                                  .select(11)
                                  .sample(11)
                                  .bytes);
  EXPECT_THAT(ids_on(log, "imu0"), ElementsAre(11, 12, 11));
  EXPECT_THAT(ids_on(log, "imu1"), ElementsAre(12, 11, 12));
  for (const std::string imu : {"imu0", "imu1"}) {
    const auto announced = log.of<Announcement>(imu + ".announced");
    ASSERT_EQ(announced.size(), 2U);
    EXPECT_EQ(announced[0].cause, Announcement::kOtherDevice);
    const std::string when = " " + std::to_string(log.of<Imu>(imu)[1].time_ns);
    EXPECT_LT(std::ranges::find(log.order, imu + ".announced" + when),
              std::ranges::find(log.order, imu + when));
  }
  // Each channel's count goes on by what its new device adds.
  EXPECT_EQ(log.of<ImuStatus>("imu0.status").at(1).accel_clips, 5 + 3);
  EXPECT_EQ(log.of<ImuStatus>("imu0.status").at(1).vibration_mps2, 2);
  EXPECT_EQ(log.of<ImuStatus>("imu1.status").at(1).accel_clips, 100 + 1);
}

TEST(Px4Instances, KeepADeviceOffASecondChannelWhenTheUserChoosesIt) {
  const Replayed log =
      replay(TwoImus().select(11).sample(11).bytes, "topics.imu3 = 'vehicle_imu[1]'");
  EXPECT_THAT(log.channels, ElementsAre("imu0", "imu3"));
}

const std::string kRaw = ":uint64_t timestamp;uint32_t device_id;float x;float y;float z;";

TEST(Px4Instances, PairARawAccelerometerWithItsGyroInTheBodyFrame) {
  const Replayed log = replay(
      TwoImus().select(11).bytes + ulog_parameter("SENS_BOARD_ROT", 2) +
      ulog_parameter("CAL_ACC2_ID", 13) + ulog_parameter("CAL_ACC2_XOFF", 1.F) +
      ulog_parameter("CAL_ACC2_XSCALE", 2.F) + ulog_parameter("CAL_GYRO0_ID", 23) +
      ulog_topic(6, "sensor_accel" + kRaw, 2) + ulog_topic(7, "sensor_gyro" + kRaw, 2) +
      ulog_data(0, kStartUs, std::array<float, 6>{}) + ulog_data(6, kStartUs, 13, 4.F, 0.F, -9.F) +
      ulog_data(7, kStartUs + 100, 23, 0.F, 1.F, 0.F));
  // Yawed by 90 degrees, the board's x points right and its y back.
  const Imu imu = log.of<Imu>("imu1").at(0);
  EXPECT_THAT(imu.accel_mps2, Pointwise(DoubleNear(1e-9), Triple{0, -6, 9}));
  EXPECT_THAT(imu.gyro_radps, Pointwise(DoubleNear(1e-9), Triple{-1, 0, 0}));
}

TEST(Px4Instances, CalibrateASpareCompassAndLeaveOutOneOfUnknownMounting) {
  const auto raw = [](uint64_t time_us) {
    return ulog_data(1, time_us, 31, 1.F, 1.F, 1.F) +
           ulog_data(2, time_us, 32, 0.5F, 0.25F, 0.125F) +
           ulog_data(3, time_us, 33, 1.F, 1.F, 1.F);
  };
  const Replayed log = replay(
      ulog_header() + ulog_parameter("CAL_MAG0_ID", 32) + ulog_parameter("CAL_MAG0_PRIO", 75) +
      ulog_parameter("CAL_MAG0_ROT", 8) + ulog_parameter("CAL_MAG0_XOFF", 0.25F) +
      ulog_parameter("CAL_MAG1_ID", 31) +
      ulog_topic(
          0,
          "vehicle_magnetometer:uint64_t timestamp;uint32_t device_id;float[3] magnetometer_ga;") +
      ulog_topic(1, "sensor_mag" + kRaw, 0) + ulog_topic(2, "sensor_mag" + kRaw, 1) +
      ulog_topic(3, "sensor_mag" + kRaw, 2) + ulog_data(0, kStartUs, 31, 1.F, 1.F, 1.F) +
      raw(kStartUs) + ulog_parameter("CAL_MAG0_XOFF", 0.F) + raw(kStartUs + 1000));
  ASSERT_THAT(log.channels, ElementsAre("mag0", "mag1", "mag1.announced"));
  EXPECT_THAT(log.of<Mag>("mag1").at(0).field_tesla,
              Pointwise(DoubleNear(1e-12), Triple{0.25e-4, 0.25e-4, 0.125e-4}));
  EXPECT_NEAR(log.of<Mag>("mag1").at(1).field_tesla[0], 0.5e-4, 1e-12);
  EXPECT_EQ(log.of<Announcement>("mag1.announced").at(0).cause, Announcement::kRecalibrated);
}

TEST(Px4Instances, AddTheBarometerThatIsNotSelectedAndAnnounceARecalibration) {
  const std::string raw = "sensor_baro:uint64_t timestamp;uint32_t device_id;float pressure;";
  const Replayed log = replay(
      ulog_header() + ulog_parameter("CAL_BARO0_ID", 41) + ulog_parameter("CAL_BARO0_OFF", 50.F) +
      ulog_topic(0,
                 "vehicle_air_data:uint64_t timestamp;uint32_t baro_device_id;float "
                 "baro_pressure_pa;uint8_t calibration_count;") +
      ulog_topic(1, raw, 0) + ulog_topic(2, raw, 1) + ulog_data(1, kStartUs, 41, 900.F) +
      ulog_data(2, kStartUs, 42, 1000.F) + ulog_data(0, kStartUs, 42, 1e5F, uint8_t{0}) +
      ulog_data(0, kStartUs + 1000, 42, 99'900.F, uint8_t{1}));
  ASSERT_THAT(log.channels, ElementsAre("baro0", "baro0.announced", "baro1"));
  EXPECT_EQ(log.of<Baro>("baro1").at(0).pressure_pa, 89'950);
  EXPECT_EQ(log.of<Announcement>("baro0.announced").at(0).time_ns, ms(10'001));
}

TEST(Px4Instances, AddTheReceiverThatIsNotSelectedWithItsStatus) {
  const std::string fields =
      ":uint64_t timestamp;uint32_t device_id;int32_t lat;int32_t lon;int32_t alt;int32_t "
      "jamming_indicator;uint8_t jamming_state;uint8_t spoofing_state;";
  const auto fix = [](std::uint16_t topic, uint64_t time_us, int id, int indicator, uint8_t jamming,
                      uint8_t spoofing) {
    return ulog_data(topic, time_us, id, 0, 0, id * 1000, indicator, jamming, spoofing);
  };
  const Replayed log =
      replay(ulog_header() + ulog_topic(0, "vehicle_gps_position" + fields) +
             ulog_topic(1, "sensor_gps" + fields, 0) + ulog_topic(2, "sensor_gps" + fields, 1) +
             fix(0, kStartUs, 52, 0, 0, 0) + fix(1, kStartUs, 51, 51, 3, 1) +
             fix(2, kStartUs, 52, 0, 0, 0) + fix(0, kStartUs + 1000, 52, 0, 0, 0));
  ASSERT_THAT(log.channels, ElementsAre("gnss0", "gnss1", "gnss1.status"));
  EXPECT_EQ(log.of<Gnss>("gnss1").at(0).altitude_m, 51);
  const GnssStatus status = log.of<GnssStatus>("gnss1.status").at(0);
  EXPECT_EQ(status.jamming, GnssStatus::kCritical);
  EXPECT_EQ(status.spoofing, GnssStatus::kClear);
  EXPECT_DOUBLE_EQ(status.jamming_indicator, 0.2);
}

}  // namespace
}  // namespace tb::test
