#include <gmock/gmock.h>

#include <csignal>
#include <set>

#include "column.hpp"
#include "support/rig.hpp"

namespace tb::test {
namespace {

using testing::AllOf;
using testing::Each;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;

const std::string kFlights = R"(seeds = 2
configs = "euroc"
source.flight = { plugin = "synthetic", duration = 12 }
[scenario.healthy]
[scenario.jump]
fault.it = { plugin = "signal", kind = "step", channel = "vio", fields = "east", start = 8, size = 2 }
[strategy.guard]
configs = "vio_guard"
)";
const std::string kPaper = "[strategy.paper]\nconfigs = 'ibrahimov_detector'\n";

class Compare : public testing::Test {
 protected:
  Finished compare(const std::string& study, const std::string& out = "out",
                   const char* jobs = "2") {
    return truebearing({"compare", scratch.write("study.toml", study), "--out", scratch / out,
                        "--jobs", jobs, "--plugin-path", build_path("tests/tool_plugins"),
                        "--plugin-path", scratch / ""});
  }

  [[nodiscard]] Names column(const std::string& name) const {
    return column_of(scratch / "out/results.csv", name);
  }

  /// The page after its scripts have run, without them.
  std::string draw(const fs::path& page) {
    const Finished browser =
        execute({"chromium", "--headless", "--no-sandbox", "--disable-gpu", "--no-first-run",
                 "--disable-background-networking", "--disable-component-update",
                 "--host-resolver-rules=MAP * ~NOTFOUND", "--enable-logging=stderr",
                 "--user-data-dir=" + (scratch / "browser").string(), "--dump-dom", page});
    EXPECT_THAT(browser.errors, Not(HasSubstr(":CONSOLE")));
    return browser.out.substr(std::min(browser.out.rfind("</script>"), browser.out.size()));
  }

  Scratch scratch;
};

TEST_F(Compare, GivesEveryStrategyTheSameSamplesOnAnyNumberOfJobs) {
  ASSERT_EQ(compare(kFlights + kPaper).code, 0);
  ASSERT_EQ(compare(kFlights + kPaper, "single", "1").code, 0);
  const std::string results = read_file(scratch / "out/results.csv");
  EXPECT_EQ(results, read_file(scratch / "single/results.csv"));
  EXPECT_TRUE(results.starts_with(
      "scenario,seed,strategy,variant,status,input_hash,ate_rmse,z_rmse,max_error,drift_percent,"
      "faults,detected,isolated,false_alarms,delay,time_to_alert,misleading_share,touchdown_"
      "speed,"));
  const Names hashes = column("input_hash");
  ASSERT_EQ(hashes.size(), 8);
  for (std::size_t i = 0; i < 8; i += 2) EXPECT_EQ(hashes[i], hashes[i + 1]);
  EXPECT_EQ(std::set(hashes.begin(), hashes.end()).size(), 4);
  EXPECT_EQ(column("detected")[0], "");
  EXPECT_EQ(column("detected")[4], "1");
}

TEST_F(Compare, HashesTheWorldInClosedLoopAndWarnsOfAStrategyThatChangesIt) {
  const Finished study = compare(R"(configs = ["sim_quadrotor", "vio_guard"]
source.sim.duration = 8
[scenario.flight]
[strategy.tuned]
sweep.sensor.vio.position_noise = [0.04, 0.4]
[strategy.calm]
source.sim.wind.speed = 0)");
  const Names hashes = column("input_hash");
  EXPECT_THAT(hashes, ElementsAre(hashes.at(1), hashes.at(0), Not(hashes.at(0))));
  EXPECT_NE(column("ate_rmse")[0], column("ate_rmse")[1]);
  EXPECT_EQ(column("variant")[1], "sensor.vio.position_noise=0.4");
  EXPECT_THAT(study.errors, HasSubstr("strategy 'calm': its input differs"));
}

TEST_F(Compare, MarksRunsThatCrashHangOrDiverge) {
  const Finished study = compare(R"(timeout = 3
configs = ["euroc", "vio_guard"]
source.flight = { plugin = "synthetic", duration = 5 }
[scenario.flight]
[strategy.crash]
detector.w.plugin = "wrecker"
[strategy.hang]
detector.w = { plugin = "wrecker", how = "hang" }
[strategy.diverge]
sink.score.divergence = 1e-6
[strategy.sound])");
  EXPECT_EQ(study.code, 0) << study.errors;
  EXPECT_THAT(column("status"), ElementsAre("crashed", "timeout", "diverged", "ok"));
  EXPECT_THAT(study.out, AllOf(HasSubstr("1, 1 crashed"), HasSubstr("1, 1 timeout")));
}

TEST_F(Compare, DoesNotCallItDivergenceToLeaveASensorThatHasFailed) {
  compare(R"(configs = "sim_quadrotor"
curves = false
source.sim = { duration = 22, fly_on = "truth", sensors = ["imu0", "vio"] }
[scenario.jump]
fault.it = { plugin = "signal", channel = "vio", fields = "east", start = 15, size = 500 }
[strategy.rejects]
configs = "gate_only"
[strategy.follows]
estimator.main.plugin = "eskf")");
  EXPECT_THAT(column("status"), ElementsAre("ok", "diverged"));
}

TEST_F(Compare, TabulatesAPluginsScoresAndCountsRunsThatNeverLand) {
  const Finished study = compare(R"(configs = ["sim_quadrotor", "vio_guard"]
source.sim.duration = 5
rank_by = "touchdown_tilt"
scores = ["touchdown_tilt", "distance_flown"]
[scenario.flight]
[strategy.guard])");
  EXPECT_THAT(study.out, AllOf(HasSubstr("1, 1 with no touchdown"), HasSubstr("distance_flown")));
  EXPECT_THAT(study.errors, HasSubstr("no run has the score 'touchdown_tilt'"));
}

TEST_F(Compare, ResumesAfterItIsKilled) {
  const std::string study = kFlights + "[scenario.last]\ndetector.w = {plugin = 'wrecker', " +
                            "how = 'kill_parent', unless = 'spare'}\n";
  ASSERT_EQ(compare(study, "out", "1").code, 128 + SIGKILL);
  scratch.write("spare", "");
  EXPECT_THAT(compare(study).errors, HasSubstr("6 runs, of which 4 were done before"));
  ASSERT_EQ(compare(study, "whole").code, 0);
  EXPECT_THAT(column("status"), Each("ok"));
  EXPECT_EQ(read_file(scratch / "out/results.csv"), read_file(scratch / "whole/results.csv"));
}

TEST_F(Compare, RerunsWhatAConfigAnInputOrAPluginChanged) {
  const std::string study = R"([scenario.logs]
inputs.baro0 = "logs/*.csv"
[strategy.own]
configs = "own.toml"
[strategy.other]
configs = "other.toml")";
  const std::string table = "time,pressure\n0,100000\n1,100001\n";
  const std::string own = "[detector.d]\nplugin = 'timeout'\nwatch = 'baro0'\n";
  scratch.write("logs/a.csv", table);
  scratch.write("logs/b.csv", table);
  scratch.write("own.toml", own);
  scratch.write("other.toml", "detector.d = {plugin = 'stuck', watch = 'baro0'}");
  const auto kept = [&](const char* count) {
    EXPECT_THAT(compare(study).errors, HasSubstr(std::string("4 runs, of which ") + count));
  };
  kept("0");
  EXPECT_EQ(column("scenario").at(2), "logs/logs/b.csv");
  scratch.write("own.toml", own + "# a comment changes nothing");
  kept("4");
  scratch.write("own.toml", own + "limit = 7");
  kept("2");
  scratch.write("logs/b.csv", table + "2,100002\n");
  kept("2");
  const std::string library = "tb_detector_stuck.so";
  scratch.write(library, read_file(build_path("lib/truebearing/" + library)) + "rebuilt");
  kept("2");
}

TEST_F(Compare, RefusesAWrongStudyBeforeAnyRun) {
  const std::vector<std::pair<std::string, std::string>> mistakes{
      {"seedz = 1\n" + kFlights, "study.toml:1: seedz: unknown key; did you mean 'seeds'?"},
      {"format_version = 2\n" + kFlights, "this release reads only 1"},
      {"timeout = -1\n" + kFlights, "study.toml:1: timeout: expected a number"},
      {"rank_by = 'ate'\n" + kFlights, "'ate' is no standard score"},
      {kFlights + "detector.jump.alfa = 1", "study.toml:9: detector.jump.alfa: unknown key"},
      {kFlights + "sweep.detector.jump.alpha = [0.1, 7]",
       "study.toml:9: detector.jump.alpha: 7 is"},
      {kFlights + "sweep.detector.jump.alpha = [0.1, 0.1]", "the same value twice"},
      {kFlights + "[scenario.real]\nlog = 'logs/*.ulg'", "'logs/*.ulg' matches nothing"},
      {"[scenario.a]", "a study needs a [strategy.NAME]"}};
  for (const auto& [study, message] : mistakes) {
    const Finished refused = compare(study);
    EXPECT_EQ(refused.code, 2) << message;
    EXPECT_THAT(refused.errors, HasSubstr(message));
    EXPECT_FALSE(fs::exists(scratch / "out"));
  }
}

const std::string kOddStrategy =
    "[strategy.'=</script><img src=x>|\\x_%']\nconfigs = 'ibrahimov_detector'\n";

TEST_F(Compare, KeepsNamesAsText) {
  ASSERT_EQ(compare(kFlights + kOddStrategy).code, 0);
  EXPECT_EQ(column("strategy").at(1), "'=</script><img src=x>|\\x_%");
  EXPECT_THAT(read_file(scratch / "out/tables.md"), HasSubstr(R"(\<img src=x\>\|\\x\_%)"));
  EXPECT_THAT(read_file(scratch / "out/tables.tex"),
              HasSubstr(R"(\textbar{}\textbackslash{}x\_\%)"));
  EXPECT_THAT(read_file(scratch / "out/report.html"), Not(HasSubstr("<img")));
}

TEST_F(Compare, WritesLatexThatCompilesAndFitsTheArticlePage) {
  ASSERT_EQ(compare(kFlights + kOddStrategy + R"([strategy."χ² gate ≥ 3σ"]
configs = "vio_guard"
[strategy."Åke's Łódź ę 卡尔曼 🚁"]
configs = "vio_guard"
sweep.detector.jump.threshold_scale = [0.123456789])")
                .code,
            0);
  const std::string tables = read_file(scratch / "out/tables.tex");
  EXPECT_THAT(tables, AllOf(HasSubstr(R"($\chi$$^2$ gate $\geq$ 3$\sigma$)"), HasSubstr("[U+5361]"),
                            HasSubstr("ATE (m)"), Not(HasSubstr("max\\_error"))));
  if (execute({"sh", "-c", "command -v pdflatex"}).code != 0) GTEST_SKIP() << "no pdflatex";
  const fs::path paper =
      scratch.write("paper.tex", R"(\documentclass{article}\usepackage{booktabs}\begin{document})" +
                                     tables + "\\end{document}");
  const Finished latex =
      execute({"pdflatex", "-interaction=nonstopmode", "-output-directory", scratch / "", paper});
  EXPECT_EQ(latex.code, 0) << latex.out;
  EXPECT_THAT(latex.out, Not(testing::AnyOf(HasSubstr("Overfull"), HasSubstr("too large"))));
}

TEST_F(Compare, GivesANullFaultAnAreaOfOneHalf) {
  // The fault does nothing, but its window is long and the statistics grow after take-off.
  const Finished study = compare(R"(seeds = 16
configs = "sim_quadrotor"
source.sim = { duration = 45, fly_on = "truth", sensors = ["imu0", "gnss0", "baro0", "mag0"] }
[scenario.null]
fault.it = { plugin = "signal", channel = "gnss0", fields = "east", start = [15, 25], size = 0 }
[strategy.guard]
configs = "navigate")");
  std::istringstream row(study.out.substr(study.out.find("guard", study.out.find("ROC area"))));
  std::string name;
  char mark = 0;
  double area = 0;
  double low = 1;
  double high = 0;
  row >> name >> area >> mark >> low >> mark >> high;
  EXPECT_LT(low, 0.5) << study.out;
  EXPECT_GT(high, 0.5);
  EXPECT_EQ(area, 0.5);
}

TEST_F(Compare, CallsATieATie) {
  const Finished study = compare(kFlights + "[strategy.twin]\nconfigs = 'vio_guard'");
  EXPECT_THAT(study.out, testing::ContainsRegex("guard +1= .*twin +1= .*guard vs twin +0 tie"));
}

TEST_F(Compare, TakesSettingsAndStrategiesFromTheCommandLine) {
  const fs::path study = scratch.write("study.toml", kFlights + kPaper);
  const fs::path mine = scratch.write("mine.toml", "estimator.main.plugin = 'eskf'");
  const auto with = [&](Names words) {
    words.insert(words.begin(), {"compare", study, "--out", scratch / "out"});
    return truebearing(words);
  };
  const Finished done =
      with({"--set", "seeds=1", "--set", "rank_by=f1", "--set", "source.flight.duration=10",
            "--set", "scenario.jump.limits.delay=1", "--add", mine, "--only", "mine", "--only",
            "guard", "--only", "jump"});
  EXPECT_THAT(done.out, HasSubstr("by f1")) << done.errors;
  EXPECT_THAT(column("strategy"), ElementsAre("guard", "mine"));
  EXPECT_THAT(column("within_limits"), ElementsAre("1", "0"));
  EXPECT_THAT(read_file(scratch / "out/timing.csv"), testing::ContainsRegex(",ok,(10|9.99)"));
  EXPECT_THAT(with({"--set", "seedz=1"}).errors, HasSubstr("--set seedz=1: seedz: unknown key"));
  EXPECT_THAT(with({"--set", "seeds=many"}).errors, HasSubstr("--set seeds=many: seeds: expected"));
  EXPECT_THAT(with({"--only", "gaurd"}).errors, HasSubstr("did you mean 'guard'"));
}

TEST_F(Compare, OpensAFolderWhoseRecordsAreOfTheFirstRelease) {
  ASSERT_EQ(compare(kFlights).code, 0);
  const Names detected = column("detected");
  for (const fs::path& path : tools::expand(scratch / "out/runs", "*")) {
    if (fs::is_directory(path)) {
      fs::remove(path / "peaks.csv");
      fs::remove(path / "alarms.csv");
      continue;
    }
    std::string record = read_file(path);
    for (const std::string key : {"length", "injector", "wrong_alarms"})
      record = tools::replace_all(record, '"' + key + '"', "\"not_" + key + '"');
    tools::replace_file(path, record);
  }
  EXPECT_THAT(compare(kFlights).errors, HasSubstr("4 runs, of which 4 were done before"));
  EXPECT_EQ(column("detected"), detected);
}

TEST_F(Compare, BothReportsDrawAndTheCommandRepeatsTheRun) {
  if (execute({"sh", "-c", "command -v chromium"}).code != 0) GTEST_SKIP() << "no chromium";
  ASSERT_EQ(compare(kFlights + kOddStrategy).code, 0);
  const std::string page = draw(scratch / "out/report.html");
  for (const char* part : {"tie for first", "ROC", "Delay against size: step on vio",
                           "Isolation: guard", "<polyline", "&lt;img"}) {
    EXPECT_THAT(page, HasSubstr(part));
  }
  EXPECT_THAT(page, Not(testing::AnyOf(HasSubstr("<img"), HasSubstr("NaN"))));

  const std::size_t start = page.find("cd ", page.find("jump · seed 1 · guard"));
  const std::string command = page.substr(start, page.find("</code>", start) - start);
  ASSERT_EQ(execute({"sh", "-c", tools::replace_all(command, "&amp;", "&")}).code, 0) << command;
  const std::string summary = read_file(scratch / "truebearing-run/summary.json");
  const std::string key = "\"ate_rmse\": ";
  EXPECT_NEAR(tools::to_number(summary.substr(summary.find(key) + key.size())),
              tools::to_number(column("ate_rmse").at(6)), 1e-5);
  EXPECT_THAT(draw(scratch / "truebearing-run/report.html"),
              AllOf(HasSubstr("<h1"), HasSubstr("<canvas"), HasSubstr("<svg")));
}

}  // namespace
}  // namespace tb::test
