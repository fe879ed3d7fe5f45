#include <gmock/gmock.h>

#include <tb/bus.hpp>
#include <tb/estimate.hpp>
#include <tb/injection.hpp>
#include <tb/samples.hpp>
#include <tb/tracking.hpp>

#include "support/rig.hpp"

namespace tb::test {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

constexpr const char* kDetector = "[detector.quality]\nplugin = 'visual_quality'\n";

/// Ten seconds of good images, of which `spoil` changes those from the sixth to the eighth.
std::vector<TrackingQuality> images(const std::function<void(TrackingQuality&)>& spoil) {
  std::vector<TrackingQuality> all;
  for (int i = 0; i <= 100; ++i) {
    all.push_back({.time_ns = ms(100 * i),
                   .tracks = 100,
                   .carried = 95,
                   .lost = 5,
                   .sharpness = 0.03,
                   .brightness = 0.5});
    if (i > 60 && i <= 80) spoil(all.back());
  }
  return all;
}

/// The kinds of the faults that are raised.
Names kinds_of(const std::function<void(TrackingQuality&)>& spoil, double turn_radps = 0) {
  Rig rig(kDetector);
  std::vector<Imu> imu;
  for (int i = 0; i <= 1000; ++i) {
    const double vibration_radps = i % 2 == 0 ? 2 : -2;
    imu.push_back({ms(10 * i), {vibration_radps, 0, i > 600 ? turn_radps : 0}});
  }
  rig.feed("cam0.quality", images(spoil)).feed("imu0", imu);
  Names kinds;
  for (const FaultEvent& event : rig.run().faults) {
    EXPECT_GT(event.time_ns, ms(6000));
    if (event.raised != 0) kinds.emplace_back(event.kind.view());
  }
  return kinds;
}

TEST(VisualQuality, NamesEachFailureMode) {
  EXPECT_THAT(kinds_of([](auto&) {}), IsEmpty());
  EXPECT_THAT(kinds_of([](auto& it) { it.tracks = 10; }), ElementsAre("feature_extraction"));
  EXPECT_THAT(kinds_of([](auto& it) { it.lost = 200; }), ElementsAre("feature_tracking"));
  EXPECT_THAT(kinds_of([](auto& it) { it.refused_epipolar = 60; }),
              ElementsAre("feature_association"));
  EXPECT_THAT(kinds_of([](auto& it) { it.sharpness = 0.01; }), ElementsAre("blur"));
  EXPECT_THAT(kinds_of([](auto& it) { it.saturated = 0.5; }), ElementsAre("exposure"));
  EXPECT_THAT(kinds_of([](auto& it) { it.brightness *= it.time_ns / ms(100) % 2 == 0 ? 1 : 1.1; }),
              ElementsAre("lighting"));
  EXPECT_THAT(kinds_of([](auto&) {}, 1), ElementsAre("rapid_motion"));
}

TEST(VisualQuality, TakesDarknessForExposureAndNotForBlur) {
  EXPECT_THAT(kinds_of([](auto& it) {
                it.brightness /= 3;
                it.sharpness /= 3;
              }),
              ElementsAre("exposure"));
}

TEST(FailureModes, ChargesEachCauseWithTheErrorAddedWhileItWasOn) {
  std::vector<Pose> truth;
  std::vector<Estimate> estimates;
  for (int i = 0; i <= 101; ++i) {
    const double t = (i - 1) / 10.0;
    truth.push_back({from_seconds(t), {5 * t, 0, 0}, {0, 0, 0, 1}});
    // Its frame is a quarter turn off, and it sinks at 1 m/s during the blur.
    estimates.push_back({.time_ns = from_seconds(t),
                         .p_world_imu_m = {0, 5 * t, -std::clamp(t - 6, 0.0, 2.0)},
                         .q_world_imu = {0, 0, std::sqrt(0.5), std::sqrt(0.5)},
                         .known_axes = kPosition});
  }
  const auto episode = [](const char* kind, int from_s, int to_s) {
    return std::vector<Injection>{{ms(1000 * from_s), 1, 1, Text<96>("cam0"), Text<32>(kind)},
                                  {ms(1000 * to_s), 1, 0, Text<96>("cam0"), Text<32>(kind)}};
  };
  Rig rig(kDetector + std::string("[sink.modes]\nplugin = 'failure_modes'\n"));
  rig.feed("truth", truth).feed("main.estimate", estimates);
  rig.feed("injected.a", episode("motion_blur", 6, 8));
  rig.feed("injected.b", episode("underexposure", 1, 4));
  rig.feed("cam0.quality", images([](auto& it) { it.sharpness = 0.01; }));
  const Scratch scratch;
  auto scores = rig.run(scratch / "").figures.at("scores");
  EXPECT_NEAR(scores.at("mode.blur.time"), 2, 1e-9);
  EXPECT_NEAR(scores.at("mode.blur.added_error"), 2, 1e-9);
  EXPECT_NEAR(scores.at("mode.blur.named"), 2, 1e-9);
  EXPECT_NEAR(scores.at("mode.exposure.alarmed"), 0, 1e-9);
  EXPECT_NEAR(scores.at("mode.none.added_error"), 0, 1e-9);
  EXPECT_NEAR(scores.at("zone.1 shadow.time"), 3, 1e-9);
}

}  // namespace
}  // namespace tb::test
