#include <gtest/gtest.h>

#include <tb/estimate.hpp>
#include <tb/testing/rig.hpp>

namespace {

TEST(SpeedError, ScoresEachTruePoseThatHasAnEstimateBeforeIt) {
  using tb::test::ms;
  const tb::test::Scratch folder;
  tb::test::Rig rig("sink.mine.plugin = 'speed_error'");
  rig.feed<tb::Estimate>("main.estimate", {{.time_ns = ms(100), .v_world_imu_mps = {3, 4, 1}}});
  rig.feed<tb::Pose>("truth", {{.time_ns = 0, .v_frame_body_mps = {0, 0, 1}},
                               {.time_ns = ms(200), .v_frame_body_mps = {0, 0, 1}}});
  EXPECT_EQ(rig.run(folder / "").figures.at("scores").at("speed_error"), 5);
  EXPECT_TRUE(tb::test::read_file(folder / "speed_error.csv").ends_with(",5\n"));
}

}  // namespace
