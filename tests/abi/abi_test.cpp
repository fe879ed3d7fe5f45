// `v1_0` holds the boundary as it was first released. Today's must still contain it.

#include <fmt/format.h>
#include <gmock/gmock.h>

#include <regex>
#include <tb/estimate.hpp>
#include <tb/features.hpp>
#include <tb/flat_field.hpp>
#include <tb/horizon.hpp>
#include <tb/imaging.hpp>
#include <tb/injection.hpp>
#include <tb/landing.hpp>
#include <tb/laser.hpp>
#include <tb/odometry.hpp>
#include <tb/sensor.hpp>
#include <tb/state_blocks.hpp>
#include <tb/topic.hpp>
#include <tb/tracking.hpp>
#include <tb/vehicle.hpp>

#include "support/rig.hpp"

namespace tb::test {
namespace {

using testing::HasSubstr;
using testing::IsEmpty;

std::string replaced(const std::string& text, const char* pattern, const char* by) {
  return std::regex_replace(text, std::regex(pattern), by);
}

/// With no comments, and no white space.
std::string code_in(const fs::path& folder) {
  std::string text;
  for (const auto& file : fs::directory_iterator(folder)) text += read_file(file);
  for (std::size_t at = 0; (at = text.find("/*", at)) != std::string::npos;)
    text.erase(at, text.find("*/", at) + 2 - at);
  std::erase_if(text, [](unsigned char letter) { return std::isspace(letter) != 0; });
  return text;
}

/// What `later` lacks of the structs and constants of `first`. A struct that gives its own size may
/// grow at its end.
Names breaks(const std::string& first, const std::string& later) {
  static const std::regex kPromise(
      R"(struct(tb_\w+)\{[^}]*|TB_\w+=[^,}]+|TB_EXTENSION_\w+"[^"]*"|typedef\w+tb_status)");
  Names found;
  for (std::sregex_iterator it(first.begin(), first.end(), kPromise), end; it != end; ++it) {
    const std::string promise = it->str();
    const bool may_grow =
        promise.find("{uint32_tsize;") != std::string::npos || (*it)[1] == "tb_entry";
    const char* endings = (*it)[1].matched                         ? "}"
                          : promise.find('=') != std::string::npos ? ",}"
                                                                   : "#;";
    const std::size_t at = later.find(promise);
    const bool kept = at != std::string::npos &&
                      (may_grow || std::strchr(endings, later[at + promise.size()]) != nullptr ||
                       promise.ends_with('"'));
    if (!kept && !promise.starts_with("TB_ABI_MINOR")) found.push_back(promise);
  }
  return found;
}

TEST(Abi, HasOnlyGrownSinceVersionOne) {
  EXPECT_THAT(breaks(code_in(source_path("tests/abi/v1_0/tb/abi")),
                     code_in(source_path("sdk/include/tb/abi"))),
              IsEmpty());
}

TEST(Abi, CheckTellsGrowthFromABreak) {
  const std::string first = code_in(source_path("tests/abi/v1_0/tb/abi"));
  const auto after = [&](const char* old, const char* by) {
    return breaks(first, replaced(first, old, by)).size();
  };
  EXPECT_EQ(after("doublenoise_scale;", "$&doublemore;"), 0);
  EXPECT_EQ(after("TB_RECOVERING=3", "$&,TB_MORE=4"), 0);
  EXPECT_EQ(after("doublenoise_scale;", "doublemore;$&"), 1);
  EXPECT_EQ(after("doublenoise_scale;", "floatnoise_scale;"), 1);
  EXPECT_EQ(after("int64_tarrival_ns;", "$&doublemore;"), 1);  // it has no size
  EXPECT_EQ(after("TB_MAX_ROWS=8", "TB_MAX_ROWS=80"), 1);
  EXPECT_EQ(after("tb.tool/1", "tb.tool/2"), 1);
}

template <class... Messages>
std::string layouts() {
  std::string text;
  for (const tb_type* type : {type_of<Messages>()...}) {
    text += fmt::format("{} {}:", type->name, type->size);
    for (const tb_field& it : std::span(type->fields, type->field_count))
      text += fmt::format(" {}@{}/{}x{}[{}]", it.name, it.offset, it.scalar, it.count, it.unit);
    text += '\n';
  }
  return text;
}

TEST(Abi, KeepsTheLayoutOfEveryMessage) {
  const std::string today =
      layouts<Action, Alert, Baro, CameraCalibration, Command, Distance, Estimate, FaultEvent,
              FeatureFrame, FlatFieldDue, FlatFieldRequest, Flow, Gnss, GroundVelocity,
              HealthChange, Horizon, Image, Imu, Inertial, Injection, Innovation, Mag, MatchedScan,
              Motors, Pose, Scan, SlamMap, StateBlocks, SyncPulse, TestResult, Thrust, Topic, Track,
              TrackingQuality, WindowSolve>();
  std::istringstream frozen(read_file(source_path("tests/abi/v1_0/messages.txt")));
  int count = 0;
  for (std::string line; std::getline(frozen, line); ++count)
    EXPECT_THAT(today, HasSubstr(line + '\n'));
  EXPECT_EQ(count, 35);
}

TEST(Abi, RunsAPluginInCThatWasBuiltForVersionOne) {
  Rig rig("detector.old = {plugin = 'frozen', limit = 100, confirm = 1}");
  rig.catalog.add_folder(build_path("tests/abi"));
  const auto outcome = rig.feed<Baro>("baro0", {{ms(1), 99}, {ms(2), 101}}).run();
  ASSERT_EQ(outcome.faults.size(), 1);
  EXPECT_EQ(outcome.faults[0].onset_ns, ms(2));
  EXPECT_EQ(outcome.faults[0].kind.view(), "high");
  EXPECT_EQ(outcome.figures.at("frozen").at("samples"), 2);
}

}  // namespace
}  // namespace tb::test
