#include <tb/airspeed.hpp>
#include <tb/samples.hpp>

#include "streams.hpp"

namespace tb::test {
namespace {

std::vector<Airspeed> cruise(double true_mps = 22) {
  return stream(101, [=](double) { return Airspeed{0, 20, true_mps}; });
}

TEST(PitotBlockage, WithTheDrainOpenTheReadingDecaysUntilTheTubeClears) {
  const auto out = injected("airspeed0", cruise(),
                            "plugin = 'pitot_blockage'\nstart = 1\nlength = 8\nnoise = 0");
  EXPECT_NEAR(out[10].indicated_mps, 20, 1e-9);
  EXPECT_NEAR(out[30].indicated_mps, 20 / std::exp(1), 1e-9);
  EXPECT_NEAR(out[30].true_mps, 22 / std::exp(1), 1e-9);
  EXPECT_LT(out[89].indicated_mps, 0.5);
  EXPECT_EQ(out[90].indicated_mps, 20);
}

TEST(PitotBlockage, TrappedPressureFollowsTheHeight) {
  // 20 m/s is 245 Pa. Three times that less outside doubles the reading.
  for (const auto& [change_pa, expected_mps] : {std::pair(-735.0, 40.0), {300.0, 0.0}}) {
    Rig rig("fault.it = {plugin = 'pitot_blockage', drain = 'blocked', start = 1, noise = 0}");
    rig.feed("baro0", stream(101, [by_pa = change_pa](double t) {
               return Baro{0, 9e4 + (t > 5 ? by_pa : 0)};
             }));
    const auto& out = rig.feed("airspeed0", cruise()).collect<Airspeed>("airspeed0");
    rig.run();
    EXPECT_NEAR(out.at(40).indicated_mps, 20, 1e-9);
    EXPECT_NEAR(out.back().indicated_mps, expected_mps, 1e-9);
  }
}

TEST(PitotBlockage, WithNoBarometerATrappedReadingKeepsOnlyItsNoise) {
  const auto out = injected("airspeed0", stream(101, [](double t) { return Airspeed{0, 20 + t}; }),
                            "plugin = 'pitot_blockage'\ndrain = 'blocked'");
  EXPECT_NEAR(out.back().indicated_mps, 20, 0.2);
  EXPECT_NE(out.back().indicated_mps, out[99].indicated_mps);
  EXPECT_TRUE(std::isnan(out.back().true_mps));
}

TEST(AirspeedFaults, ASignalFaultChangesBothSpeedsAlike) {
  const std::string step = "plugin = 'signal'\nfields = 'airspeed'\nsize = -10";
  EXPECT_DOUBLE_EQ(injected("airspeed0", cruise(), step).back().indicated_mps, 10);
  EXPECT_DOUBLE_EQ(injected("airspeed0", cruise(), step).back().true_mps, 11);
  EXPECT_TRUE(std::isnan(injected("airspeed0", cruise(kAbsent), step).back().true_mps));
}

TEST(AirspeedFaults, ADropoutLosesSamples) {
  EXPECT_EQ(
      injected("airspeed0", cruise(), "plugin = 'timing'\nkind = 'dropout'\nstart = 4").size(), 40);
}

}  // namespace
}  // namespace tb::test
