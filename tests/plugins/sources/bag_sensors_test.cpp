// Frames, units and topics as real drivers give them.

#include <gmock/gmock.h>

#include <log/rigid.hpp>

#include "logs.hpp"

namespace tb::test {
namespace {

using testing::AllOf, testing::DoubleNear, testing::ElementsAre, testing::HasSubstr,
    testing::Pointwise;

constexpr Xyzw kLevel{0, 0, 0, 1};
constexpr Xyzw kOptical{-0.5, 0.5, -0.5, 0.5};
constexpr double kQuarterRad = std::numbers::pi / 2;
const std::string kImu = "sensor_msgs/Imu";

void add_transform(BagWriter& bag, const std::string& parent, const std::string& child,
                   const Triple& p_m, const Xyzw& q, const std::string& topic = "/tf_static") {
  bag.add(topic, "tf2_msgs/TFMessage", ms(10'000),
          pack(1, ros1_header(0, parent), sized(child), p_m, q));
}

std::string odometry(Time t, const std::string& frame, const std::string& child,
                     const Triple& p_m = {}) {
  return pack(ros1_header(t, frame), sized(child), p_m, kLevel, std::array<double, 78>{});
}

std::string image(Time t, const std::string& frame = "base") {
  return pack(ros1_header(t, frame), 1, 1, sized("mono8"), '\0', 1, sized("a"));
}

Triple logged(const Replayed& log, const std::string& key) {
  const auto& figures = log.outcome.figures.at("logged");
  return {figures.at(key + ".0"), figures.at(key + ".1"), figures.at(key + ".2")};
}

/// A camera's IMU 0.1 m ahead of `base_link`, and other sensors about it.
BagWriter rig_with_a_camera() {
  BagWriter bag;
  add_transform(bag, "base_link", "camera", {0.1, 0, 0}, kLevel);
  add_transform(bag, "camera", "imu_optical", {}, kOptical);
  add_transform(bag, "/base_link", "/antenna", {0, 0, 0.3}, kLevel, "/tf");
  add_transform(bag, "base_link", "upside_down", {}, {1, 0, 0, 0});
  add_transform(bag, "base_link", "beam", {0.1, 0, -0.2}, log::from_roll_pitch_yaw(0, 1.4, 0));
  add_transform(bag, "base_link", "bumper", {0.3, 0, 0}, kLevel);
  for (const Time t : ticks(400)) {
    bag.add("/camera/imu", kImu, t, ros1_imu(t, {}, {0, -9.8, 0}, "imu_optical"));
    if (t % ms(100) != 0) continue;
    bag.add("/fcu/imu", kImu, t, ros1_imu(t, {}, {0, 0, 9.8}, "base_link"));
    bag.add("/fix", "sensor_msgs/NavSatFix", t, ros1_fix(t, 0, "antenna"));
    bag.add("/mag", "sensor_msgs/MagneticField", t,
            pack(ros1_header(t, "upside_down"), Triple{2e-5, 0, 4e-5}));
    bag.add("/odom", "nav_msgs/Odometry", t, odometry(t, "odom", "base_link"));
    for (const std::string frame : {"beam", "bumper"}) {
      bag.add("/" + frame, "sensor_msgs/Range", t,
              pack(ros1_header(t, frame), '\0', 0.F, 0.F, 9.F, 2.F));
    }
  }
  return bag;
}

TEST(BagFrames, GiveEachSensorItsMount) {
  const Replayed log = replay(rig_with_a_camera().bytes());
  const auto near = [](const Triple& values) { return Pointwise(DoubleNear(1e-5), values); };
  EXPECT_THAT(logged(log, "imu0.rotation"), near({-kQuarterRad, 0, -kQuarterRad}));
  EXPECT_THAT(logged(log, "gnss0.lever_arm"), near({-0.1, 0, 0.3}));
  EXPECT_THAT(logged(log, "odom.lever_arm"), near({-0.1, 0, 0}));
  EXPECT_NEAR(std::abs(logged(log, "mag0.rotation")[0]), 2 * kQuarterRad, 1e-5);
  EXPECT_THAT(logged(log, "range0.rotation"), near({0, 1.4 - kQuarterRad, 0}));
  EXPECT_EQ(log.count("range1"), 0) << "it looks ahead";
  EXPECT_THAT(log.of<Imu>("imu1").at(0).accel_mps2, near({0, -9.8, 0})) << "in the axes of imu0";
  EXPECT_EQ(logged(log, "imu1.rotation"), logged(log, "imu0.rotation"));
  EXPECT_FALSE(
      replay(rig_with_a_camera().bytes(), "transforms = false").outcome.figures.contains("logged"));
}

TEST(BagFrames, PassOverAJointThatMovesAndLevelAPose) {
  BagWriter bag;
  add_transform(bag, "odom", "odom_ned", {}, {std::sqrt(0.5), std::sqrt(0.5), 0, 0});
  for (const Time t : ticks(3)) {
    add_transform(bag, "base", "gimbal", {to_seconds(t), 0, 0}, kLevel, "/tf");
    bag.add("/imu", kImu, t, ros1_imu(t));
    bag.add("/vio", "nav_msgs/Odometry", t, odometry(t, "odom_ned", "gimbal", {1, 2, 3}));
  }
  const Replayed log = replay(bag.bytes());
  EXPECT_FALSE(log.outcome.figures.contains("logged"));
  EXPECT_THAT(log.of<Pose>("vio").at(0).p_frame_body_m,
              Pointwise(DoubleNear(1e-12), Triple{2, 1, -3}));
}

TEST(BagFrames, MountACameraThatOnlyItsInfoDescribes) {
  BagWriter bag;
  const Time t = ms(10'000);
  add_transform(bag, "base", "optical", {0.2, 0, 0}, kOptical);
  bag.add("/imu", kImu, t, ros1_imu(t));
  bag.add("/cam/image", "sensor_msgs/Image", t, image(t, "optical"));
  bag.add("/cam/camera_info", "sensor_msgs/CameraInfo", t,
          pack(ros1_header(t), 1, 1, sized("plumb_bob"), 0,
               std::array<double, 30>{400, 0, 1, 0, 400, 1}));
  const auto camera = replay(bag.bytes()).of<CameraCalibration>("cam0.calibration").at(0);
  EXPECT_EQ(camera.p_imu_camera_m, (Triple{0.2, 0, 0}));
  EXPECT_EQ(camera.q_imu_camera, kOptical);
}

TEST(RunOfALog, TakesABagsMountsAndOdometryUnlessTheUserHasTheirOwn) {
  const Scratch scratch;
  const fs::path bag = scratch.write("flight.bag", rig_with_a_camera().bytes());
  const auto run = [&](Names words) {
    words.insert(words.begin(), {"run", bag, "--out", scratch / "out"});
    return truebearing(words);
  };
  for (const Names& configs : {Names{}, Names{"quadrotor", "navigate"}}) {
    const Finished finished = run(configs);
    EXPECT_THAT(finished.out, AllOf(HasSubstr("sensor.imu0.rotation = [-1.570796, 0, -1.570796]"),
                                    HasSubstr("sensor.vio.lever_arm = [-0.1, 0, 0]")));
    EXPECT_THAT(finished.errors, Not(HasSubstr("calls for")));
  }
  const fs::path own =
      scratch.write("own.toml", read_file(source_path("configs/airframes/quadrotor.toml")));
  EXPECT_THAT(run({own, "navigate"}).errors,
              testing::ContainsRegex("calls for .*sensor.imu0.rotation"));
  EXPECT_THAT(run({"-s", "sensor.odom.plugin=pose"}).out, Not(HasSubstr("source.log.odometry")));
  EXPECT_EQ(run({"--record", "odom"}).code, 0);
}

TEST(BagSensors, ADopplerWithNoClimbRateGivesNone) {
  BagWriter bag;
  for (const Time t : ticks(5)) {
    bag.add("/raw/gps_vel", "geometry_msgs/TwistStamped", t,
            pack(ros1_header(t), Triple{1, 2, 0}, Triple{}));
    bag.add("/raw/fix", "sensor_msgs/NavSatFix", t, ros1_fix(t));
  }
  EXPECT_THAT(replay(bag.bytes()).of<Gnss>("gnss0").at(2).v_world_antenna_mps,
              ElementsAre(1, 2, testing::IsNan()));
}

TEST(BagSensors, AGyroAndAnAccelerometerMakeOneImu) {
  BagWriter bag;
  for (const Time t : ticks(41)) {
    bag.add("/camera/gyro/sample", kImu, t, ros1_imu(t, {0, 0, 0.5}, {}));
    if (t % ms(40) == 0)
      bag.add("/camera/accel/sample", kImu, t, ros1_imu(t, {}, {0, 0, to_seconds(t)}));
  }
  const Replayed log = replay(bag.bytes());
  ASSERT_THAT(log.channels, ElementsAre("imu0"));
  ASSERT_EQ(log.count("imu0"), 41);
  EXPECT_EQ(log.of<Imu>("imu0")[1].gyro_radps[2], 0.5);
  EXPECT_NEAR(log.of<Imu>("imu0")[1].accel_mps2[2], 10.01, 1e-12);
  EXPECT_EQ(log.warnings, "");
}

/// A vehicle that yaws to and fro at up to `rate_radps`, with each field times its factor.
std::string in_units(double gyro, double accel, double pressure, double field,
                     double rate_radps = 0.4) {
  BagWriter bag;
  for (Time t = ms(10'000); t < ms(30'000); t += ms(50)) {
    const double yaw_rad = rate_radps * std::sin(to_seconds(t));
    bag.add(
        "/imu", kImu, t,
        ros1_imu(t, {0, 0, gyro * rate_radps * std::cos(to_seconds(t))}, {0, 0, accel * kGravity}));
    bag.add("/baro", "sensor_msgs/FluidPressure", t, pack(ros1_header(t), pressure * 95'000, 0.));
    const double level = field * 3e-5;
    bag.add("/mag", "sensor_msgs/MagneticField", t,
            pack(ros1_header(t),
                 Triple{level * std::cos(yaw_rad), -level * std::sin(yaw_rad), -field * 4e-5}));
  }
  return bag.bytes();
}

TEST(BagUnits, ThoseBeyondDoubtAreCorrectedWithAWarning) {
  for (const double pressure : {0.01, 100.0}) {
    const Replayed log = replay(in_units(1 / log::kDegree, 1 / kGravity, pressure, 1e4));
    EXPECT_NEAR(log.of<Imu>("imu0").at(0).gyro_radps[2], 0.4 * std::cos(10), 1e-9);
    EXPECT_NEAR(log.of<Imu>("imu0").at(0).accel_mps2[2], kGravity, 1e-9);
    EXPECT_NEAR(log.of<Baro>("baro0").at(0).pressure_pa, 95'000, 1e-6);
    EXPECT_NEAR(log.of<Mag>("mag0").at(0).field_tesla[2], -4e-5, 1e-12);
    EXPECT_EQ(log.outcome.warnings.size(), 4);
    EXPECT_THAT(log.warnings, HasSubstr("the gyro of /imu is taken to be in deg/s"));
  }
  EXPECT_EQ(replay(in_units(1, 1, 1, 1)).warnings, "");
  EXPECT_EQ(replay(in_units(1, 1, 1, 1, 5)).warnings, "") << "aerobatics";
}

TEST(BagUnits, OthersAreNamedWithTheKeyThatSettlesThem) {
  const std::string counts = in_units(1, 400, 1, 1);
  EXPECT_THAT(replay(counts).warnings, HasSubstr(R"(set source.log.units."/imu:accel" to)"));
  const Replayed log = replay(counts, R"(units."/imu:accel" = 0.0025)");
  EXPECT_EQ(log.warnings, "");
  EXPECT_NEAR(log.of<Imu>("imu0").at(0).accel_mps2[2], kGravity, 1e-9);
  EXPECT_THAT(replay(counts, "units.acel = 'g'").error, HasSubstr("did you mean 'accel'"));
}

TEST(BagSensors, OneThatGivesNoChannelIsNamed) {
  BagWriter bag;
  bag.add("/imu", kImu, ms(1000), ros1_imu(ms(1000)));
  bag.add("/imu/extended", "vendor/ImuData", ms(1000), "?");
  bag.add("/ublox/navpvt", "ublox_msgs/NavPVT", ms(1000), "?");
  EXPECT_THAT(replay(bag.bytes()).outcome.warnings,
              ElementsAre(HasSubstr(
                  "no gnss channel comes of /ublox/navpvt (its type, ublox_msgs/NavPVT")));
  EXPECT_EQ(replay(bag.bytes(), "topics.gnss0 = ''").warnings, "");
}

TEST(BagCameras, GetKalibrsCalibrationsByTopicAndAlongTheChain) {
  const Scratch scratch;
  const std::string camchain = scratch.write("camchain.yaml", R"(cam0:
  rostopic: /right/image
  intrinsics: [500, 500, 1, 1]
  resolution: [2, 2]
  T_cam_imu: [[0, -1, 0, 0], [0, 0, -1, 0], [1, 0, 0, 0], [0, 0, 0, 1]]
cam1:
  rostopic: /left/image
  intrinsics: [400, 400, 1, 1]
  resolution: [2, 2]
  T_cn_cnm1: [[1, 0, 0, 0.1], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]
)");
  BagWriter bag;
  for (const char* topic : {"left/image", "right/image", "right/thermal"}) {
    bag.add(topic, "sensor_msgs/Image", ms(1000), image(ms(1000)));
  }
  const Replayed log = replay(bag.bytes(), "calibration = '" + camchain + "'");
  const auto left = log.of<CameraCalibration>("cam0.calibration").at(0);
  const auto right = log.of<CameraCalibration>("cam1.calibration").at(0);
  EXPECT_EQ(left.focal_px[0], 400);
  EXPECT_EQ(right.focal_px[0], 500);
  EXPECT_THAT(left.p_imu_camera_m, Pointwise(DoubleNear(1e-12), Triple{0, 0.1, 0}));
  EXPECT_THAT(left.q_imu_camera, Pointwise(DoubleNear(1e-12), right.q_imu_camera));
  EXPECT_THAT(log.warnings, HasSubstr("no camera with the rostopic right/thermal"));
}

}  // namespace
}  // namespace tb::test
