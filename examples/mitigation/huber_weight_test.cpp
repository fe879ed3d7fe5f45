#include <gtest/gtest.h>

#include <tb/estimate.hpp>
#include <tb/testing/rig.hpp>

namespace {

/// Where a rising vehicle is put by one pose that is 10 m off.
double pull_m(const std::string& mitigation) {
  std::vector<tb::Pose> poses;
  poses.reserve(50);
  for (int i = 0; i < 50; ++i) poses.push_back({tb::test::ms(50) * i, {0, 0, 0.01 * i}});
  poses.back().p_frame_body_m[0] = 10;
  tb::test::Rig rig("sensor.vio.plugin = 'pose'\nestimator.main.plugin = 'position_filter'\n" +
                    mitigation);
  const auto& estimates = rig.collect<tb::Estimate>("main.estimate");
  rig.feed("vio", poses).run();
  return estimates.at(poses.size() - 1).p_world_imu_m[0];
}

TEST(HuberWeight, SoftensAnOutlier) {
  EXPECT_GT(pull_m(""), 5);
  EXPECT_LT(pull_m("mitigation.mine.plugin = 'huber_weight'"), 1);
}

}  // namespace
