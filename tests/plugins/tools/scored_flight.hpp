#pragma once

#include <gmock/gmock.h>

#include <tb/detector.hpp>
#include <tb/injection.hpp>
#include <tb/onboard.hpp>
#include <tb/protection_level.hpp>

#include "support/rig.hpp"

namespace tb::test::scored {

using Scores = std::map<std::string, double>;

/// A hundred seconds due east at 1 m/s, with estimates, injections and alarms given by the test.
struct Flight {
  std::function<void(double, Estimate&)> spoil = [](double /*t*/, Estimate& /*estimate*/) {};
  std::function<void(double, Pose&)> steer = [](double /*t*/, Pose& /*truth*/) {};
  std::vector<Injection> injections;
  std::vector<Burst> bursts;
  std::vector<ProtectionLevel> levels;
  std::vector<OnboardVerdicts> verdicts;
  std::vector<Imu> imu;
  std::string labels;  ///< Rows of `log,sensor,start,end,kind`, for the log `flight`.
  struct Alarm {
    double from_s;
    double to_s;
    std::uint64_t suspects;  ///< 1 is the sensor `a`, 2 is `b`, and 4 is `gnss0`.
  };
  std::vector<Alarm> alarms;

  void inject(const char* sensor, double from_s, double to_s = 0) {
    injections.push_back({from_seconds(from_s), 1, 1, Text<96>(sensor)});
    if (to_s > 0) injections.push_back({from_seconds(to_s), 1, 0, Text<96>(sensor)});
  }

  class Script final : public Detector {
   public:
    Script(Setup& setup, const std::vector<Alarm>& alarms) : alarms_(alarms) {
      setup.subscribe({.key = nullptr, .fallback = {"b"}}, &Script::test, this);
    }

   private:
    void test(const Baro& tick) {
      for (std::size_t i = 0; i < alarms_.size(); ++i) {
        const auto& [from_s, to_s, suspects] = alarms_[i];
        const bool on = tick.time_ns >= from_seconds(from_s) && tick.time_ns < from_seconds(to_s);
        const std::string kind = std::to_string(i);
        report(channel(), {.statistic = on ? 3 : 0.5,
                           .threshold = 1,
                           .kind = kind.c_str(),
                           .suspects = suspects});
      }
    }

    std::vector<Alarm> alarms_;
  };

  [[nodiscard]] Scores score(const std::string& setting = "sink.score.align='none'") const {
    std::vector<Baro> ticks;
    std::vector<Estimate> estimates;
    std::vector<Pose> truth;
    for (int i = 0; i <= 1000; ++i) {
      const double t = i / 10.0;
      ticks.push_back({ms(100) * i, 1});
      steer(t, truth.emplace_back(Pose{ms(100) * i, {t, 0, 0}, {0, 0, 0, 1}}));
      spoil(t, estimates.emplace_back(Estimate{
                   .time_ns = ms(100) * i, .p_world_imu_m = {t, 0, 0}, .known_axes = kPosition}));
    }
    Rig rig("sink.score.plugin = 'score'\nfault_bus = {confirm = 1, recover_time = 0}");
    rig.set(setting)
        .feed("a", ticks)
        .feed("b", ticks)
        .feed("gnss0", ticks)
        .feed("main.estimate", estimates);
    rig.feed("truth", truth).feed("injected.it", injections);
    rig.feed("injected.it.bursts", bursts).feed("protection.level", levels);
    rig.feed("onboard.verdicts", verdicts).feed("imu0", imu);
    const Scratch scratch;
    if (!labels.empty()) {
      const fs::path file = scratch.write("labels.csv", "log,sensor,start,end,kind\n" + labels);
      rig.set("sink.score={logs='/flight', labels='" + file.string() + "'}");
    }
    rig.guest("detector", "script",
              [&](Setup& setup) { return std::make_unique<Script>(setup, alarms); });
    return rig.run().figures.at("scores");
  }
};

inline void expect(const Scores& scores, const Scores& wanted, double tolerance = 1e-6) {
  for (const auto& [name, value] : wanted) {
    ASSERT_TRUE(scores.contains(name)) << name;
    EXPECT_NEAR(scores.at(name), value, tolerance) << name;
  }
}

}  // namespace tb::test::scored
