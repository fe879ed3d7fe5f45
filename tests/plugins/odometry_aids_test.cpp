#include <tb/estimate.hpp>
#include <tb/flat_field.hpp>
#include <tb/imaging.hpp>
#include <tb/sensor.hpp>
#include <tb/vehicle.hpp>

#include "sources/sim/flight.hpp"

namespace tb::test {
namespace {

using testing::ElementsAre;

TEST(Yaw, TakesOnlyYawFromATableOfAttitudes) {
  const Scratch scratch;
  const Quaternion q = from_roll_pitch_yaw({0, 0.1, 2});
  std::string table = "time,qw,qx,qy,qz\n";
  std::vector<Imu> level;
  for (int i = 0; i < 100; ++i) {
    level.push_back({ms(20) * i, {}, {0, 0, kGravity}});
    table += std::to_string(0.02 * i);
    for (const double part : {q.w(), q.x(), q.y(), q.z()}) table += "," + std::to_string(part);
    table += "\n";
  }
  Rig rig(R"(
    sensor.imu0.plugin = "imu"
    sensor.attitude0.plugin = "yaw"
    estimator.main.plugin = "eskf"
    source.attitude0.plugin = "table"
    source.attitude0.path = ')" +
          scratch.write("attitude.csv", table).string() + "'");
  const auto& estimates = rig.feed("imu0", level).collect<Estimate>("main.estimate");
  ASSERT_EQ(rig.run().failure, "");
  EXPECT_LT(quaternion(estimates.back().q_world_imu).angularDistance(about_z(2)), 0.01);
}

TEST(Yaw, ALogGivesItsAttitudeOnlyWhenAsked) {
  const fs::path log = data_path("logs/ulog/px4_1.8_sitl.ulg");
  if (!fs::exists(log)) GTEST_SKIP() << "no " << log;
  Rig rig("sensor.attitude0.plugin = 'yaw'\n[source.log]\nplugin = 'ulog'\npath = '" +
          log.string() + "'");
  EXPECT_THAT(rig.mistakes(), testing::HasSubstr("attitude0"));
  const auto& onboard = rig.collect<Pose>("onboard");
  const auto& attitudes = rig.collect<Pose>("attitude0");
  rig.set("source.log.attitude=true").run();
  ASSERT_GT(attitudes.size(), 100);
  EXPECT_EQ(attitudes.back().q_frame_body, onboard.back().q_frame_body);
  EXPECT_EQ(attitudes.back().p_frame_body_m, Triple{});
}

TEST(SimulatedAids, TheBeamTurnsAndTheYawErrorWanders) {
  Flight flight(R"(
    duration = 20
    mission = {kind = "hover", height = 10}
    world = {relief = 0, obstacles = 0}
    sensors = ["range0", "range1", "attitude0"]
    range0 = {noise = 0, spikes = 0}
    range1 = {noise = 0, spikes = 0, rotation = [0, -1.0472, 0]}
    attitude0 = {noise = 0, yaw_error = 0.1, wander_time = 2})");
  const auto& down = flight.collect<Distance>("range0");
  const auto& slanted = flight.collect<Distance>("range1");
  const auto& attitudes = flight.collect<Pose>("attitude0");
  flight.fly();
  EXPECT_NEAR(slanted.back().range_m, 2 * down.back().range_m, 0.1);
  double square_sum = 0;
  double before_rad = twist_about_z(quaternion(attitudes.at(0).q_frame_body));
  for (const Pose& pose : attitudes) {
    const double yaw_rad = twist_about_z(quaternion(pose.q_frame_body));
    EXPECT_NEAR(yaw_rad, std::exchange(before_rad, yaw_rad), 0.08);
    square_sum += yaw_rad * yaw_rad;
  }
  EXPECT_NEAR(std::sqrt(square_sum / static_cast<double>(attitudes.size())), 0.1, 0.05);
}

constexpr const char* kScheduler = R"(
  sensor.imu0.plugin = "imu"
  mitigation.flat_field = {plugin = "flat_field", max_deferral = 4})";

TEST(FlatField, IsGrantedWhenSlowOrOverdue) {
  std::vector<Imu> imu;
  std::vector<Estimate> estimates;
  for (Time t = 0; t < ms(12000); t += ms(100)) {
    const bool fast = (t >= ms(2000) && t < ms(4000)) || t >= ms(6500);
    const bool turns = t >= ms(3500) && t < ms(5000);
    imu.push_back({t, {0, 0, turns ? 0.6 : 0.4}, {0, 0, kGravity}});
    estimates.push_back({.time_ns = t, .v_world_imu_mps = {fast ? 6.0 : 4.0, 0, 0}});
  }
  const Text<48> camera("cam0");
  Rig rig(kScheduler);
  rig.feed("imu0", imu).feed("main.estimate", estimates);
  rig.feed<FlatFieldDue>("cam0", {{ms(1050), camera}, {ms(3050), camera}, {ms(7000), camera}});
  std::vector<Time> times_ns;
  rig.listen<FlatFieldRequest>("flat_field.request",
                               [&](const auto& it) { times_ns.push_back(it.time_ns); });
  Names actions;
  for (const Action& it : rig.run().actions) actions.emplace_back(it.action.view());
  EXPECT_THAT(times_ns, ElementsAre(0, ms(1050), ms(5000), ms(11000)));
  EXPECT_THAT(actions,
              ElementsAre("flat field before take-off", "flat field granted", "flat field deferred",
                          "flat field granted", "flat field deferred", "flat field overdue"));
}

TEST(FlatField, TheSimulatedCameraAsksAndWaits) {
  Flight flight(R"(
    duration = 8
    wait = 100
    fly_on = "estimate"
    sensors = ["imu0", "cam0"]
    cam0 = {band = "thermal", rate = 10, width = 32, height = 32, flat_field_interval = 2, flat_field_time = 0.2})");
  flight.config.add_text(kScheduler, "scheduler.toml");
  flight.feed<Estimate>("main.estimate", {});  // with no estimate, it is never known to be slow
  std::vector<Time> frozen_ns;
  std::string before;
  flight.listen<Image>("cam0", [&](const Image& image) {
    const std::string pixels(static_cast<const char*>(image.pixels.data), image.pixels.size);
    if (pixels == std::exchange(before, pixels)) frozen_ns.push_back(image.time_ns);
  });
  const auto& asked = flight.collect<FlatFieldDue>("cam0.flat_field_due");
  flight.fly();
  ASSERT_EQ(asked.size(), 1);
  EXPECT_EQ(asked[0].time_ns, ms(2300));
  EXPECT_THAT(frozen_ns, ElementsAre(ms(100), ms(200), ms(6400), ms(6500)));
}

}  // namespace
}  // namespace tb::test
