// Whatever goes wrong while it writes, the cause is named and earlier output stays whole.

#include <gmock/gmock.h>
#include <unistd.h>

#include "support/rig.hpp"

namespace tb::test {
namespace {

using testing::AllOf, testing::HasSubstr;

class Mishaps : public testing::Test {
 protected:
  void SetUp() override {
    ASSERT_EQ(run({}).code, 0);
    earlier_ = contents();
    ASSERT_GE(earlier_.size(), 5);
  }

  /// Under `wrapper`, a command that starts the rest of its arguments.
  Finished run(Names wrapper, const std::string& duration_s = "40") {
    wrapper.insert(wrapper.end(),
                   {build_path("bin/truebearing"), "run", "euroc", "vio_guard", "--out", out_,
                    "--set", "source.flight={plugin='synthetic', duration=" + duration_s + "}"});
    return execute(wrapper);
  }

  static Names with_files_of_at_most(int blocks) {
    return {"sh", "-c", "ulimit -f " + std::to_string(blocks) + " && exec \"$@\"", "sh"};
  }

  std::map<std::string, std::string> contents() {
    std::map<std::string, std::string> files;
    for (const auto& file : fs::directory_iterator(out_)) {
      if (file.is_regular_file()) files[file.path().filename()] = read_file(file);
    }
    return files;
  }

  Scratch scratch_;
  fs::path out_ = scratch_ / "vol d'été 1";
  std::map<std::string, std::string> earlier_;
};

TEST_F(Mishaps, NoRoomAtAnyPointLeavesTheEarlierRun) {
  for (const int blocks : {2, 20, 200, 1000}) {
    const Finished finished = run(with_files_of_at_most(blocks), "50");
    EXPECT_EQ(finished.code, 1) << blocks;
    EXPECT_THAT(finished.errors, AllOf(HasSubstr("cannot write"), HasSubstr("File too large")));
    EXPECT_TRUE(contents() == earlier_) << blocks;
  }
}

TEST_F(Mishaps, AKillInMidWriteLeavesTheEarlierRunAndNoObstacle) {
  const std::string kill_once_it_writes = R"(
    folder=$1; shift; "$@" &
    until [ -s "$folder/.staging/trajectory.tum" ]; do sleep 0.01; done
    kill -KILL $! && wait $!)";
  EXPECT_EQ(run({"sh", "-c", kill_once_it_writes, "sh", out_}, "100000").code, 137);
  EXPECT_TRUE(contents() == earlier_);
  EXPECT_EQ(run({}).code, 0);
  EXPECT_FALSE(exists(out_ / ".staging"));
  EXPECT_GT(file_size(out_ / "interrupted-1/trajectory.tum"), 0U);
}

TEST_F(Mishaps, AnUnwritableFolderIsRefusedBeforeTheRun) {
  permissions(out_, fs::perms::owner_write, fs::perm_options::remove);
  const Finished finished =
      run(geteuid() == 0 ? Names{"setpriv", "--bounding-set=-dac_override"} : Names{});
  permissions(out_, fs::perms::owner_write, fs::perm_options::add);
  EXPECT_EQ(finished.code, 2);
  EXPECT_THAT(finished.errors, HasSubstr(out_.string() + ": Permission denied"));
  EXPECT_TRUE(contents() == earlier_);
}

TEST_F(Mishaps, AFullStandardOutputIsAFailure) {
  const Finished finished =
      execute({"sh", "-c", "exec \"$0\" plugins cusum >/dev/full", build_path("bin/truebearing")});
  EXPECT_EQ(finished.code, 1);
  EXPECT_THAT(finished.errors, HasSubstr("No space left"));
}

TEST_F(Mishaps, APathThatCannotExistIsBadUsage) {
  const std::string name(300, 'x');
  const fs::path study =
      scratch_.write("study.toml", "configs = ['" + name + ".toml']\n[scenario.a]\n[strategy.b]");
  for (const Names& words :
       {Names{"compare", name}, Names{"compare", study, "--out", scratch_ / "out"},
        Names{"new", "detector", "a", "--out", name}}) {
    const Finished finished = truebearing(words);
    EXPECT_EQ(finished.code, 2) << finished.errors;
    EXPECT_THAT(finished.errors, testing::ContainsRegex("xxx.*File name too long"));
  }
}

TEST_F(Mishaps, AStudyThatRanOutOfRoomFinishesOnceThereIsSome) {
  const fs::path study = scratch_.write("étude 1.toml", R"(
    seeds = 2
    configs = ["euroc"]
    scenario.a.source.flight = { plugin = "synthetic", duration = 5 }
    strategy.b.configs = ["vio_guard"])");
  const auto compare = [&](Names words, const std::string& out) {
    words.insert(words.end(),
                 {build_path("bin/truebearing"), "compare", study, "--out", scratch_ / out});
    return execute(words);
  };
  ASSERT_EQ(compare({}, "roomy").code, 0);
  for (const int blocks : {3, 100}) {
    const Finished finished = compare(with_files_of_at_most(blocks), "cramped");
    EXPECT_EQ(finished.code, 1) << blocks;
    EXPECT_THAT(finished.errors, HasSubstr("File too large"));
  }
  ASSERT_EQ(compare({}, "cramped").code, 0);
  EXPECT_EQ(read_file(scratch_ / "cramped/results.csv"), read_file(scratch_ / "roomy/results.csv"));
}

}  // namespace
}  // namespace tb::test
