#include <gtest/gtest.h>

#include <tb/testing/rig.hpp>

namespace {

TEST(TaggedLog, IsRecognisedAndConvertsFramesAndUnits) {
  const tb::test::Scratch folder;
  tb::test::Rig rig;
  rig.config.add_input(folder.write("a", "# tagged_log 1\nIMU 5 1 2 3 0 0 -9\nPOS 7 1 2 -3\n"));
  const auto& imu = rig.collect<tb::Imu>("imu0");
  const auto& poses = rig.collect<tb::Pose>("vio");
  rig.run();
  EXPECT_EQ(imu.at(0).time_ns, tb::test::ms(5));
  EXPECT_EQ(imu.at(0).gyro_radps, (tb::Triple{1, -2, -3}));
  EXPECT_EQ(poses.at(0).p_frame_body_m, (tb::Triple{2, 1, 3}));
}

TEST(TaggedLog, NamesABadLine) {
  const tb::test::Scratch folder;
  tb::test::Rig rig;
  rig.config.add_input(folder.write("a", "# tagged_log 1\nPOS 7 1 two 3\n"));
  EXPECT_TRUE(rig.run().failure.ends_with("a:2: a number is missing or too large"));
}

}  // namespace
