#include <gmock/gmock.h>

#include <tb/landing.hpp>
#include <tb/samples.hpp>
#include <tb/vehicle.hpp>

#include "support/rig.hpp"

namespace tb::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

constexpr const char* kLoss = "{plugin='timing', kind='dropout', channel='vio', start=14}";

/// Eastwards at 3 m/s and 8 m up, without GNSS.
struct Flight : Rig {
  explicit Flight(const Names& configs = {"strategies/vio_guard", "strategies/guarded_landing"}) {
    use("airframes/sim_quadrotor");
    for (const std::string& name : configs) use(name);
    set("source.sim = {duration=40, wind={speed=2}}");
    set("source.sim.sensors = ['imu0', 'baro0', 'range0', 'vio', 'motors']");
    set("source.sim.mission = {height=8, speed=3, waypoints=[300, 0, 8]}");
    set("sink = {score={enabled=false}, report={enabled=false}, excursion={plugin='excursion'}}");
  }

  void fly() {
    const kernel::Outcome outcome = run();
    ASSERT_EQ(outcome.status, kernel::Outcome::Status::kOk) << outcome.failure;
    if (outcome.figures.contains("scores")) scores = outcome.figures.at("scores");
    for (const Action& action : outcome.actions) {
      const std::string text(action.action.view());
      if (!text.starts_with("phase: ")) continue;
      phases.push_back(text.substr(7));
      times_s.push_back(to_seconds(action.time_ns));
    }
  }

  std::map<std::string, double> scores;
  Names phases;
  std::vector<double> times_s;
};

TEST(InertialLanding, FollowsEquation32) {
  for (const auto& [zeta, omega] : {std::pair(0.7, 2.0), {0.3, 1.5}, {0.95, 1.0}}) {
    // As the equation assumes: no drag, and a fast rate loop. It flies across both body axes.
    Flight flight({"papers/ibrahimov_landing"});
    flight.set("source.sim = {duration=21, rotor_drag=0, body_drag=0, motor_lag=0.01, mismatch=0}")
        .set("source.sim.wind.speed = 0")
        .set("source.sim.mission = {speed=2.5, waypoints=[240, -180, 8], yaw='fixed'}")
        .set("mitigation.failsafe.enabled = false")
        .set("mitigation.landing.damping = " + std::to_string(zeta))
        .set("mitigation.landing.frequency = " + std::to_string(omega))
        .feed<Alert>("failsafe.alert", {{ms(18'000), ms(18'000), 0, Alert::kHold}});
    const auto& truth = flight.collect<Pose>("truth");
    flight.fly();

    const double damped = omega * std::sqrt(1 - (zeta * zeta));
    ASSERT_GE(truth.back().time_ns, ms(20'900));
    for (const Pose& pose : truth) {
      const double t = to_seconds(pose.time_ns) - 18;
      if (t < 0) continue;
      const double share = std::exp(-zeta * omega * t) *
                           (std::cos(damped * t) + (zeta * omega / damped * std::sin(damped * t)));
      ASSERT_NEAR(pose.v_frame_body_mps[0], 2 * share, 0.2) << zeta << " at " << t;
      ASSERT_NEAR(pose.v_frame_body_mps[1], -1.5 * share, 0.2) << zeta << " at " << t;
      ASSERT_NEAR(pose.v_frame_body_mps[2], 0, 0.2);
    }
  }
}

TEST(InertialLanding, HoversForTwoSecondsAndFallsEvenIfTheMassIsTooHigh) {
  Flight flight({"papers/ibrahimov_landing"});
  flight.set("source.sim = {mismatch=0, mission={speed=1}}")
      .set("sensor.rotors.mass = 1.7")
      .set("fault.jump = {plugin='signal', kind='step', channel='vio', fields='east', size=0.5}")
      .set("fault.jump.start = 14");
  flight.fly();
  ASSERT_THAT(flight.phases, ElementsAre("hover", "open-loop descent", "landed"));
  EXPECT_NEAR(flight.times_s[0], 14, 0.2);
  EXPECT_NEAR(flight.times_s[1] - flight.times_s[0], 2, 0.02);
  EXPECT_NEAR(flight.scores.at("touchdown_speed"), std::sqrt(2 * 8), 0.5);
}

TEST(GuardedLanding, LandsSoftlyWhereTheFaultBegan) {
  for (const std::string fault : {kLoss, "{plugin='vio_divergence', size=1, start=14}",
                                  "{plugin='signal', kind='freeze', channel='vio', start=14}"}) {
    SCOPED_TRACE(fault);
    Flight flight;
    flight.set("fault.vio = " + fault).set("sensor.rotors.mass = 1.9");
    const auto& commands = flight.collect<Command>("landing.command");
    flight.fly();
    ASSERT_THAT(flight.phases, ElementsAre("hover", "descent", "landed"));
    EXPECT_LT(flight.scores.at("touchdown_speed"), 0.7);
    EXPECT_LT(flight.scores.at("touchdown_tilt"), 0.26);
    EXPECT_LT(flight.scores.at("fault_distance"), 3);
    EXPECT_GT(flight.scores.at("fault_reach"), flight.scores.at("fault_distance"));
    EXPECT_EQ(commands.back().mode, Command::kMotorsOff);
    EXPECT_NEAR(flight.times_s[2] - flight.scores.at("touchdown_time"), 0.6, 0.4);
  }
}

TEST(GuardedLanding, DescendsOnEitherSourceOfHeight) {
  for (const std::string lost : {"baro0", "range0"}) {
    Flight flight;
    flight.set(std::string("fault.vio = ") + kLoss)
        .set("fault.second = {plugin='timing', kind='dropout', start=18, channel='" + lost + "'}");
    flight.fly();
    EXPECT_THAT(flight.phases, ElementsAre("hover", "descent", "landed")) << lost;
    EXPECT_LT(flight.scores.at("touchdown_speed"), 0.8) << lost;
  }
}

TEST(GuardedLanding, FallsInOpenLoopOnceNoHeightIsLeft) {
  Flight flight;
  flight.set(std::string("fault.vio = ") + kLoss)
      .set("sensor.range0.enabled = false")
      .set("fault.second = {plugin='timing', kind='dropout', start=21, channel='baro0'}");
  flight.fly();
  EXPECT_THAT(flight.phases, ElementsAre("hover", "descent", "open-loop descent", "landed"));
  EXPECT_NEAR(flight.scores.at("touchdown_speed"), 3.5, 0.7);
}

TEST(GuardedLanding, ResumesOnlyIfAllowed) {
  for (const bool allowed : {true, false}) {
    Flight flight;
    flight.set(std::string("fault.vio = ") + kLoss).set("fault.vio.length = 1.5");
    if (!allowed) flight.set("mitigation.failsafe.resume = false");
    flight.fly();
    EXPECT_EQ(flight.phases,
              (allowed ? Names{"hover", "mission"} : Names{"hover", "descent", "landed"}));
    EXPECT_EQ(flight.scores.at("fault_distance") > 50, allowed);
  }
}

TEST(GuardedLanding, DoesNotResumeAfterARelapse) {
  Flight flight;
  flight.set(std::string("fault.vio = ") + kLoss).set("fault.vio = {period=10, duty=0.15}");
  flight.fly();
  EXPECT_THAT(flight.phases, ElementsAre("hover", "mission", "hover", "descent", "landed"));
}

TEST(GuardedLanding, LeavesAHealthyFlightAlone) {
  Flight flight;
  const auto& commands = flight.collect<Command>("landing.command");
  flight.fly();
  EXPECT_THAT(flight.phases, ElementsAre());
  EXPECT_TRUE(commands.empty());
}

TEST(GuardedLanding, FliesOnWhileGnssRemains) {
  Flight flight({"strategies/navigate", "strategies/guarded_landing"});
  flight.set(std::string("fault.vio = ") + kLoss)
      .set("source.sim.sensors = ['imu0', 'gnss0', 'mag0', 'baro0', 'vio', 'motors']");
  flight.fly();
  EXPECT_THAT(flight.phases, ElementsAre("warning"));
  EXPECT_FALSE(flight.scores.contains("touchdown_time"));
}

TEST(GuardedLanding, OnlyRecordsItsCommandsWhereNothingObeys) {
  Flight flight;
  flight.set(std::string("fault.vio = ") + kLoss).set("source.sim.fly_on = 'truth'");
  const auto& commands = flight.collect<Command>("landing.command");
  flight.fly();
  EXPECT_THAT(flight.phases, ElementsAre("hover", "descent"));
  EXPECT_NEAR(to_seconds(commands.at(0).time_ns), 14.4, 0.2);
  EXPECT_FALSE(flight.scores.contains("touchdown_time"));
}

TEST(Landing, NeedsAMultirotorWithMassAndThrust) {
  for (const char* strategy : {"strategies/guarded_landing", "papers/ibrahimov_landing"}) {
    EXPECT_THAT(Rig().use("airframes/sim_fixed_wing").use(strategy).mistakes(),
                HasSubstr("a fixed wing cannot hover"));
    EXPECT_THAT(Rig().use("airframes/quadrotor").use(strategy).mistakes(),
                HasSubstr("sensor.rotors.mass: a landing needs the mass and max_thrust"));
  }
  EXPECT_THAT(Flight().set("sensor.rotors.max_thrust = 3").mistakes(), HasSubstr("cannot lift"));
}

}  // namespace
}  // namespace tb::test
