#include <gmock/gmock.h>

#include <tb/estimate.hpp>
#include <tb/landing.hpp>
#include <tb/samples.hpp>

#include "plugins/mitigations/landing/touchdown.hpp"
#include "support/rig.hpp"

namespace tb::test {
namespace {

using testing::ElementsAre;
using testing::Pair;

/// Twenty seconds as the policy sees them, at 10 Hz. The vehicle lifts off at 1 s.
struct Story {
  std::string settings;
  std::map<std::string, double> silent_from_s;
  std::function<void(double, Estimate&)> change = [](double, Estimate&) {};
  double thrust_newtons = 10;

  /// The whole second of each alert, and its level.
  [[nodiscard]] std::vector<std::pair<int, std::uint32_t>> alerts() const {
    Rig rig("[mitigation.failsafe]\nplugin = 'failsafe'\nsilence = 0.2\n" + settings);
    std::vector<Estimate> estimates;
    std::vector<Thrust> thrusts;
    std::map<std::string, std::vector<Innovation>> innovations;
    for (int i = 0; i < 200; ++i) {
      const Time time_ns = ms(100 * i);
      estimates.push_back({.time_ns = time_ns,
                           .p_world_imu_m = {0, 0, i < 10 ? 0.0 : 5.0},
                           .known_axes = kPosition,
                           .horizontal_bound_m = 1});
      change(i / 10.0, estimates.back());
      thrusts.push_back({time_ns, thrust_newtons, 10, 20});
      for (const auto& [name, end_s] : silent_from_s) {
        if (i / 10.0 < end_s)
          innovations[name].push_back({.time_ns = time_ns, .rows = 1, .row_axes = {TB_AXIS_X}});
      }
    }
    rig.feed("estimate", estimates).feed("thrust", thrusts);
    rig.set("mitigation.failsafe = {estimate='estimate', thrust='thrust', watch='*'}");
    for (const auto& [name, samples] : innovations) rig.feed(name, samples);
    const auto& heard = rig.collect<Alert>("failsafe.alert");
    rig.run();
    std::vector<std::pair<int, std::uint32_t>> result;
    result.reserve(heard.size());
    for (const Alert& alert : heard) result.emplace_back(alert.time_ns / ms(1000), alert.level);
    return result;
  }
};

TEST(Failsafe, StepsFromWarningToHoldToLanding) {
  EXPECT_THAT(
      (Story{"hold_time = 3", {{"vio", 5}, {"gnss", 10}}}).alerts(),
      ElementsAre(Pair(5, Alert::kWarning), Pair(10, Alert::kHold), Pair(13, Alert::kLand)));
}

TEST(Failsafe, HoldsPastTheAlertLimitButDoesNotLandOnAHealthySource) {
  for (const double bound_m : {6.0, kAbsent}) {
    Story story{"horizontal_limit = 5\nresume = true", {{"gnss", 99}}};
    story.change = [=](double t, Estimate& it) {
      if (t >= 5 && t < 12.5) it.horizontal_bound_m = bound_m;
    };
    EXPECT_THAT(story.alerts(), ElementsAre(Pair(5, Alert::kHold), Pair(14, Alert::kNone)));
  }
}

TEST(Failsafe, NeverLaunchesAVehicleWhoseMotorsAreOff) {
  EXPECT_THAT((Story{.settings = "", .silent_from_s = {{"vio", 5}}, .thrust_newtons = 0}).alerts(),
              ElementsAre());
}

TEST(Failsafe, CanWaitForSteadyFlight) {
  Story story{"steady_time = 2", {{"vio", 5}}};
  story.change = [](double t, Estimate& it) { it.v_world_imu_mps[2] = t < 8.5 ? 2 : 0; };
  EXPECT_THAT(story.alerts(), ElementsAre(Pair(10, Alert::kHold), Pair(12, Alert::kLand)));
}

TEST(Touchdown, TakesNeitherAFastFallNorOneKnockForTheGround) {
  const auto stands = [](double knock_mps2, double support_mps2) {
    landing::Touchdown touchdown;
    bool stood = false;
    for (int i = 0; i < 1000; ++i)
      stood |= touchdown.feel(9 + (i < 10 ? knock_mps2 : support_mps2), 9, 0.005);
    return stood;
  };
  EXPECT_FALSE(stands(1, 1));
  EXPECT_FALSE(stands(10, 0));
  EXPECT_TRUE(stands(10, 1));
}

}  // namespace
}  // namespace tb::test
