#include "flight.hpp"

#include <tb/vehicle.hpp>

namespace tb::test {
namespace {

using testing::HasSubstr;

const char* const kVioFilter = R"(
  sensor.imu0.plugin = "imu"
  sensor.vio.plugin = "pose"
  estimator.main.plugin = "eskf")";

/// Flies on a filter of IMU and VIO, with no guard.
void close_loop(Rig& rig) {
  rig.set("source.sim.fly_on=estimate").config.add_text(kVioFilter, "filter.toml");
}

TEST(Flight, AnUnguardedVioDriftTakesTheVehicleOffItsPath) {
  const auto path_error = [](double drift_mps, bool closed) {
    Flight flight("duration = 40\nmission.kind = 'hover'");
    close_loop(flight);
    if (!closed) flight.set("source.sim.fly_on=truth");
    flight.config.add_text(
        "[fault.drift]\nplugin = 'signal'\nkind = 'ramp'\nchannel = 'vio'\n"
        "fields = 'east'\nstart = 20\nsize = " +
            std::to_string(drift_mps),
        "fault.toml");
    return flight.fly()["path_error"];
  };
  EXPECT_LT(path_error(0, true), 0.5);
  EXPECT_NEAR(path_error(0.5, true), 10, 0.5);
  EXPECT_LT(path_error(0.5, false), 0.5);
}

TEST(Flight, OnTruthTheSamplesDependOnlyOnTheSeed) {
  const auto last_force = [](const std::string& keys, bool downstream, int seed) {
    Flight flight("duration = 15\nmismatch = 0.2\nwind.speed = [1, 5]\n" + keys);
    flight.set("run.seed=" + std::to_string(seed));
    if (downstream) {
      flight.config.add_text(kVioFilter, "filter.toml");
      flight.feed<Command>("stop.command", {{ms(8000), Command::kMotorsOff}});
    }
    const auto& imu = flight.collect<Imu>("imu0");
    flight.fly();
    return imu.back().accel_mps2;
  };
  const Triple alone = last_force("", false, 1);
  EXPECT_EQ(alone, last_force("", true, 1));
  EXPECT_EQ(alone, last_force("sensors = ['imu1', 'imu0']", false, 1));
  EXPECT_NE(alone, last_force("", false, 2));
}

TEST(Flight, AMitigationTakesOverAndHandsBack) {
  Flight flight("duration = 30\nmission.kind = 'hover'");
  close_loop(flight);
  flight.feed<Command>("turn.command",
                       {{ms(15000), Command::kThrustAndRates, 1.5 * (kGravity + 1), {0, 0, 0.5}},
                        {ms(17000), Command::kAutopilot}});
  const auto& truth = flight.collect<Pose>("truth");
  const auto& motors = flight.collect<Motors>("motors");
  flight.fly();
  EXPECT_NEAR(at(truth, ms(17000)).v_frame_body_mps[2], 2, 0.15);
  EXPECT_NEAR(twist_about_z(quaternion(at(truth, ms(17000)).q_frame_body)), 1, 0.06);
  EXPECT_NEAR(at(motors, ms(16500)).thrust_newtons[0], 1.5 * (kGravity + 1) / 4, 0.01);
  EXPECT_NEAR(truth.back().p_frame_body_m[2], 10.15, 0.2);
}

TEST(Flight, WithMotorsOffItFallsAndTheRunEndsOnTheGround) {
  Flight flight("mission.kind = 'hover'\nmission.height = 5\nbody_drag = 0\nmotor_lag = 0.005");
  close_loop(flight);
  flight.feed<Command>("stop.command", {{ms(15000), Command::kMotorsOff}});
  const auto& truth = flight.collect<Pose>("truth");
  auto scores = flight.fly();
  EXPECT_NEAR(scores["touchdown_speed"], std::sqrt(2 * kGravity * 5), 0.15);
  EXPECT_NEAR(to_seconds(truth.back().time_ns), scores["touchdown_time"] + 3, 0.03);
  EXPECT_NEAR(truth.back().p_frame_body_m[2], 0.15, 0.01);
  EXPECT_LT(vector(truth.back().v_frame_body_mps).norm(), 0.01);
}

TEST(Flight, ItStaysOnTheGroundUntilTheEstimateKnowsWhereItIs) {
  Flight flight("duration = 20\nwind.speed = 5");
  close_loop(flight);
  flight.config.add_text("[fault.silent]\nplugin = 'timing'\nchannel = 'vio'", "fault.toml");
  auto outcome = flight.run();
  EXPECT_LT(outcome.figures["scores"]["distance_flown"], 0.01);
  EXPECT_THAT(outcome.warnings, testing::Contains(HasSubstr("mission never began")));
}

TEST(Flight, TheAccelerometerFeelsRotorDragThatDiffersByTheSeed) {
  const auto drag = [](const std::string& mismatch, int seed) {
    Flight flight("duration = 30\nbody_drag = 0\nmission.kind = 'circle'\nmismatch = " + mismatch);
    perfect_imu(flight.set("run.seed=" + std::to_string(seed)));
    const auto& imu = flight.collect<Imu>("imu0");
    const auto& truth = flight.collect<Pose>("truth");
    flight.fly();
    return -at(imu, ms(28000)).accel_mps2[0] / body_velocity(at(truth, ms(28000))).x();
  };
  EXPECT_NEAR(drag("0", 1), 0.3, 0.005);
  const auto [low, high] =
      std::minmax({drag("0.3", 1), drag("0.3", 2), drag("0.3", 3), drag("0.3", 4)});
  EXPECT_GT(low, 0.2);
  EXPECT_LT(high, 0.4);
  EXPECT_GT(high - low, 0.03);
}

TEST(Flight, EveryShippedAirframeFliesItsMission) {
  const auto scores = [](const std::string& airframe) {
    Rig rig;
    auto figures =
        rig.use("airframes/" + airframe).set("source.sim.fly_on=truth").run().figures["scores"];
    EXPECT_FALSE(figures.contains("touchdown_time")) << airframe;
    return figures;
  };
  EXPECT_LT(scores("sim_quadrotor").at("path_error"), 1);
  EXPECT_LT(scores("sim_laser_quadrotor").at("path_error"), 1);
  EXPECT_GT(scores("sim_fixed_wing").at("distance_flown"), 2000);
  const auto box = scores("sim_thermal_quadrotor");
  EXPECT_NEAR(box.at("distance_flown"), 3100 + 60, 50);
  EXPECT_LT(box.at("path_error"), 2);
}

TEST(Flight, TheFixedWingTurnsWithoutSlip) {
  Flight flight("vehicle = 'fixed_wing'\nmission.kind = 'circle'\nmission.radius = 150");
  perfect_imu(flight);
  const auto& imu = flight.collect<Imu>("imu0");
  const auto& truth = flight.collect<Pose>("truth");
  EXPECT_LT(flight.fly()["path_error"], 10);
  const Vector3 up = quaternion(truth.back().q_frame_body).conjugate() * Vector3::UnitZ();
  EXPECT_NEAR(std::abs(up.y() / up.z()), 20 * 20 / (150 * kGravity), 0.015);
  EXPECT_NEAR(imu.back().accel_mps2[1], 0, 0.05);
}

TEST(Flight, ItReplaysARecordedTrajectory) {
  const Scratch scratch;
  std::string rows;
  for (int i = 0; i <= 200; ++i) {
    rows += std::to_string(100 + (i * 0.1)) + " " +
            std::to_string(7 - (2 * std::cos(i * 0.0785398))) + " 3 1 0 0 0 1\n";
  }
  Flight flight("duration = 35\nmission = {kind = 'replay', height = 2, path = '" +
                scratch.write("path.tum", rows).string() + "'}");
  const auto& truth = flight.collect<Pose>("truth");
  EXPECT_NEAR(flight.fly()["distance_flown"], 2 + (5 * 4), 1);
  EXPECT_LT((vector(truth.back().p_frame_body_m) - Vector3(4, 0, 2.15)).norm(), 0.05);
}

TEST(Flight, AnImpossibleConfigSaysWhy) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"mass = 4", "mass: too heavy to hover"},
      {"mass = 3.5\nmismatch = 0.2", "mass: too heavy to hover"},
      {"inertia = [0.02, -0.02, 0.03]", "inertia: -0.02 is out of range"},
      {"inertia = [0.01, 0.01, 0.03]", "inertia: no body has"},
      {"vehicle = 'fixed_wing'\nmass = 20", "too heavy to fly level"},
      {"vehicle = 'fixed_wing'\nmission.kind = 'hover'", "cannot hover"},
      {"sensors = ['gnns0']", "did you mean 'gnss'"},
      {"mission.waypoints = [1, 2, 3, 4]", "three numbers for each"},
      {"mission.kind = 'replay'", "needs a trajectory"},
      {"wind.speed = [5, 1]", "with the lower first"},
      {"world.kind = 'room'", "above the ceiling"},
      {"imu0.jitter = 0.01", "time between samples"},
      {"sensors = ['cam0']\ncam0.distortion = [-2]", "no ray reaches the corners"},
      {"fly_on = 'estimate'", "nobody provides 'main.estimate'"}};
  for (const auto& [keys, cause] : cases) EXPECT_THAT(Flight(keys).mistakes(), HasSubstr(cause));
}

}  // namespace
}  // namespace tb::test
