#include <gmock/gmock.h>

#include <tb/estimate.hpp>

#include "support/rig.hpp"

namespace tb::test {
namespace {

using testing::HasSubstr;

std::string mistakes_with(const char* toml) {
  Rig rig("[source.flight]\nplugin = 'synthetic'");
  rig.use("airframes/euroc").use("strategies/vio_guard").config.add_text(toml, "mine.toml");
  rig.catalog.add_folder(build_path("tests/odd_plugins"));
  return rig.mistakes();
}

TEST(Config, ReportsEveryMistakeAtOnceWithItsPlace) {
  const std::string found = mistakes_with(R"([detector.a]
plugin = "chi_sqared"
[detector.jump]
alfa = 0.1
alpha = 2
window = "wide"
axes = ["yav"]
watch = "main.vio.posse"
[sensor.vio]
lever_arm = [1, 2]
[detectors.b]
[detector.c]
plugin = "future")");
  for (const char* line :
       {"mine.toml:2: detector.a.plugin: unknown detector plugin 'chi_sqared'; did you mean "
        "'chi_squared'?",
        "mine.toml:4: detector.jump.alfa: unknown key; did you mean 'alpha'?",
        "mine.toml:5: detector.jump.alpha: 2 is out of range: it must be from 0 to 1",
        "mine.toml:6: detector.jump.window: expected a whole number, but found \"wide\"",
        "mine.toml:7: detector.jump.axes: unknown value 'yav'; did you mean 'yaw'?",
        "mine.toml:8: detector.jump.watch: nobody provides 'main.vio.posse'; did you mean "
        "'main.vio.pose'?",
        "mine.toml:10: sensor.vio.lever_arm: expected 3 values, but found 2",
        "mine.toml:11: detectors: unknown table; did you mean 'detector'?",
        "tb_detector_future.so was built for ABI version 2.0"}) {
    EXPECT_THAT(found, HasSubstr(line));
  }
}

TEST(Config, RefusesWhatItCannotRead) {
  EXPECT_EQ(mistakes_with(""), "");
  EXPECT_THAT(mistakes_with("\n[a"), HasSubstr("mine.toml:2:"));
  EXPECT_THAT(mistakes_with("format_version = 2"), HasSubstr("reads only format_version = 1"));
  EXPECT_THAT(mistakes_with("detector.jump.alpha = nan"), HasSubstr("out of range"));
  EXPECT_THAT(mistakes_with("[detector]\nplugin = 'stuck'"), HasSubstr("[detector.NAME]"));
  EXPECT_THAT(mistakes_with("sensor.vio.input = 'odom'"), HasSubstr("--input odom=PATH"));
  EXPECT_THAT(mistakes_with("sensor.vio.input = 'imu0'"), HasSubstr("carries 'imu', not 'pose'"));
  EXPECT_THAT(mistakes_with("source.twin.plugin = 'synthetic'"), HasSubstr("already provided"));
}

TEST(Config, KeepsTruthFromAllButSinks) {
  EXPECT_THAT(mistakes_with("sensor.vio.input = 'truth'"), HasSubstr("only sinks may read"));
  Rig rig("source.flight = {plugin = 'synthetic', duration = 1}");
  Names seen;
  rig.improvise("detector", "nosy", [&](tb::Setup& setup) {
    setup.subscribe(
        {"watch"}, nullptr,
        {[](const Message&) {}, [&](const Channel& it) { seen.emplace_back(it.name); }});
  });
  rig.run();
  EXPECT_THAT(seen, testing::ElementsAre("imu0", "vio"));
}

TEST(Config, RefusesALoopUnlessOneEdgeIsFeedback) {
  for (const std::uint32_t flags : {0U, std::uint32_t{TB_READ_FEEDBACK}}) {
    Rig rig;
    rig.feed<Imu>("imu0", {});
    for (const auto& [name, input] : {std::pair{"a", "b"}, std::pair{"b", "a"}}) {
      rig.improvise("sensor", name, [=](tb::Setup& setup) {
        setup.advertise<Imu>(name);
        setup.subscribe({"input", {input}, "", *name == 'a' ? flags : 0}, nullptr,
                        {[](const Message&) {}});
      });
    }
    EXPECT_EQ(rig.mistakes(), flags != 0 ? ""
                                         : "sensor.b.input: closes a loop with no feedback edge: "
                                           "sensor.a -> sensor.b -> sensor.a");
  }
}

TEST(Config, MergesLeftToRightAndResolvesToItself) {
  Rig rig("source.flight.plugin = 'synthetic'");
  rig.use("airframes/euroc").use("strategies/vio_guard");
  rig.set("detector.jump.window=5")
      .set("detector.silence.plugin=chi_squared")
      .set("detector.freeze.enabled=false");
  const std::string resolved = kernel::Pipeline(rig.config, rig.catalog).resolved_config();
  EXPECT_THAT(resolved, HasSubstr("window = 5"));
  EXPECT_THAT(resolved, testing::Not(HasSubstr("periods =")));
  EXPECT_THAT(resolved, testing::Not(HasSubstr("plugin = \"stuck\"")));
  EXPECT_EQ(kernel::Pipeline(Rig(resolved).config, rig.catalog).resolved_config(), resolved);
}

TEST(Config, MakesBanksAndLeavesOutOptionalInstances) {
  Rig rig(R"(source.flight = {plugin = "synthetic", duration = 2}
sensor.odom = {plugin = "pose", optional = true}
estimator.without = {plugin = "eskf", for_each = ["vio", "odom"], without = "{}"})");
  rig.use("airframes/euroc");
  const auto& blind = rig.collect<Estimate>("without_vio.estimate");
  const auto& aided = rig.collect<Estimate>("without_odom.estimate");
  rig.run();
  EXPECT_EQ(blind.back().known_axes, 0);
  EXPECT_EQ(aided.back().known_axes & kPosition, kPosition);
}

}  // namespace
}  // namespace tb::test
