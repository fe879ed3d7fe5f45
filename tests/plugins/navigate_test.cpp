#include <gmock/gmock.h>

#include <tb/estimate.hpp>

#include "support/rig.hpp"

namespace tb::test {
namespace {

using testing::Contains;
using testing::ElementsAre;
using testing::IsEmpty;

/// A simulated flight of 100 s, with errors taken straight against truth.
struct Flight {
  Names blamed;
  Names actions;
  double last_error_m = 0;
  double last_tilt_rad = 0;
  double last_heading_error_rad = 0;
  int bounded = 0;
  int misleading = 0;
  Estimate last;

  explicit Flight(const Names& settings, const std::string& strategy = "navigate",
                  const std::string& channel = "main.estimate") {
    Rig rig;
    rig.use("airframes/sim_quadrotor").use("strategies/" + strategy);
    rig.set("source.sim={duration=100, fly_on='truth', truth_rate=5, range0.enabled=false}")
        .set("sink.report.enabled=false");
    for (const std::string& setting : settings) rig.set(setting);
    rig.listen<Estimate>(channel, [this](const Estimate& it) { last = it; });
    rig.listen<Pose>("truth", [this](const Pose& it) { score(it); });
    const kernel::Outcome outcome = rig.run();
    EXPECT_EQ(outcome.failure, "");
    for (const FaultEvent& fault : outcome.faults) {
      if (fault.raised != 0) blamed.emplace_back(fault.sensors.view());
    }
    for (const Action& action : outcome.actions) actions.emplace_back(action.action.view());
  }

  void score(const Pose& truth) {
    last_error_m = std::hypot(last.p_world_imu_m[0] - truth.p_frame_body_m[0],
                              last.p_world_imu_m[1] - truth.p_frame_body_m[1]);
    const auto [x, y, z, w] = last.q_world_imu;
    const auto [a, b, c, d] = truth.q_frame_body;
    last_tilt_rad = 2 * std::hypot((x * d) - (w * a) + (z * b) - (y * c),
                                   (y * d) - (w * b) + (x * c) - (z * a));
    last_heading_error_rad = 2 * std::abs((z * d) - (w * c) + (y * a) - (x * b));
    bounded += last.horizontal_bound_m > 0 ? 1 : 0;
    misleading += last_error_m > last.horizontal_bound_m ? 1 : 0;
  }
};

std::string ramp(const std::string& channel, double speed_mps) {
  return "fault.f={plugin='signal', kind='ramp', fields='east', start=40, channel='" + channel +
         "', size=" + std::to_string(speed_mps) + "}";
}

constexpr const char* kNoVio = "source.sim.vio.enabled=false";
constexpr const char* kNoGnss = "source.sim.gnss0.enabled=false";
constexpr const char* kNoDriftTests =
    "detector={vio_drift.enabled=false, gnss_drift.enabled=false, jump.enabled=false}";

TEST(Navigate, IsQuietAndBoundedInHealthyFlight) {
  const Flight flight({});
  EXPECT_THAT(flight.blamed, IsEmpty());
  EXPECT_GT(flight.bounded, 490);
  EXPECT_EQ(flight.misleading, 0);
  EXPECT_LT(flight.last.horizontal_bound_m, 15);
}

TEST(Navigate, FindsItsHeadingWithNoCompass) {
  for (const char* more : {kNoVio, "source.sim.vio.yaw=2"}) {
    const Flight flight({"source.sim.mag0.enabled=false", more,
                         "sensor.heading={plugin='manoeuvre_heading', input='gnss0'}"});
    EXPECT_THAT(flight.blamed, IsEmpty()) << more;
    EXPECT_LT(flight.last_heading_error_rad, 0.05) << more;
    EXPECT_LT(flight.last_error_m, 4) << more;
  }
}

TEST(Navigate, CopesWithASlowImuAndWithNoPosition) {
  EXPECT_LT(Flight({kNoVio, "source.sim.imu0.rate=25", "sensor.imu0.vibration=1"}).last_error_m, 4);
  const Flight blind({kNoVio, kNoGnss});
  EXPECT_LT(blind.last_tilt_rad, 0.1);
  EXPECT_EQ(blind.bounded, 0);
}

TEST(Navigate, UndoesASlowVioDriftThatAGateFollows) {
  const Flight gated({ramp("vio", 0.5)}, "gate_only");
  const Flight guarded({ramp("vio", 0.5)});
  EXPECT_GT(gated.last_error_m, 3 * guarded.last_error_m);
  EXPECT_LT(guarded.last_error_m, 4);
  EXPECT_THAT(guarded.blamed, ElementsAre("vio"));
  EXPECT_THAT(guarded.actions, Contains("rewound"));
}

TEST(Navigate, KeepsDopplerWhenOnlyThePositionLies) {
  const Flight flight({kNoVio, ramp("gnss0", 1)});
  EXPECT_THAT(flight.blamed, ElementsAre("gnss0"));
  EXPECT_LT(flight.last_error_m, 4);
}

TEST(Protection, HoldsWithAFaultThatNoDetectorSees) {
  for (const char* sensor : {"vio", "gnss0"}) {
    const Flight flight(
        {ramp(sensor, 0.5), kNoDriftTests,
         "detector={separation.enabled=false, unfelt.enabled=false, vio_gnss.enabled=false}"});
    EXPECT_THAT(flight.blamed, IsEmpty());
    EXPECT_GT(flight.last_error_m, 8) << sensor;
    EXPECT_GT(flight.bounded, 490) << sensor;
    EXPECT_EQ(flight.misleading, 0) << sensor;
  }
}

TEST(Protection, IsUnavailableWithOneSourceOfPosition) {
  EXPECT_TRUE(std::isnan(Flight({kNoVio}).last.horizontal_bound_m));
}

TEST(SolutionSeparation, NamesTheSensorOnlyWhenTheRestCanTell) {
  // Without the VIO, GNSS position still fights its own Doppler. A drifting VIO fights nothing.
  EXPECT_THAT(Flight({ramp("gnss0", 1.5), kNoDriftTests}, "fixed_blame").blamed, Contains("gnss0"));
  EXPECT_THAT(Flight({ramp("vio", 0.5), kNoDriftTests}, "fixed_blame").blamed,
              ElementsAre("gnss0|vio"));
}

TEST(Switch, GoesToTheFilterThatNeverHadTheFaultySensor) {
  const Names settings{
      ramp("vio", 0.5),
      "mitigation={reject.enabled=false, rewind.enabled=false, output.plugin='switch'}"};
  const Flight flight(settings, "navigate", "output.estimate");
  EXPECT_THAT(flight.actions, ElementsAre("switched to without_vio.estimate"));
  EXPECT_LT(flight.last_error_m, 5);
  EXPECT_GT(Flight(settings).last_error_m, 3 * flight.last_error_m);
}

TEST(Drag, HoldsTheVelocityOnlyInTheAir) {
  Rig rig;
  rig.use("airframes/sim_quadrotor").use("strategies/navigate").set("sink.report.enabled=false");
  rig.set("source.sim={duration=30, wait=10, fly_on='truth'}");
  const auto& innovations = rig.collect<Innovation>("main.drag.velocity");
  rig.run();
  ASSERT_GT(innovations.size(), 100);
  EXPECT_GT(innovations.front().time_ns, ms(10'000));
}

TEST(Navigate, ReplaysEveryRealAutopilotLogOrSaysWhyNot) {
  if (!fs::exists(data_path("logs"))) GTEST_SKIP() << "no real data";
  const Scratch scratch;
  for (const char* folder : {"logs/ulog", "logs/dataflash", "logs/tlog"}) {
    for (const auto& log : fs::directory_iterator(data_path(folder))) {
      if (log.path().extension() == ".json") continue;
      const bool has_imu =
          truebearing({"inspect", log.path()}).out.find("\nimu0 ") != std::string::npos;
      const Finished run = truebearing({"run", log.path(), "--out", scratch / "out"});
      EXPECT_EQ(run.code, has_imu ? 0 : 2) << log << run.errors;
      EXPECT_THAT(has_imu ? run.out : run.errors,
                  testing::HasSubstr(has_imu ? "navigate.toml" : "no IMU"));
    }
  }
}

}  // namespace
}  // namespace tb::test
