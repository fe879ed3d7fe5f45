#include <gmock/gmock.h>

#include <tb/estimate.hpp>

#include "support/rig.hpp"

namespace tb::test {
namespace {

/// A closed-loop flight with an injected fault, saved by the sink that is the parameter.
class SavedFlight : public testing::TestWithParam<const char*> {
 protected:
  struct Result {
    std::vector<std::pair<Time, Triple>> positions_m;
    std::vector<Time> faults_ns;
  };

  static Result run(const std::string& toml, const fs::path& folder) {
    Rig rig;
    rig.use("airframes/sim_quadrotor").use("strategies/navigate");
    rig.config.add_text(toml, "test.toml");
    if (std::ranges::count(rig.catalog.names("sensor"), "gnss") == 0) {
      rig.set("sensor.gnss0.enabled=false");
    }
    Result result;
    rig.listen<Estimate>("main.estimate", [&](const Estimate& estimate) {
      result.positions_m.emplace_back(estimate.time_ns, estimate.p_world_imu_m);
    });
    const kernel::Outcome outcome = rig.run(folder);
    EXPECT_EQ(outcome.failure, "");
    for (const FaultEvent& fault : outcome.faults) result.faults_ns.push_back(fault.time_ns);
    return result;
  }
};

TEST_P(SavedFlight, ReplaysToTheSameResult) {
  const std::string format = GetParam();
  const Scratch scratch;
  const Result flown = run(R"(
    source.sim.duration = 20
    fault.jump = {plugin = "signal", channel = "vio", fields = "east", size = 3, start = 12}
    sink.saved.plugin = ")" + format +
                               '"',
                           scratch / "");
  const fs::path saved = scratch / (format == "mcap" ? "run.mcap" : "mav0");
  const Result replayed =
      run("source.sim.enabled = false\nsource.log.path = '" + saved.string() + "'", {});
  ASSERT_GT(flown.positions_m.size(), 3000);
  ASSERT_FALSE(flown.faults_ns.empty());
  EXPECT_TRUE(replayed.positions_m == flown.positions_m);
  EXPECT_EQ(replayed.faults_ns, flown.faults_ns);
}

INSTANTIATE_TEST_SUITE_P(Formats, SavedFlight, testing::Values("mcap", "euroc"));

}  // namespace
}  // namespace tb::test
