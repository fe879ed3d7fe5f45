#include <gtest/gtest.h>

#include <tb/estimate.hpp>
#include <tb/random.hpp>
#include <tb/testing/rig.hpp>

namespace {

/// On 20 s of unit noise, with a bias from 10 s on.
std::vector<tb::FaultEvent> faults_with(double bias) {
  tb::Random random(1);
  std::vector<tb::Innovation> innovations;
  for (int i = 0; i < 400; ++i) {
    tb::Innovation it{.time_ns = tb::test::ms(50) * i, .rows = 1, .row_axes = {TB_AXIS_X}};
    it.residual[0] = random.normal() + (i >= 200 ? bias : 0);
    it.covariance[0][0] = 1;
    innovations.push_back(it);
  }
  tb::test::Rig rig("detector.mine = { plugin = 'window_mean', watch = 'vio' }");
  return rig.feed("vio", innovations).run().faults;
}

TEST(WindowMean, IsQuietOnNoise) { EXPECT_TRUE(faults_with(0).empty()); }

TEST(WindowMean, FindsABiasOfTwoSigmas) {
  const auto faults = faults_with(2);
  ASSERT_FALSE(faults.empty());
  EXPECT_NEAR(tb::to_seconds(faults[0].time_ns), 11, 1);
}

}  // namespace
