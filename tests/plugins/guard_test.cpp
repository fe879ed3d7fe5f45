#include <gmock/gmock.h>

#include <tb/estimate.hpp>

#include "support/rig.hpp"

namespace tb::test {
namespace {

using testing::Contains;
using testing::Not;

struct Flight {
  kernel::Outcome outcome;
  Names actions;
  double max_error_m;
  double largest_step_m = 0;
};

/// The shipped guard on the synthetic flight, whose fault begins at 30 s.
Flight fly(const Names& settings) {
  Rig rig("source.flight.plugin = 'synthetic'\nsink.score = {plugin = 'score', align = 'none'}");
  rig.use("airframes/euroc").use("strategies/vio_guard");
  for (const std::string& setting : settings) rig.set(setting);
  const auto& estimates = rig.collect<Estimate>("main.estimate");
  Flight flight{rig.run(), {}, 0};
  flight.max_error_m = flight.outcome.figures.at("scores").at("max_error");
  for (const Action& action : flight.outcome.actions)
    flight.actions.emplace_back(action.action.view());
  for (std::size_t i = 1000; i < estimates.size(); ++i) {
    const double step_m = estimates[i].p_world_imu_m[0] - estimates[i - 1].p_world_imu_m[0];
    flight.largest_step_m = std::max(flight.largest_step_m, std::abs(step_m));
  }
  return flight;
}

TEST(Guard, IsQuietInHealthyFlight) { EXPECT_TRUE(fly({}).outcome.faults.empty()); }

TEST(Guard, DoesNotTakeALullInSmoothMotionForRest) {
  const Flight flight = fly({"source.flight.duration=620"});
  EXPECT_TRUE(flight.outcome.faults.empty());
  EXPECT_LT(flight.max_error_m, 0.2);
}

TEST(Guard, ReanchorsAfterAJumpWithoutMovingTheEstimate) {
  const Flight flight = fly({"source.flight.fault=jump"});
  ASSERT_EQ(flight.outcome.faults.size(), 2);
  EXPECT_EQ(flight.outcome.faults[0].onset_ns, ms(30'000));
  EXPECT_THAT(flight.actions, testing::ElementsAre("rejected", "rewound", "re-anchored"));
  EXPECT_LT(flight.max_error_m, 0.2);
  EXPECT_LT(flight.largest_step_m, 0.05);
}

TEST(Guard, DeweightingSlowsThePullOfAJump) {
  Names settings{"source.flight={fault='jump', duration=30.7}", "mitigation.reject.enabled=false",
                 "mitigation.reanchor.enabled=false"};
  const Flight bare = fly(settings);
  settings.emplace_back("mitigation.soften.plugin=deweight");
  const Flight softened = fly(settings);
  EXPECT_GT(bare.max_error_m, 0.7);
  EXPECT_THAT(softened.actions, Contains("de-weighted"));
  EXPECT_LT(softened.max_error_m, bare.max_error_m / 3);
}

TEST(Guard, NeverAdoptsAFrozenSensorHoweverLongItWaits) {
  const Flight flight = fly({"source.flight={fault='freeze', fault_length=1000, duration=200}"});
  EXPECT_EQ(flight.outcome.faults.size(), 1);
  // First along the axes on which it jumps, and then along the rest, once it is seen to be frozen.
  EXPECT_THAT(flight.actions, testing::ElementsAre("rejected", "rewound", "rewound"));
}

TEST(Guard, DoesNotReanchorOntoASensorThatRunsAway) {
  const Flight flight =
      fly({"source.flight={fault='ramp', duration=36}", "sensor.vio.position_noise=0.02"});
  EXPECT_THAT(flight.actions, Contains("rejected"));
  EXPECT_THAT(flight.actions, Not(Contains("re-anchored")));
}

TEST(Guard, TakesASensorBackAfterAFreezeOrADropout) {
  for (const char* fault : {"source.flight.fault=freeze", "source.flight.fault=dropout"}) {
    const Flight flight = fly({fault});
    ASSERT_EQ(flight.outcome.faults.size(), 2) << fault;
    EXPECT_LT(flight.outcome.faults[0].time_ns, ms(30'600)) << fault;
    EXPECT_LT(flight.outcome.faults[1].time_ns, ms(38'000)) << fault;
  }
}

TEST(Guard, RejectionAloneLocksNoSensorOutForGood) {
  const Flight flight = fly({"source.flight.fault=jump", "mitigation.reanchor.enabled=false"});
  EXPECT_EQ(flight.outcome.faults.back().raised, 0);
}

}  // namespace
}  // namespace tb::test
