#include <gtest/gtest.h>

#include <tb/estimate.hpp>
#include <tb/testing/rig.hpp>

namespace {

TEST(SteadySpeed, FindsTheVelocityFromPositions) {
  std::vector<tb::Pose> poses;
  poses.reserve(101);
  for (int i = 0; i <= 100; ++i) poses.push_back({tb::test::ms(50) * i, {0.15 * i, 0, 2}});
  tb::test::Rig rig("sensor.vio.plugin = 'pose'\nestimator.main.plugin = 'steady_speed'");
  const auto& estimates = rig.collect<tb::Estimate>("main.estimate");
  rig.feed("vio", poses).run();
  ASSERT_FALSE(estimates.empty());
  EXPECT_NEAR(estimates.back().p_world_imu_m[0], 15, 1e-3);
  EXPECT_NEAR(estimates.back().v_world_imu_mps[0], 3, 1e-3);
}

}  // namespace
