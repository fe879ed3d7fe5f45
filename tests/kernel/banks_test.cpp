// Tables that stand for several instances.

#include <gmock/gmock.h>

#include <tb/samples.hpp>

#include "support/rig.hpp"

namespace tb::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

constexpr const char* kInputs = R"(
source.a = {plugin = "synthetic", duration = 1}
sensor."imu?" = {plugin = "imu", gyro_noise = 0.5}
)";

struct Expanded {
  Names labels;  ///< Of all but the sources.
  std::string resolved;
};

/// With the inputs imu0, imu1, imu2 and vio.
Expanded expand(const Names& settings) {
  Rig rig(kInputs);
  for (const std::string& setting : settings) rig.set(setting);
  kernel::Pipeline::Options options;
  options.guests.push_back({"source", "b", [](Setup& setup) {
                              struct Silent final : Source {
                                bool read() override { return false; }
                              };
                              for (const char* name : {"imu1", "imu2"})
                                setup.advertise<Imu>(name, name);
                              return std::make_unique<Silent>();
                            }});
  const kernel::Pipeline pipeline(rig.config, rig.catalog, options);
  Expanded expanded{{}, pipeline.resolved_config()};
  for (const kernel::InstanceInfo& it : pipeline.instances()) {
    if (!it.label.starts_with("source.")) expanded.labels.push_back(it.label);
  }
  return expanded;
}

std::string table_of(const std::string& toml, const std::string& label) {
  const std::size_t start = toml.find("[" + label + "]");
  return start == std::string::npos ? "" : toml.substr(start, toml.find("\n\n", start) - start);
}

TEST(Banks, AKindIsStatedOnceAndOverriddenByInstance) {
  const Expanded it = expand({"sensor.imu1.gyro_noise=0.25", "sensor.imu?.accel_noise=0.75"});
  EXPECT_THAT(it.labels, ElementsAre("sensor.imu0", "sensor.imu1", "sensor.imu2"));
  EXPECT_THAT(table_of(it.resolved, "sensor.imu1"), HasSubstr("gyro_noise = 0.25"));
  EXPECT_THAT(table_of(it.resolved, "sensor.imu1"), HasSubstr("accel_noise = 0.75"));
  EXPECT_THAT(table_of(it.resolved, "sensor.imu2"), HasSubstr("gyro_noise = 0.5"));
  EXPECT_THAT(expand({"sensor.imu1.enabled=false"}).labels,
              ElementsAre("sensor.imu0", "sensor.imu2"));
}

TEST(Banks, AnInputWithAModelUnderAnotherNameGetsNoSecond) {
  EXPECT_THAT(expand({"sensor.spare={plugin='imu', input='imu1'}"}).labels,
              ElementsAre("sensor.imu0", "sensor.imu2", "sensor.spare"));
}

TEST(Banks, SettingsForASensorThatIsAbsentAreStillChecked) {
  EXPECT_EQ(expand({"sensor.imu?.optional=true", "sensor.imu5.gyro_noise=1"}).labels.size(), 3);
  EXPECT_THROW(expand({"sensor.imu?.optional=true", "sensor.imu5.gyro_nose=1"}), kernel::Mistakes);
}

TEST(Banks, ValidateWithNoInputAsTheyWouldRun) {
  Rig rig(R"(sensor."imu?" = {plugin = "imu", optional = true}
detector.twin = {plugin = "timeout", watch = "imu1.coarse"}
detector.drift = {plugin = "consistency", optional = true, for_each = "gnss?", watch = "main.{}.position"})");
  const auto validate = [&] {
    return kernel::Pipeline(rig.config, rig.catalog, {.allow_missing_inputs = true}).instances();
  };
  EXPECT_EQ(validate().size(), 4);
  rig.set("detector.drift.optional=false");
  EXPECT_THROW(validate(), kernel::Mistakes);
}

TEST(Banks, AnInstanceMayGiveWayToAnInput) {
  const auto count_unless = [](const std::string& input) {
    return expand({"detector.d={plugin='timeout', unless_input='" + input + "'}"}).labels.size();
  };
  EXPECT_EQ(count_unless("imu3"), 4);
  EXPECT_EQ(count_unless("imu2"), 3);
}

TEST(Banks, PatternsGiveEachMemberOrEachPairOnce) {
  const Expanded it =
      expand({"detector.one={plugin='timeout', for_each='imu?', watch='{}'}",
              "detector.two={plugin='timeout', for_each='imu? imu?', watch=['{1}', '{2}']}"});
  EXPECT_THAT(
      Names(it.labels.begin() + 3, it.labels.end()),
      ElementsAre("detector.one", "detector.one_imu1", "detector.one_imu2",
                  "detector.two_imu0_imu1", "detector.two_imu0_imu2", "detector.two_imu1_imu2"));
  EXPECT_THAT(table_of(it.resolved, "detector.two_imu1_imu2"),
              HasSubstr(R"(watch = ["imu1", "imu2"])"));
}

}  // namespace
}  // namespace tb::test
