#include <gtest/gtest.h>

#include <tb/testing/rig.hpp>

namespace {

TEST(MostAccused, ConvictsTheSensorThatTwoPairsShare) {
  tb::test::Rig rig;
  rig.use("airframes/sim_quadrotor")
      .use("strategies/navigate")
      .set("diagnosis.main.plugin='most_accused'");
  rig.set("source.sim={duration=50, fly_on='truth', sensors=['imu0', 'gnss0', 'baro0', 'mag0']}");
  rig.set(
      "fault.it={plugin='signal', kind='ramp', channel='baro0', fields='height', size=1, "
      "start=20}");
  const tb::kernel::Outcome outcome = rig.run();
  ASSERT_FALSE(outcome.faults.empty());
  EXPECT_EQ(outcome.faults.back().sensors.view(), "baro0");
}

}  // namespace
