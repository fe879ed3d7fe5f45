#include <gmock/gmock.h>

#include "support/rig.hpp"

namespace tb::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;

class Command : public testing::Test {
 protected:
  Finished run(const Names& more, const std::string& folder = "out") {
    Names arguments{"run",
                    "euroc",
                    "vio_guard",
                    "--set",
                    "source.flight={plugin='synthetic', fault='jump', duration=40}",
                    "--out",
                    scratch / folder};
    arguments.insert(arguments.end(), more.begin(), more.end());
    return truebearing(arguments);
  }
  std::string read(const std::string& name) { return read_file(scratch / name); }

  Scratch scratch;
  Names thrower{"--plugin-path", build_path("tests/odd_plugins"), "--set",
                "detector.odd.plugin=thrower"};
};

TEST_F(Command, WritesTheRunFolderAndSaysWhatHappened) {
  const Finished finished = run({"--record", "vio"}, "a folder/é");
  ASSERT_EQ(finished.code, 0) << finished.errors;
  EXPECT_THAT(finished.out, AllOf(HasSubstr("vio failed 30.05 s"), HasSubstr("re-anchored"),
                                  HasSubstr("report.html")));
  EXPECT_THAT(read("a folder/é/faults.csv"),
              testing::StartsWith("time,event,sensor,kind,detector,statistic,threshold,onset\n30."
                                  "050000000,raised,vio,jump,jump,"));
  EXPECT_THAT(read("a folder/é/summary.json"),
              AllOf(HasSubstr("\"format_version\": 1"), HasSubstr("ate_rmse")));
  EXPECT_THAT(read("a folder/é/channels/vio.csv"), testing::StartsWith("time,p_x,p_y,p_z,q_x"));
}

TEST_F(Command, GivesTheSameVerdictsEverywhere) {
  const std::string table = scratch.write("baro.csv", "time,pressure\n1,101325\n2,101324\n");
  const Finished finished = run({"--input", "baro1=" + table});
  EXPECT_THAT(finished.out, HasSubstr("\nRecovered: vio.\nHealthy: imu0.\n"
                                      "Unchecked: baro1 (no sensor model or test reads it).\n"));
  EXPECT_THAT(read("out/summary.json"),
              testing::ContainsRegex(R"("baro1": \{[^}]*"verdict": "unchecked")"));
  EXPECT_THAT(read("out/report.html"),
              HasSubstr(R"({"verdict":"unchecked","checked":[],"sensor":"baro1")"));
}

TEST_F(Command, NeverSaysNoFaultOfARunThatCheckedNothing) {
  EXPECT_THAT(
      truebearing({"run", "euroc", "--set", "estimator.main.plugin=eskf", "--set",
                   "source.flight={plugin='synthetic', duration=5}", "--out", scratch / "out"})
          .out,
      AllOf(HasSubstr("No sensor was checked"), Not(HasSubstr("No sensor fault"))));
}

TEST_F(Command, RepeatsFromTheSavedConfig) {
  ASSERT_EQ(run({"--seed", "5"}).code, 0);
  ASSERT_EQ(run({}, "other").code, 0);
  ASSERT_EQ(truebearing({"run", scratch / "out/config.toml", "--out", scratch / "again"}).code, 0);
  for (const std::string name :
       {"/trajectory.tum", "/faults.csv", "/config.toml", "/report.html"}) {
    EXPECT_TRUE(read("out" + name) == read("again" + name)) << name;
    EXPECT_FALSE(read("out" + name) == read("other" + name)) << name;
  }
}

TEST_F(Command, WritesNothingAfterAMistake) {
  EXPECT_EQ(run({"--set", "detector.jump.alpha=7"}).code, 2);
  EXPECT_EQ(run({"--input", "odom=missing.txt"}).code, 2);
  EXPECT_EQ(run({"--no-such-flag"}).code, 2);
  EXPECT_EQ(truebearing({"run", "--out", scratch / "out"}).code, 2);
  EXPECT_FALSE(fs::exists(scratch / "out"));
  scratch.write("file", "mine");
  EXPECT_THAT(run({}, "file").errors, HasSubstr("cannot write into"));
  EXPECT_EQ(read("file"), "mine");
}

TEST_F(Command, NamesAPluginThatThrowsAndKeepsWhatWasComputed) {
  const Finished finished = run(thrower);
  EXPECT_EQ(finished.code, 1);
  EXPECT_THAT(finished.errors,
              HasSubstr("detector.odd (plugin 'thrower') failed: ran out of luck"));
  EXPECT_THAT(read("out/trajectory.tum"), HasSubstr("\n5.000000000 "));
  EXPECT_THAT(read("out/summary.json"), HasSubstr("\"failed\""));
}

TEST_F(Command, ReplacesAnEarlierRunWholeOrNotAtAll) {
  ASSERT_EQ(run({"--record", "vio"}).code, 0);
  scratch.write("out/notes.txt", "mine");
  const std::string earlier = read("out/trajectory.tum");
  ASSERT_EQ(run(thrower).code, 1);
  EXPECT_TRUE(read("out/trajectory.tum") == earlier);
  EXPECT_TRUE(fs::exists(scratch / "out/partial/trajectory.tum"));
  EXPECT_EQ(run({"--input", "odom=" + (scratch / "out/trajectory.tum").string()}).code, 2);

  ASSERT_EQ(run({"--seed", "1"}).code, 0);
  EXPECT_FALSE(fs::exists(scratch / "out/channels/vio.csv"));
  EXPECT_EQ(read("out/notes.txt"), "mine");
}

TEST_F(Command, ValidatesConfigsBeforeTheyHaveInputs) {
  EXPECT_THAT(truebearing({"validate", "euroc", "vio_guard"}).out, HasSubstr("imu0, vio"));
  EXPECT_EQ(truebearing({"validate", "euroc", "ibrahimov_detector"}).code, 0);
  EXPECT_EQ(
      truebearing({"validate", "euroc", "vio_guard", "--set", "detector.jump.watch=main.vo.pose"})
          .code,
      2);
}

TEST_F(Command, InspectsATable) {
  const fs::path table = scratch.write("t.csv", "time,range\n0,1\n0.1,1\n0.2,1\n2,1\n");
  EXPECT_THAT(truebearing({"inspect", table}).out,
              AllOf(HasSubstr("range0"), HasSubstr("1, up to 1.80 s")));
  EXPECT_THAT(truebearing({"inspect", table, "--json"}).out, HasSubstr("\"count\": 4"));
  EXPECT_THAT(truebearing({"run", table, "--out", scratch / "out"}).errors,
              HasSubstr("found range0, but no IMU"));
}

TEST_F(Command, ReadsBackTheChannelsThatItRecorded) {
  truebearing({"run", "sim_quadrotor", "gate_only", "-s", "source.sim.duration=2", "-r", "gnss0",
               "--out", scratch / "first"});
  truebearing({"run", "-i", "gnss0=" + (scratch / "first/channels/gnss0.csv").string(), "-r",
               "gnss0", "--out", scratch / "second"});
  const std::string first = read_file(scratch / "first/channels/gnss0.csv");
  EXPECT_THAT(first, HasSubstr(",0.827"));
  EXPECT_EQ(read_file(scratch / "second/channels/gnss0.csv"), first);
}

TEST_F(Command, HasAReferenceThatIsUpToDate) {
  const std::string reference = read_file(source_path("docs/plugins.md"));
  std::istringstream lines(truebearing({"plugins", "--markdown"}).out);
  int count = 0;
  for (std::string line; std::getline(lines, line); ++count) {
    ASSERT_NE(reference.find(line), std::string::npos)
        << line << "\nRun: truebearing plugins --markdown > docs/plugins.md";
  }
  EXPECT_GT(count, 100);
}

TEST_F(Command, DescribesPlugins) {
  EXPECT_THAT(truebearing({"--version"}).out, testing::StartsWith("truebearing "));
  EXPECT_THAT(truebearing({"plugins"}).out, HasSubstr("chi_squared"));
  EXPECT_THAT(truebearing({"plugins", "table"}).out, HasSubstr("path = (required)"));
  EXPECT_THAT(truebearing({"plugins", "stuk"}).errors, HasSubstr("did you mean 'stuck'?"));
}

}  // namespace
}  // namespace tb::test
