#include <gmock/gmock.h>

#include "support/rig.hpp"

namespace tb::test {
namespace {

TEST(City, TheShippedGruFitsTheStepsOfARenderedFlight) {
  Rig rig("sink.score.plugin = 'score'");
  rig.use("airframes/sim_city_quadrotor").use("flights/city_canyon").use("strategies/vo_gru_eskf");
  const kernel::Outcome outcome = rig.set("source.sim.duration=16").run();
  ASSERT_EQ(outcome.failure, "");
  const auto& scores = outcome.figures.at("scores");
  EXPECT_GT(outcome.figures.at("tracked_share").at("vo"), 0.9);
  EXPECT_GT(scores.at("steps_in_range"), 0.98);
  EXPECT_GT(scores.at("distance_flown"), 20);
  EXPECT_LT(scores.at("max_error"), 1);
}

TEST(City, EveryStrategyAndThePapersConfigFitTheAirframe) {
  for (const char* name : {"strategies/vo", "strategies/vo_eskf", "strategies/vo_adaptive_eskf",
                           "papers/tabassum_vio"})
    EXPECT_EQ(Rig().use("airframes/sim_city_quadrotor").use(name).mistakes(), "") << name;
}

}  // namespace
}  // namespace tb::test
