// PX4's topics under their later names, and as its DDS bridge gives them to a bag.

#include <gmock/gmock.h>

#include "logs.hpp"

namespace tb::test {
namespace {

using std::uint16_t, std::uint64_t, std::uint8_t;
using testing::AllOf, testing::ElementsAre, testing::HasSubstr;

const std::string kSensorGnss =
    "sensor_gnss:uint64_t timestamp;uint64_t timestamp_sample;double latitude;double longitude;"
    "double altitude_msl;float speed_accuracy;float vel_north;float vel_east;float vel_down;"
    "uint8_t fix_type;";

std::string report(uint64_t stamp_us, uint64_t sample_us) {
  return pack(stamp_us, sample_us, 45., 9., 100., 0.5F, 1.F, 2.F, 3.F, uint8_t{3});
}

void expect_the_report(const Replayed& log, Time time_ns) {
  ASSERT_EQ(log.count("gnss0"), 1) << log.error << log.warnings;
  const Gnss fix = log.of<Gnss>("gnss0")[0];
  EXPECT_EQ(fix.time_ns, time_ns);
  EXPECT_DOUBLE_EQ(fix.latitude_rad, std::numbers::pi / 4);
  EXPECT_EQ(fix.altitude_m, 100);
  EXPECT_EQ(fix.speed_accuracy_mps, 0.5);
  EXPECT_THAT(fix.v_world_antenna_mps, ElementsAre(2, 1, -3));
}

TEST(Px4Topics, GnssIsReadUnderItsLaterNamesAndAtItsSampleTime) {
  const std::string start = ulog_header() + ulog_parameter("SENS_GNSS0_ID", 0) +
                            ulog_parameter("SENS_GNSS0_DELAY", 110) + ulog_topic(0, kSensorGnss);
  const Replayed raw = replay(start + ulog_data(0, report(5'000'000, 0)));
  expect_the_report(raw, ms(5000));
  EXPECT_EQ(raw.outcome.figures.at("logged").at("gnss0.delay"), 0.11);

  const Replayed nested = replay(
      start +
      ulog_topic(
          1, "vehicle_gnss:uint64_t timestamp;uint64_t timestamp_sample;sensor_gnss receiver;") +
      ulog_data(1, uint64_t{5'000'000}, uint64_t{4'890'000}, report(7, 7)));
  expect_the_report(nested, ms(4890));
  EXPECT_EQ(nested.outcome.figures.at("logged").at("gnss0.delay"), 0) << "it is off already";
}

TEST(Px4Topics, MotionCaptureIsThePoseOrElseJudgesIt) {
  const auto poses = [](uint16_t id, const std::string& name) {
    return ulog_topic(id, name + ":uint64_t timestamp;float[3] position;") +
           ulog_data(id, uint64_t{5'000'000}, 1.F + id, 0.F, 0.F);
  };
  const std::string mocap = ulog_header() + poses(0, "vehicle_mocap_odometry");
  EXPECT_EQ(replay(mocap).of<Pose>("vio").at(0).p_frame_body_m[1], 1);
  const Replayed both = replay(mocap + poses(1, "vehicle_visual_odometry"));
  EXPECT_EQ(both.of<Pose>("truth").at(0).p_frame_body_m[1], 1);
  EXPECT_EQ(both.of<Pose>("vio").at(0).p_frame_body_m[1], 2);
}

TEST(Px4Topics, OneWithFieldsThatAreNotKnownIsNamed) {
  EXPECT_THAT(replay(imu_log(Format::kUlog, ticks(3)) +
                     ulog_topic(1, "sensor_gps:uint64_t timestamp;float phi;") +
                     ulog_data(1, uint64_t{10'000'000}, 1.F))
                  .warnings,
              HasSubstr("no gnss channel comes of sensor_gps"));
}

TEST(RunOfALog, SaysThatAnImuHasNoStampsAndNotThatThereIsNone) {
  const Scratch scratch;
  const std::string dataflash =
      "FMT, 9, 27, IMU, ffffff, GyrX,GyrY,GyrZ,AccX,AccY,AccZ\nIMU, 0, 0, 0, 0, 0, -9.8\n";
  for (const std::string& bytes : {imu_log(Format::kUlog, {0, 0, 0}), dataflash}) {
    const Finished finished =
        truebearing({"run", scratch.write("log", bytes), "--out", scratch / "out"});
    EXPECT_EQ(finished.code, 2);
    EXPECT_THAT(finished.errors, AllOf(HasSubstr("the IMU's records have no time stamps"),
                                       Not(HasSubstr("no IMU"))));
    EXPECT_THAT(
        truebearing({"run", "euroc", "vio_guard", scratch / "log", "--out", scratch / "out"})
            .errors,
        HasSubstr("its records have no time stamps"));
  }
}

/// One message, recorded at 5 s.
std::string px4_topic(uint16_t id, const std::string& topic, const std::string& type,
                      const std::string& definition, const std::string& body) {
  return mcap_record(3,
                     pack(id, sized("px4_msgs/msg/" + type), sized("ros2msg"), sized(definition))) +
         mcap_record(4, pack(id, id, sized(topic), sized("cdr"), sized(""))) +
         mcap_record(5, pack(id, 0U, ms(5000), ms(5000), '\0', '\1', uint16_t{0}, body));
}

const std::string kVehicleGnss =
    "# Selected\nuint64 timestamp\nuint64 timestamp_sample # [us]\nSensorGnss receiver\n";
const std::string kReceiver =
    "uint64 timestamp\r\nuint64 timestamp_sample\nuint8 FIX_TYPE_3D = 3\nuint8 fix_type\n"
    "float64 latitude\nfloat64 longitude\nfloat64 altitude_msl\nfloat32 speed_accuracy\n"
    "float32\tvel_north\nfloat32 vel_east\nfloat32 vel_down\n";
const std::string kNestedBody = pack(uint64_t{5'000'000}, uint64_t{4'890'000}, uint64_t{7},
                                     uint64_t{7}, uint64_t{3}, 45., 9., 100., 0.5F, 1.F, 2.F, 3.F);

TEST(Px4Bag, IsLaidOutByItsOwnDefinitionsOrByThoseGiven) {
  const std::string topic = "/px4_1/fmu/out/vehicle_gnss_v1";
  expect_the_report(
      replay(mcap_file(px4_topic(1, topic, "VehicleGnss",
                                 kVehicleGnss + "=====\nMSG: px4_msgs/SensorGnss\n" + kReceiver,
                                 kNestedBody))),
      ms(4890));
  const std::string bare = mcap_file(px4_topic(1, topic, "VehicleGnss", "", kNestedBody));
  EXPECT_THAT(replay(bare).warnings, HasSubstr("set source.log.definitions"));
  const Scratch scratch;
  scratch.write("px4_msgs/msg/VehicleGnss.msg", kVehicleGnss);
  scratch.write("px4_msgs/msg/SensorGnss.msg", kReceiver);
  expect_the_report(replay(bare, "definitions = '" + (scratch / "px4_msgs").string() + "'"),
                    ms(4890));
}

TEST(Px4Bag, KnowsTheReleasedLayoutsAndKeepsVehiclesApart) {
  const std::string imu = pack(uint64_t{5'000'000}, 0.F, 0.F, 0.25F, 0, 0, 0.F, 0.F, -9.5F, 0, 0);
  const std::string rest = pack(0.5F, 0.F, 3, std::array<int, 8>{}, 0.F, 1.F, 2.F, 3.F, 0.F, 1, 0);
  const std::string stamps = pack(uint64_t{5'000'000}, uint64_t{0}, 1);
  const std::string end = pack(uint64_t{0}, 9, std::array<int, 4>{}, '\0');
  for (const std::string& fix :
       {stamps + pack(450'000'000, 90'000'000, 100'000, 0) + rest + pack(0) + end,
        stamps + pack(0, 45., 9., 100., 0.) + rest + end + "ab"}) {
    const Replayed log = replay(
        mcap_file(px4_topic(1, "/fmu/out/sensor_combined", "SensorCombined", "", imu) +
                  px4_topic(2, "/fmu/out/vehicle_gps_position", "SensorGps", "", fix) +
                  px4_topic(3, "/px4_1/fmu/out/sensor_combined", "SensorCombined", "", imu)));
    expect_the_report(log, ms(5000));
    EXPECT_THAT(log.channels, ElementsAre("gnss0", "imu0"));
    EXPECT_THAT(log.of<Imu>("imu0").at(0).accel_mps2, ElementsAre(0, 0, 9.5));
    EXPECT_THAT(log.warnings, HasSubstr("holds 2 PX4 vehicles"));
  }
}

}  // namespace
}  // namespace tb::test
