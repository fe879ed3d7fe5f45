#include <gtest/gtest.h>

#include <tb/bus.hpp>
#include <tb/estimate.hpp>
#include <tb/laser.hpp>
#include <tb/testing/jacobians.hpp>

#include "plugins/laser/planar_model.hpp"
#include "support/rig.hpp"

namespace tb::laser {
namespace {

using test::ms;

struct Glide {
  std::vector<Pose> positions;
  std::vector<FaultEvent> faults;
};

/// Ten seconds at 1 m/s along `heading`. From 3 to 6 s, SLAM misses all motion along `stuck`.
Glide glide(Xy heading, Xy stuck, bool is_blind, double quality = 1, const char* catch_up = "0.5") {
  test::Rig rig(R"(
    sensor.observer = { plugin = "velocity_observer", flow = "ground", attitude = "level" }
    mitigation.position = { plugin = "source_switch", flow = "ground", scans = "scans" }
    [detector.residual]
    plugin = "residual_threshold"
    watch = "observer.velocity"
    axes = ["vx", "vy"]
    upper = 0.2
    lower = -0.2
    confirm_time = 0.25
    recover_time = 0.15)");
  std::vector<Imu> imu;
  std::vector<Pose> slam;
  std::vector<GroundVelocity> flow;
  std::vector<MatchedScan> scans;
  for (int i = 0; i <= 100; ++i) {
    const bool is_stuck = i > 30 && i <= 60;
    const Xy missed_m = stuck * dot(stuck, heading) * (0.1 * std::clamp(i - 30, 0, 30));
    const Xy blind = is_blind && is_stuck ? stuck : Xy();
    const Xy v_mps = quality > 0 ? heading : Xy();
    imu.push_back({ms(100 * i), {}, {0, 0, kGravity}});
    slam.push_back(Pose2{(heading * (0.1 * i)) - missed_m}.at(ms(100 * i)));
    scans.push_back({.time_ns = ms(100 * i) - 1, .blind = {blind.real(), blind.imag()}});
    flow.push_back({ms((100 * i) + 1), {v_mps.real(), v_mps.imag()}, quality});
  }
  rig.feed("imu0", imu).feed("slam", slam).feed("ground", flow).feed("scans", scans);
  rig.feed<Estimate>("level", {{}}).set(std::string("mitigation.position.catch_up=") + catch_up);
  const auto& positions = rig.collect<Pose>("position");
  const auto& faults = rig.collect<FaultEvent>("bus.faults");
  rig.run();
  return {positions, faults};
}

Xy end_of(const Glide& run) { return Pose2::of(run.positions.at(100)).p_m; }

TEST(SourceSwitch, MovesOnlyTheFailedAxisAndNeverSteps) {
  const Xy heading(0.6, 0.8);
  const Glide run = glide(heading, {0, 1}, false);
  ASSERT_EQ(run.faults.size(), 2);
  EXPECT_EQ(run.faults[0].axes, TB_AXIS_VY);
  EXPECT_EQ(run.faults[0].sensors.view(), "slam");
  EXPECT_NEAR(to_seconds(run.faults[0].time_ns), 3.5, 0.4);
  EXPECT_NEAR(to_seconds(run.faults[1].time_ns), 6.3, 0.3);
  for (std::size_t i = 1; i < run.positions.size(); ++i)
    EXPECT_LT(std::abs(Pose2::of(run.positions[i]).p_m - Pose2::of(run.positions[i - 1]).p_m),
              0.151);
  EXPECT_LT(std::abs(end_of(run) - (10.0 * heading)), 0.01);
}

TEST(SourceSwitch, WithoutCatchingUpKeepsTheErrorFromBeforeTheAlarm) {
  EXPECT_LT(end_of(glide({0, 1}, {0, 1}, false, 1, "0")).imag(), 9.8);
}

TEST(SourceSwitch, FollowsACorridorThatIsJustOffAnAxis) {
  const Xy heading = std::polar(1.0, 0.15);  // too slow in y for an alarm
  EXPECT_LT(std::abs(end_of(glide(heading, heading, true)) - (10.0 * heading)), 0.01);
  EXPECT_GT(std::abs(end_of(glide(heading, heading, false)) - (10.0 * heading)), 0.3);
}

TEST(VelocityObserver, DoesNotBlameTheLaserForABlankFloor) {
  const Glide run = glide({1, 0}, {}, false, 0);
  EXPECT_TRUE(run.faults.empty());
  EXPECT_NEAR(end_of(run).real(), 10, 1e-9);
}

TEST(PlanarModel, HasTheJacobiansOfItsResidual) {
  Random random(1);
  PlanarModel model(0.05, 0.02);
  const Pose pose = Pose2{{1, 2}, 0.3}.at(0);
  for (int i = 0; i < 5; ++i)
    EXPECT_LT(jacobian_error(*model.table(nullptr), &pose, {random_state(random), {}, {}}), 1e-6);
}

TEST(LaserFlow, FliesIntoABareCorridorOnRenderedFrames) {
  test::Rig rig;
  rig.use("airframes/sim_laser_quadrotor")
      .use("strategies/laser_flow")
      .set("source.sim.duration=24");
  rig.set("source.sim.cam0.rate=15").set("sink.map.enabled=false");
  const auto& truth = rig.collect<Pose>("truth");
  const auto& slam = rig.collect<Pose>("slam");
  const auto& estimates = rig.collect<Estimate>("main.estimate");
  rig.run();
  const double x_m = truth.at(truth.size() - 1).p_frame_body_m[0];
  EXPECT_GT(x_m - slam.back().p_frame_body_m[0], 3);
  EXPECT_NEAR(estimates.back().p_world_imu_m[0], x_m, 0.2);
}

}  // namespace
}  // namespace tb::laser
