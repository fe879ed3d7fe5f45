// A run or a study replaces only what one wrote, and goes on working after a move.

#include <gmock/gmock.h>

#include "support/rig.hpp"

namespace tb::test {
namespace {

using testing::AllOf, testing::HasSubstr;

class UsersFiles : public testing::Test {
 protected:
  Finished run(const Names& more = {}, const std::string& out = "out") {
    Names words{"run",
                "euroc",
                "vio_guard",
                "--set",
                "source.flight.plugin=synthetic",
                "--out",
                scratch / out,
                "--set",
                "source.flight.duration=3"};
    words.insert(words.end(), more.begin(), more.end());
    return truebearing(words);
  }

  Finished compare(const std::string& folder = ".") {
    scratch.write(folder + "/baro.csv", "time,pressure\n0,100000\n1,100001\n");
    scratch.write(folder + "/own.toml", "detector.d = {plugin = 'stuck', watch = 'baro0'}");
    const fs::path study =
        scratch.write(folder + "/study.toml",
                      "scenario.a.inputs.baro0 = 'baro.csv'\nstrategy.b.configs = 'own.toml'");
    return truebearing({"compare", study, "--out", scratch / folder / "out"});
  }

  std::map<fs::path, std::string> contents() {
    std::map<fs::path, std::string> files;
    for (const auto& file : fs::recursive_directory_iterator(scratch / "out")) {
      files[file] = file.is_regular_file() ? read_file(file) : "";
    }
    return files;
  }

  void expect_refusal(const std::function<Finished()>& command, const std::string& cause) {
    const auto before = contents();
    const Finished finished = command();
    EXPECT_EQ(finished.code, 2) << cause;
    EXPECT_THAT(finished.errors, HasSubstr(cause));
    EXPECT_TRUE(contents() == before) << cause;
  }

  Scratch scratch;
};

TEST_F(UsersFiles, ARunIsRefusedOverAnyFileThatNoRunWrote) {
  for (const std::string name : {"config.toml", "trajectory.tum", "report.html", "channels",
                                 "channels/vio.csv", "mav0/imu0/data.csv"}) {
    scratch.write("out/" + name, "# mine\n");
    expect_refusal([&] { return run({"-r", "vio", "-s", "sink.copy.plugin=euroc"}); },
                   "out/" + name.substr(0, name.find('/')));
    fs::remove_all(scratch / "out");
  }
  scratch.write("out/notes.txt", "mine");
  scratch.write("out/summary.json", R"({"format_version": 1, "files": ["notes.txt"]})");
  expect_refusal([&] { return run(); }, "summary.json would be replaced, and no earlier run");
}

TEST_F(UsersFiles, AResultThatTheUserEditedIsTheirs) {
  ASSERT_EQ(run({"-r", "vio"}).code, 0);
  scratch.write("out/channels/vio.csv", "mine");
  ASSERT_EQ(run().code, 0);
  EXPECT_EQ(read_file(scratch / "out/channels/vio.csv"), "mine");
  scratch.write("out/faults.csv", "mine");
  expect_refusal([&] { return run(); }, "faults.csv would be replaced, and it has been changed");
}

TEST_F(UsersFiles, AFileThatASinkMakesLateSendsTheResultsElsewhere) {
  scratch.write("out/input_hash.txt", "mine");
  scratch.write("out/partial/faults.csv", "mine");
  const Finished finished = run({"-s", "sink.hash={plugin='input_hash', channels=['vio']}"});
  EXPECT_EQ(finished.code, 1);
  EXPECT_THAT(finished.errors, AllOf(HasSubstr("input_hash.txt would be"), HasSubstr("partial-2")));
  EXPECT_EQ(read_file(scratch / "out/input_hash.txt"), "mine");
  EXPECT_EQ(read_file(scratch / "out/partial/faults.csv"), "mine");
  EXPECT_TRUE(exists(scratch / "out/partial-2/trajectory.tum"));
}

TEST_F(UsersFiles, ARecordingIsNotReplacedWhileItIsTheInput) {
  ASSERT_EQ(run({"-s", "sink.copy.plugin=euroc"}).code, 0);
  for (const std::string input : {"out/mav0", "out"}) {
    expect_refusal(
        [&] {
          return truebearing(
              {"run", "euroc", "vio_guard", scratch / input, "--out", scratch / "out"});
        },
        "is an input");
  }
  for (int time = 0; time < 2; ++time) {
    EXPECT_EQ(
        truebearing({"run", "euroc", "vio_guard", scratch / "out", "--out", scratch / "out/below"})
            .code,
        0);
  }
}

TEST_F(UsersFiles, AFolderOfTheFirstReleaseRepeatsInPlace) {
  ASSERT_EQ(run({"-r", "vio"}).code, 0);
  const std::string summary = R"({"format_version": 1, "truebearing": "0.1.0", "plugins": {},
      "files": ["old.csv", "channels/vio.csv", "config.toml", "faults.csv", "report.html",
                "trajectory.tum", "../outside.csv"]})";
  const Names again{"run", scratch / "out/config.toml", "--out", scratch / "out"};
  scratch.write("out/summary.json", summary);
  scratch.write("out/old.csv", "outdated");
  scratch.write("outside.csv", "mine");
  for (int time = 0; time < 2; ++time) EXPECT_EQ(truebearing(again).code, 0);
  EXPECT_FALSE(exists(scratch / "out/old.csv"));
  EXPECT_TRUE(exists(scratch / "outside.csv"));

  scratch.write("out/summary.json", summary);
  scratch.write("out/config.toml", "# Tuned in June.\n" + read_file(scratch / "out/config.toml"));
  expect_refusal([&] { return truebearing(again); }, "config.toml would be replaced");
}

TEST_F(UsersFiles, AStudyKeepsTheUsersTablesAndARunKeepsOutOfIt) {
  for (const std::string name : {"results.csv", "tables.tex", "format_version"}) {
    scratch.write("out/" + name, "mine");
    expect_refusal([&] { return compare(); }, name + " would be replaced, and truebearing did not");
    fs::remove(scratch / "out" / name);
  }
  ASSERT_EQ(compare().code, 0);
  expect_refusal([&] { return run(); }, "holds a study");
  fs::remove(scratch / "out/.written");  // as the first release left it
  ASSERT_EQ(compare().code, 0);
  scratch.write("out/tables.tex", "polished");
  expect_refusal([&] { return compare(); },
                 "tables.tex would be replaced, and it has been changed");
}

TEST_F(UsersFiles, AMovedStudyResumes) {
  ASSERT_EQ(compare("here").code, 0);
  fs::rename(scratch / "here", scratch / "there");
  EXPECT_THAT(compare("there").errors, HasSubstr("1 runs, of which 1 were done before"));
}

TEST_F(UsersFiles, AMovedRunFindsItsInputsByTheirHashes) {
  const fs::path table = scratch.write("here/logs/baro.csv", "time,pressure\n1,101325\n2,101324\n");
  ASSERT_EQ(run({"-i", "baro1=" + table.string()}, "here/runs/first").code, 0);
  fs::rename(scratch / "here", scratch / "there");
  scratch.write("there/runs/baro.csv", "time,pressure\n1,5\n2,5\n");
  const Names again{"run", scratch / "there/runs/first/config.toml", "--out", scratch / "out"};
  ASSERT_EQ(truebearing(again).code, 0);
  EXPECT_THAT(read_file(scratch / "out/config.toml"), HasSubstr("there/logs/baro.csv"));
  fs::remove(scratch / "there/logs/baro.csv");
  EXPECT_THAT(truebearing(again).errors, HasSubstr("here/logs/baro.csv cannot be read"));
}

TEST(ShippedConfig, IsFoundByThePathThatARunPrints) {
  EXPECT_EQ(truebearing({"validate", "airframes/fixed_wing.toml", "strategies/navigate.toml"}).code,
            0);
}

}  // namespace
}  // namespace tb::test
