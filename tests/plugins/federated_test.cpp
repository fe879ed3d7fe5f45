#include <gmock/gmock.h>

#include <tb/estimate.hpp>
#include <tb/state_blocks.hpp>

#include "support/rig.hpp"

namespace tb::test {
namespace {

using testing::Contains;
using testing::HasSubstr;

/// A simulated flight of 60 s, scored straight against truth after the first 15 s.
struct FederatedFlight {
  Names actions;
  double nees = 0;  ///< Of position, for each axis.
  double largest_error_m = 0;
  std::map<int, std::uint64_t> fused_by_second;
  Estimate last;

  explicit FederatedFlight(const Names& settings) {
    Rig rig = rig_for(settings);
    int count = 0;
    rig.listen<Estimate>("main.estimate", [this](const Estimate& it) { last = it; });
    rig.listen<Pose>("truth", [&](const Pose& truth) {
      if (truth.time_ns < ms(15'000)) return;
      fused_by_second[static_cast<int>(to_seconds(truth.time_ns))] = last.fused_sensors;
      for (std::size_t i = 0; i < 3; ++i, ++count) {
        const double error_m = last.p_world_imu_m[i] - truth.p_frame_body_m[i];
        nees += error_m * error_m / last.position_covariance_m2[i][i];
        if (i < 2) largest_error_m = std::max(largest_error_m, std::abs(error_m));
      }
    });
    const kernel::Outcome outcome = rig.run();
    EXPECT_EQ(outcome.failure, "");
    nees /= count;
    for (const Action& it : outcome.actions)
      actions.push_back(std::string(it.sensors.view()) + ": " + std::string(it.action.view()));
  }

  static Rig rig_for(const Names& settings) {
    Rig rig;
    rig.use("airframes/sim_quadrotor").use("strategies/federated");
    rig.set("source.sim={duration=60, fly_on='truth', truth_rate=5}");
    for (const std::string& setting : settings) rig.set(setting);
    return rig;
  }
};

std::string step_on(const std::string& channel) {
  return "fault.f={plugin='signal', kind='step', fields='east', size=400, start=25, length=10, "
         "channel='" +
         channel + "'}";
}

TEST(Federated, IsConsistentOverManyFlights) {
  constexpr int kFlights = 12;
  double nees = 0;
  for (int seed = 0; seed < kFlights; ++seed)
    nees += FederatedFlight({"run.seed=" + std::to_string(seed)}).nees / kFlights;
  // GNSS wanders slowly, so a flight gives about three degrees of freedom: 99% of chi-squared(36).
  EXPECT_GT(nees, 0.49);
  EXPECT_LT(nees, 1.72);
}

TEST(Federated, ClaimsNoMoreThanOneFilterWithAllSensors) {
  Rig rig = FederatedFlight::rig_for(
      {"estimator.whole={plugin='eskf', fuse=['gnss?.*', 'baro?.*', 'mag?.*', 'vio.*']}"});
  const auto& whole = rig.collect<Estimate>("whole.estimate");
  const auto& merged = rig.collect<Estimate>("main.estimate");
  const auto& part = rig.collect<Estimate>("satellite.estimate");
  rig.run();
  const auto variance = [](const auto& all) { return all.back().velocity_variance_m2ps2[0]; };
  EXPECT_GT(variance(merged), 0.95 * variance(whole));
  EXPECT_LT(variance(merged), variance(part));
}

TEST(Federated, DropsAFailedSubFilterAndTakesItBack) {
  for (const std::string channel : {"gnss0", "vio"}) {
    FederatedFlight flight({step_on(channel)});
    EXPECT_THAT(flight.actions, Contains(testing::ContainsRegex(channel + ".*sub-filter dropped")));
    EXPECT_LT(flight.largest_error_m, 5) << channel;
    EXPECT_NE(flight.fused_by_second[30], flight.fused_by_second[20]) << channel;
    EXPECT_EQ(flight.fused_by_second[55], flight.fused_by_second[20]) << channel;
  }
}

TEST(Federated, FollowsTheFaultIfNothingDetectsIt) {
  EXPECT_GT(FederatedFlight({step_on("gnss0"), "detector.jump.enabled=false"}).largest_error_m, 10);
}

TEST(Federated, RefusesToCountASensorTwice) {
  EXPECT_THAT(
      FederatedFlight::rig_for({"estimator.visual.fuse=['vio.*', 'baro0.*']"}).run().failure,
      HasSubstr("two sub-filters fuse baro0"));
}

TEST(Federated, RefusesASubFilterThatTakesNoReset) {
  EXPECT_THAT(FederatedFlight::rig_for({"estimator.visual.take=[]"}).run().failure,
              HasSubstr("take = \"main.reset\""));
}

TEST(StateBlocks, AreTakenOnlyWhereNamed) {
  Rig rig;
  rig.use("airframes/sim_quadrotor").set("source.sim={duration=3, fly_on='truth'}");
  rig.set("estimator.main={plugin='eskf', fuse='baro0.*', take='given', take_blocks='gyro_bias'}");
  StateBlocks given{.time_ns = ms(2900), .p_world_imu_m = {500, 0, 0}};
  given.gyro_bias_radps = {0.1, 0.2, 0.3};
  for (std::size_t i = 0; i < TB_ERROR_SIZE; ++i) given.covariance[i][i] = 1e-10;
  rig.feed<StateBlocks>("given", {given});
  const auto& estimates = rig.collect<Estimate>("main.estimate");
  ASSERT_EQ(rig.run().failure, "");
  EXPECT_NEAR(estimates.back().gyro_bias_radps[2], 0.3, 1e-4);
  EXPECT_LT(std::abs(estimates.back().p_world_imu_m[0]), 20);
}

}  // namespace
}  // namespace tb::test
