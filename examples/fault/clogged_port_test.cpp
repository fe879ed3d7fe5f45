#include <gtest/gtest.h>

#include <tb/testing/rig.hpp>

namespace {

TEST(CloggedPort, TurnsAStepIntoAnExponential) {
  std::vector<tb::Baro> samples;
  samples.reserve(31);
  for (int i = 0; i <= 30; ++i) samples.push_back({tb::test::ms(100) * i, i <= 10 ? 1e5 : 9e4});
  tb::test::Rig rig("fault.mine = { plugin = 'clogged_port', size = 2, start = 0.5 }");
  const auto& heard = rig.collect<tb::Baro>("baro0");
  rig.feed("baro0", samples).run();
  ASSERT_EQ(heard.size(), samples.size());
  EXPECT_NEAR(heard.back().pressure_pa, 9e4 + (1e4 * std::exp(-1)), 1e-3);
}

}  // namespace
