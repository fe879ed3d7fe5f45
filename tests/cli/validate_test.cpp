#include <gmock/gmock.h>

#include "support/rig.hpp"

namespace tb::test {
namespace {

using testing::ContainsRegex;
using testing::HasSubstr;

Finished validate_flaw(const std::string& flaw, const char* timeout_s = "60") {
  return truebearing({"validate", build_path("tests/flawed_plugins/tb_detector_flawed.so"), "--set",
                      "flaw=" + flaw, "--timeout", timeout_s});
}

TEST(Validator, NamesEachFlawAndTheCheckThatFoundIt) {
  EXPECT_EQ(validate_flaw("none").code, 0);
  for (const auto& [flaw, finding] : std::map<std::string, std::string>{
           {"crash", "FAILED +life cycle: it crashed .* at [0-9.]+ s"},
           {"exit", "FAILED +life cycle: it ended the process"},
           {"static", "FAILED +repeatability: in a second run"},
           {"forgetful", "FAILED +save and restore: after going back"},
           {"brittle", "FAILED +extreme values: it crashed"}}) {
    const Finished finished = validate_flaw(flaw);
    EXPECT_EQ(finished.code, 2) << flaw;
    EXPECT_THAT(finished.out, ContainsRegex(finding));
  }
}

TEST(Validator, EndsAHang) {
  EXPECT_THAT(validate_flaw("hang", "1").out, ContainsRegex("FAILED +gaps: it hung"));
}

TEST(Validator, FindsAWrongJacobianAWrongAbiAndWhatIsNoLibrary) {
  const Scratch scratch;
  const std::string out =
      truebearing({"validate", build_path("tests/flawed_plugins/tb_sensor_flawed.so"),
                   build_path("tests/odd_plugins/tb_detector_future.so"),
                   scratch.write("tb_sink_text.so", "text")})
          .out;
  EXPECT_THAT(out, ContainsRegex("FAILED +Jacobians"));
  EXPECT_THAT(out, HasSubstr("was built for ABI version"));
  EXPECT_THAT(out, HasSubstr("cannot be loaded"));
}

/// Those that cannot run on their defaults.
const std::map<std::string, Names> kSettings{
    {"tb_fault_signal", {"channel=vio", "kind=step", "fields=east"}},
    {"tb_fault_timing", {"channel=vio"}},
    {"tb_sensor_learned_baro", {"model=" + source_path("configs/models/baro_gru.tbm").string()}},
    {"tb_sensor_learned_steps", {"model=" + source_path("configs/models/vo_gru.tbm").string()}},
    {"tb_sensor_rotors", {"mass=1.5", "max_thrust=9"}}};

class ShippedPlugins : public testing::TestWithParam<const char*> {};

TEST_P(ShippedPlugins, AreValid) {
  Names plain{"validate", "--timeout=120"};
  for (const auto& entry : fs::recursive_directory_iterator(build_path("lib/truebearing"))) {
    const fs::path& file = entry.path();
    if (!file.stem().string().starts_with(std::string("tb_") + GetParam() + "_")) continue;
    const auto settings = kSettings.find(file.stem());
    if (settings == kSettings.end()) {
      plain.push_back(file);
      continue;
    }
    Names own{"validate", "--timeout=120", file};
    for (const std::string& setting : settings->second) own.push_back("--set=" + setting);
    const Finished finished = truebearing(own);
    EXPECT_EQ(finished.code, 0) << finished.out;
    EXPECT_THAT(finished.out, ContainsRegex("ok +life cycle"));
  }
  const Finished finished = truebearing(plain);
  EXPECT_EQ(finished.code, 0) << finished.out << finished.errors;
}

INSTANTIATE_TEST_SUITE_P(Validator, ShippedPlugins,
                         testing::Values("source", "fault", "sensor", "estimator", "detector",
                                         "diagnosis", "mitigation", "sink", "tool"),
                         [](const auto& it) { return it.param; });

}  // namespace
}  // namespace tb::test
