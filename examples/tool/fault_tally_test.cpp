#include <gtest/gtest.h>

#include <tb/testing/rig.hpp>

namespace {

TEST(FaultTally, CountsWhatWasRaisedInEveryRun) {
  const tb::test::Scratch folder;
  folder.write("a/faults.csv", "time,event,sensor,kind\n1,raised,vio,jump\n2,cleared,vio,jump\n");
  folder.write("b/faults.csv", "time,event,sensor,kind\n1,raised,vio,jump\n3,raised,mag0,bias\n");
  EXPECT_EQ(tb::test::truebearing({"fault_tally", folder / ""}).out, "mag0 1\nvio 2\n");
  EXPECT_EQ(tb::test::truebearing({"fault_tally", folder / "none"}).code, 2);
}

}  // namespace
