#include <gmock/gmock.h>

#include <tb/estimate.hpp>
#include <tb/protection_level.hpp>
#include <tb/samples.hpp>

#include "plugins/mitigations/protection_level/integrity.hpp"
#include "support/rig.hpp"

namespace tb::test {
namespace {

TEST(ProtectionLevel, MatchesTheNormalTailsWorkedByHand) {
  const std::array fault_free{Hypothesis{1, 0.5, 2}};
  EXPECT_NEAR(protection_level_m(fault_free, 1, 1e-3), 0.5 + (2 * 3.2905), 0.01);
  EXPECT_NEAR(protection_level_m(fault_free, 2, 1e-3), 0.5 + (2 * 3.7169), 0.01);
  // The fault takes all of the risk, which is a tenth of its prior: Q(1.645) = 0.1.
  const std::array with_fault{fault_free[0], Hypothesis{0.01, 20, 3}};
  EXPECT_NEAR(protection_level_m(with_fault, 1, 1e-3), 20 + (3 * 1.645), 0.01);
  const std::array with_rare_fault{fault_free[0], Hypothesis{1e-9, 20, 3}};
  EXPECT_NEAR(protection_level_m(with_rare_fault, 1, 1e-3), 0.5 + (2 * 3.2905), 0.01);
}

/// With one receiver, whose position drifts from 30 s on.
struct DriftingFlight {
  ProtectionLevel level;
  double error_m = 0;
  double largest_share = 0;  ///< Of the level that the error took up.

  explicit DriftingFlight(const std::string& setting) {
    Rig rig(
        R"(fault.it = {plugin = "signal", channel = "gnss0", kind = "ramp", fields = "east", size = 0.5, start = 30})");
    rig.use("airframes/sim_quadrotor").use("strategies/navigate").set(setting);
    rig.set("source.sim={duration=90, fly_on='truth', sensors=['imu0', 'gnss0', 'baro0', 'mag0']}");
    Estimate latest;
    rig.listen<Estimate>("main.estimate", [&](const Estimate& it) { latest = it; });
    rig.listen<ProtectionLevel>("protection.level", [&](const ProtectionLevel& it) { level = it; });
    rig.listen<Pose>("truth", [&](const Pose& truth) {
      error_m = std::hypot(latest.p_world_imu_m[0] - truth.p_frame_body_m[0],
                           latest.p_world_imu_m[1] - truth.p_frame_body_m[1]);
      largest_share = std::fmax(largest_share, error_m / level.horizontal_m);
    });
    rig.run();
  }
};

TEST(ProtectionLevel, CoversADriftThatNothingHasNoticed) {
  const DriftingFlight flight("detector={gnss_drift.enabled=false, jump.enabled=false}");
  EXPECT_GT(flight.error_m, 12) << "well beyond the fault-free level";
  EXPECT_EQ(flight.level.horizontal_kind, ProtectionLevel::kOneFault);
  EXPECT_LT(flight.largest_share, 1);
}

TEST(ProtectionLevel, LeavesOutAFaultWhosePriorIsFarBelowTheRisk) {
  const DriftingFlight flight(
      "mitigation.protection.priors={part_velocity=1e-9, part_position=1e-9}");
  EXPECT_EQ(flight.level.horizontal_kind, ProtectionLevel::kOneFault)
      << "with the default priors it is fault-free";
}

TEST(ProtectionLevel, SaysSoOnceASecondFaultWouldGoUnbounded) {
  const DriftingFlight flight("run.seed=0");
  EXPECT_EQ(flight.level.horizontal_kind, ProtectionLevel::kFaultFree);
  EXPECT_EQ(flight.level.vertical_kind, ProtectionLevel::kOneFault);
  EXPECT_LT(flight.largest_share, 1);
}

}  // namespace
}  // namespace tb::test
