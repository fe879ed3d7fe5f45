// The diagnosis on made-up tests among the heights of the sensors a, b and c.

#include <gmock/gmock.h>

#include <tb/detector.hpp>
#include <tb/samples.hpp>

#include "support/rig.hpp"

namespace tb::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

/// From 1 s on, the test of those sensors stands at that share of its threshold.
struct Scripted {
  std::string sensors;
  double level;
  double power = 0.99;
  std::uint32_t flags = 0;
};

class Script final : public Detector {
 public:
  Script(Setup& setup, std::vector<Scripted> tests) : tests_(std::move(tests)) {
    setup.subscribe({nullptr, {"?"}}, type_of<Baro>(),
                    {[this](const Message& /*sample*/) { play(); },
                     [this](const Channel& it) { bits_[*it.name] = it.sensor_bit; }});
  }

 private:
  void play() {
    if (*channel().name != 'a') return;
    for (const Scripted& test : tests_) {
      Basis basis(test.power, test.flags);
      for (const char sensor : test.sensors) basis.on(bits_.at(sensor), TB_AXIS_Z);
      report(channel(), {now() < ms(1000) ? 0 : test.level, 1, test.sensors.c_str()}, basis);
    }
  }

  std::vector<Scripted> tests_;
  std::map<char, std::uint64_t> bits_;
};

/// The suspects of the faults that stand at the end.
Names diagnose(const std::vector<Scripted>& tests, const std::string& more = "") {
  Rig rig("[diagnosis.main]\nplugin = 'structured_residuals'\n" + more);
  std::vector<Baro> samples(40);
  for (std::size_t i = 0; i < samples.size(); ++i)
    samples[i] = {ms(100) * static_cast<Time>(i), 1e5};
  rig.feed("a", samples).feed("b", samples).feed("c", samples);
  rig.guest("detector", "script",
            [=](Setup& setup) { return std::make_unique<Script>(setup, tests); });
  std::map<std::uint64_t, std::string> standing;
  for (const FaultEvent& event : rig.run().faults) {
    std::erase_if(standing, [&](const auto& it) { return (event.suspects & ~it.first) == 0; });
    if (event.raised != 0) standing[event.suspects] = event.sensors.view();
  }
  Names names;
  for (const auto& [bits, name] : standing) names.push_back(name);
  return names;
}

TEST(Isolation, APairAloneIsATie) { EXPECT_THAT(diagnose({{"ab", 2}}), ElementsAre("a|b")); }

TEST(Isolation, TwoAlarmsConvictWhatTheyShare) {
  EXPECT_THAT(diagnose({{"ab", 2}, {"bc", 2}}), ElementsAre("b"));
}

TEST(Isolation, AQuietTestClearsItsPartsAsFarAsItHasThePower) {
  EXPECT_THAT(diagnose({{"ab", 2}, {"bc", 0}}), ElementsAre("a"));
  EXPECT_THAT(diagnose({{"ab", 2}, {"bc", 0, 0.3}}), ElementsAre("a|b"));
}

TEST(Isolation, AFailedSensorIsNoWitness) {
  EXPECT_THAT(diagnose({{"c", 2}, {"ab", 2}, {"bc", 2}}), ElementsAre("a|b", "c"));
}

TEST(Isolation, PriorsBreakATie) {
  EXPECT_THAT(diagnose({{"ab", 2}}, "priors = {a_height = 0.01}"), ElementsAre("b"));
}

TEST(Isolation, ASupportingTestDecidesButRaisesNothing) {
  const Scripted hint{"b", 2, 0.5, TB_BASIS_SUPPORTING};
  EXPECT_THAT(diagnose({hint}), ElementsAre());
  EXPECT_THAT(diagnose({hint, {"ab", 2}}), ElementsAre("b"));
}

TEST(Isolation, ADetectorThatGivesNoBasisJoinsIn) {
  Rig rig(
      "diagnosis.main.plugin = 'structured_residuals'\ndetector.old = {plugin = 'frozen', limit = "
      "100, confirm = 1}");
  rig.catalog.add_folder(build_path("tests/abi"));
  const auto faults = rig.feed<Baro>("baro0", {{ms(1), 99}, {ms(2), 101}}).run().faults;
  ASSERT_EQ(faults.size(), 1);
  EXPECT_EQ(faults[0].sensors.view(), "baro0");
}

TEST(Isolation, RefusesBadPriorsAndASecondDiagnosis) {
  const std::string main = "diagnosis.main.plugin = 'structured_residuals'\n";
  const auto mistakes = [](const std::string& toml) {
    return Rig(toml).feed<Baro>("baro0", {}).mistakes();
  };
  EXPECT_THAT(mistakes(main + "diagnosis.main.priors.gnss = -1"),
              HasSubstr("gnss must be a number above 0"));
  EXPECT_THAT(mistakes(main + "diagnosis.more.plugin = 'structured_residuals'"),
              HasSubstr("one diagnosis"));
}

}  // namespace
}  // namespace tb::test
