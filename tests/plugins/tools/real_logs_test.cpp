#include <gmock/gmock.h>

#include "column.hpp"
#include "support/rig.hpp"

namespace tb::test {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;

const std::string kHeading = "log,sensor,start,end,kind\n";

/// A folder with two healthy recordings, one whose GNSS steps from 20 s to 30 s, and a note.
class RealLogs : public testing::Test {
 protected:
  void SetUp() override {
    scratch.write("logs/notes.mcap", "Battery 2 is weak.\n");
    fs::create_directories(scratch / "logs/june");
    record("one.mcap", "1", "0");
    record("june/two.mcap", "2", "0");
    record("bad.mcap", "3", "60");
    scratch.write("logs/labels.csv", kHeading + "bad.mcap,gnss0,20,30,glitch\n");
  }

  void record(const std::string& name, const char* seed, const std::string& step_m) {
    const fs::path config = scratch.write("flight.toml", R"(
source.sim = { duration = 45, fly_on = "truth", sensors = ["imu0", "gnss0", "baro0", "mag0"] }
estimator.main.plugin = "eskf"
sink.log = { plugin = "mcap", channels = ["imu0", "gnss0", "baro0", "mag0"] }
[fault.it]
plugin = "signal"
channel = "gnss0"
fields = "east"
start = 20
length = 10
size = )" + step_m);
    const Finished run =
        truebearing({"run", "sim_quadrotor", config, "--seed", seed, "--out", scratch / "made"});
    ASSERT_EQ(run.code, 0) << run.errors;
    fs::copy_file(scratch / "made/run.mcap", scratch / "logs" / name);
  }

  Finished field(Names words) {
    words.insert(words.begin(), {"compare", "field", "--data", scratch / "logs", "--seeds", "1",
                                 "--out", scratch / "out"});
    return truebearing(words);
  }

  [[nodiscard]] Names column(const std::string& name) const {
    return column_of(scratch / "out/results.csv", name);
  }

  Scratch scratch;
};

TEST_F(RealLogs, AreScoredByTheirLabelsAndGetFaultsOfTheirOwnIfHealthy) {
  const Finished study = field({"--only", "navigate"});
  ASSERT_EQ(study.code, 0) << study.errors;
  EXPECT_THAT(column("scenario"),
              ElementsAre("real/bad.mcap", "real/june/two.mcap", "real/notes.mcap", "real/one.mcap",
                          "injected/june/two.mcap", "injected/notes.mcap", "injected/one.mcap"));
  EXPECT_THAT(column("status"), ElementsAre("ok", "ok", "skipped", "ok", "ok", "skipped", "ok"));
  EXPECT_THAT(column("faults"), ElementsAre("1", "0", "", "0", "1", "", "1"));
  EXPECT_EQ(column("detected")[0], "1");
  EXPECT_NE(column("run_seed")[4], column("run_seed")[6]);
  EXPECT_NE(column("max_error")[4], "");  // against its own clean run
  EXPECT_THAT(study.out, HasSubstr("over 3 logs"));
  EXPECT_THAT(
      read_file(scratch / "out/tables.md"),
      AllOf(HasSubstr("| labelled glitch | navigate | 1 |"), HasSubstr("| labelled gnss0 |"),
            HasSubstr("| june/two.mcap | navigate | 1 |")));
  EXPECT_THAT(field({"--only", "navigate"}).errors, HasSubstr("5 runs, of which 5 were done"));
}

TEST_F(RealLogs, GainNoEvidenceFromMoreSeeds) {
  const auto rate_with = [&](const std::string& seeds) {
    const std::string out =
        field({"--only", "plain", "--only", "real", "--set", "scenario.real.seeds=" + seeds}).out;
    const std::size_t end = out.find('\n', out.find("plain"));
    return out.substr(out.rfind('[', end), end - out.rfind('[', end));
  };
  // No alarm in 45 + 45 + 28 s.
  EXPECT_THAT(rate_with("1"), testing::MatchesRegex(R"(\[0, 11[2-4]\])"));
  EXPECT_EQ(rate_with("3"), rate_with("1"));
}

TEST_F(RealLogs, NeedNoLabels) {
  fs::remove(scratch / "logs/labels.csv");
  const Finished study = field({"--only", "gate_only", "--only", "autopilot", "--only", "real"});
  ASSERT_EQ(study.code, 0) << study.errors;
  EXPECT_NE(column("false_alarms")[0], "0");
  EXPECT_THAT(study.out, HasSubstr("With no labels"));
  EXPECT_EQ(column("status")[1], "skipped");  // no autopilot wrote these
}

TEST_F(RealLogs, AreNotSkippedForAMistakeInALabelOrAStrategy) {
  for (const auto& [row, message] : std::vector<std::pair<std::string, std::string>>{
           {"bda.mcap,gnss0,20,30", "labels.csv:2: 'bda.mcap' is"},
           {"bad.mcap,gnss1,20,30", "labels.csv:2: bad.mcap has no sensor 'gnss1'"},
           {"bad.mcap,gnss0,2000,3000", "labels.csv:2: this fault lies outside"}}) {
    const fs::path labels = scratch.write("logs/labels.csv", kHeading + row);
    for (const Finished& refused :
         {field({"--only", "plain"}), truebearing({"run", scratch / "logs/bad.mcap", "--labels",
                                                   labels, "--out", scratch / "out"})}) {
      EXPECT_EQ(refused.code, 2) << row;
      EXPECT_THAT(refused.errors, HasSubstr(message));
      EXPECT_FALSE(fs::exists(scratch / "out"));
    }
  }
  fs::remove(scratch / "logs/labels.csv");
  const Finished typo = field({"--only", "navigate", "--set", "detector.jump.alfa=1"});
  EXPECT_EQ(typo.code, 2);
  EXPECT_THAT(typo.errors, HasSubstr("alfa: unknown key"));
}

TEST_F(RealLogs, GiveTheSameEstimateWithLabelsAsWithout) {
  const fs::path log = scratch / "logs/bad.mcap";
  const Finished with =
      truebearing({"run", log, "--labels", scratch / "logs/labels.csv", "--out", scratch / "with"});
  EXPECT_THAT(with.out, HasSubstr("1 of 1 faults detected"));
  EXPECT_THAT(read_file(scratch / "with/report.html"), HasSubstr(R"("kind":"glitch")"));
  EXPECT_THAT(truebearing({"run", log, "--out", scratch / "without"}).out,
              Not(HasSubstr("labels")));
  for (const char* file : {"trajectory.tum", "faults.csv"})
    EXPECT_TRUE(read_file(scratch / "with" / file) == read_file(scratch / "without" / file));
  EXPECT_THAT(truebearing({"run", scratch / "with/config.toml", "--out", scratch / "again"}).out,
              HasSubstr("1 of 1 faults detected"));
  EXPECT_THAT(truebearing({"run", scratch / "logs/one.mcap", "--labels",
                           scratch / "logs/labels.csv", "--out", scratch / "other"})
                  .out,
              HasSubstr("0 of 0 faults"));
}

}  // namespace
}  // namespace tb::test
