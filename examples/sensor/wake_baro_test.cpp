#include <gtest/gtest.h>

#include <tb/estimate.hpp>
#include <tb/testing/rig.hpp>

namespace {

// `truebearing validate`, which ctest also runs, checks the Jacobians.
TEST(WakeBaro, HoldsTheHeightAgainstABiasedAccelerometer) {
  std::vector<tb::Imu> imu;
  std::vector<tb::Baro> baro;
  for (int i = 0; i < 3000; ++i) {
    imu.push_back({tb::test::ms(10) * i, {}, {0, 0, tb::kGravity + 0.1}});
    if (i % 10 == 0) baro.push_back({tb::test::ms(10) * i, 96000});
  }
  tb::test::Rig rig(R"(
    sensor = { imu0.plugin = "imu", baro0.plugin = "wake_baro" }
    estimator.main.plugin = "eskf")");
  const auto& estimates = rig.collect<tb::Estimate>("main.estimate");
  rig.feed("imu0", imu).feed("baro0", baro).run();
  ASSERT_FALSE(estimates.empty());
  EXPECT_NEAR(estimates.back().p_world_imu_m[2], 0, 0.5);  // the IMU alone says 45 m
}

}  // namespace
