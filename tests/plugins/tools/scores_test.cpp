#include <gmock/gmock.h>

#include <tb/detector.hpp>
#include <tb/injection.hpp>

#include "plugins/tools/common/intervals.hpp"
#include "support/rig.hpp"

namespace tb::test {
namespace {

using Scores = std::map<std::string, double>;

/// A hundred seconds due east at 1 m/s, with estimates, injections and alarms given by the test.
struct Flight {
  std::function<void(double, Estimate&)> spoil = [](double /*t*/, Estimate& /*estimate*/) {};
  std::vector<Injection> injections;
  struct Alarm {
    double from_s;
    double to_s;
    std::uint64_t suspects;  ///< 1 is the sensor `a`, and 2 is `b`.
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
      truth.push_back({ms(100) * i, {t, 0, 0}, {0, 0, 0, 1}});
      spoil(t, estimates.emplace_back(Estimate{
                   .time_ns = ms(100) * i, .p_world_imu_m = {t, 0, 0}, .known_axes = kPosition}));
    }
    Rig rig("sink.score.plugin = 'score'\nfault_bus = {confirm = 1, recover_time = 0}");
    rig.set(setting).feed("a", ticks).feed("b", ticks).feed("main.estimate", estimates);
    rig.feed("truth", truth).feed("injected.it", injections);
    rig.guest("detector", "script",
              [&](Setup& setup) { return std::make_unique<Script>(setup, alarms); });
    return rig.run().figures.at("scores");
  }
};

void expect(const Scores& scores, const Scores& wanted, double tolerance = 1e-6) {
  for (const auto& [name, value] : wanted) {
    ASSERT_TRUE(scores.contains(name)) << name;
    EXPECT_NEAR(scores.at(name), value, tolerance) << name;
  }
}

TEST(Scores, OfAConstantError) {
  Flight flight;
  flight.spoil = [](double t, Estimate& it) {
    it.p_world_imu_m = {t, 3, 4};
    it.position_covariance_m2 = {{{1, 0, 0}, {0, 9, 0}, {0, 0, 4}}};
  };
  expect(flight.score(), {{"ate_rmse", 5},
                          {"z_rmse", 4},
                          {"max_error", 5},
                          {"rpe_rmse", 0},
                          {"drift_percent", 0},
                          {"nees", 1 + 4},
                          {"diverged", 0},
                          {"faults", 0},
                          {"healthy_time", 100}});
  expect(flight.score("sink.score.align='all'"), {{"ate_rmse", 0}});
  expect(flight.score("sink.score={align='none', divergence=4.9}"), {{"diverged", 1}});
}

TEST(Scores, CountOnlyWhileAGivenChannelPublishes) {
  Flight flight;
  flight.spoil = [](double t, Estimate& it) { it.p_world_imu_m[2] = t > 39 && t < 41 ? 1 : 50; };
  flight.inject("a", 40);
  expect(flight.score("sink.score={align='none', during='injected.it'}"), {{"max_error", 1}});
}

TEST(Scores, TakeTheYawFromAttitudeWhenAFaultComesBeforeThePathHasADirection) {
  Flight flight;
  flight.spoil = [](double t, Estimate& it) {
    it.p_world_imu_m = {t < 1 ? t / 2 : 0, t < 1 ? 0 : t, 0};  // the first second points wrong
    it.q_world_imu = {0, 0, std::sqrt(0.5), std::sqrt(0.5)};
  };
  flight.inject("a", 0.8);
  EXPECT_LT(flight.score("sink.score.align='start'").at("max_error"), 1);
}

TEST(Scores, OfADriftThatFittingTheWholeFlightHides) {
  Flight flight;
  flight.spoil = [](double t, Estimate& it) { it.p_world_imu_m[2] = 0.1 * std::max(0.0, t - 50); };
  // Half of the seconds are off by 0.1 m, and the end by 5 m in 100.
  expect(flight.score(), {{"max_error", 5}, {"drift_percent", 5}, {"rpe_rmse", 0.0707}}, 0.006);
  expect(flight.score("sink.score.align='start'"), {{"max_error", 5}});
  expect(flight.score("sink.score.align='all'"), {{"max_error", 5 - 1.25}}, 0.01);
}

TEST(Scores, OfAFaultThatIsNarrowedAndRecovers) {
  Flight flight;
  flight.inject("a", 20, 30);
  flight.alarms = {{5, 6, 2}, {22, 31, 3}, {24, 33, 1}, {80, 81, 1}};
  flight.spoil = [](double t, Estimate& it) { it.p_world_imu_m[1] = t >= 21.5 && t < 34 ? 2 : 0; };
  expect(flight.score(), {{"faults", 1},
                          {"detected", 1},
                          {"isolated", 1},
                          {"ambiguous", 0},
                          {"wrong", 0},
                          {"delay", 2},
                          {"time_to_alert", 0.5},
                          {"time_to_recover", 4},
                          {"false_alarms", 2},
                          {"healthy_time", 100 - 10 - 5},
                          {"healthy_peak", 3}});
  expect(flight.score("sink.score={align='none', alert_limit=3}"), {{"time_to_recover", 3}});
}

TEST(Scores, OfAmbiguousWrongAndMissedFaults) {
  Flight flight;
  flight.inject("a", 10, 15);
  flight.inject("a", 30, 35);
  flight.inject("b", 60);
  flight.alarms = {{11, 12, 3}, {31, 32, 2}, {55, 70, 2}};  // the last stood before the onset
  flight.spoil = [](double t, Estimate& it) { it.p_world_imu_m[1] = t > 90 ? 2 : 0; };
  const Scores scores = flight.score();
  expect(scores, {{"faults", 3},
                  {"detected", 1},
                  {"isolated", 0},
                  {"ambiguous", 1},
                  {"wrong", 1},
                  {"delay", 1},
                  {"false_alarms", 1},
                  {"missed_hazards", 1},
                  {"healthy_time", 40}});
  EXPECT_FALSE(scores.contains("time_to_alert"));
}

TEST(Scores, OfBounds) {
  Flight flight;
  flight.inject("a", 50.05);
  flight.alarms = {{70, 101, 1}};
  flight.spoil = [](double t, Estimate& it) {
    if (t > 10) it.horizontal_bound_m = t > 40 ? 4 : 2;
    it.p_world_imu_m[1] = t >= 60 ? 5 : 0;
  };
  // Of 1000 samples, 500 are healthy; those from 60 s to the alarm mislead.
  expect(flight.score(),
         {{"misleading_share", 0.1}, {"bound_availability", 0.8}, {"bound_median", 2}});
}

TEST(ThresholdScale, MultipliesTheThreshold) {
  const auto faults = [](const std::string& scale) {
    Rig rig("detector.d = {plugin = 'timeout', watch = 'b', limit = 1, threshold_scale = " + scale +
            "}");
    return rig.feed<Baro>("b", {{0, 1}, {ms(10), 1}, {ms(5000), 1}}).run().faults;
  };
  EXPECT_EQ(faults("2").at(0).threshold, 2 * faults("1").at(0).threshold);
  EXPECT_THAT(faults("6"), testing::IsEmpty());
}

TEST(Intervals, MatchTheTables) {
  const auto near = [](const tools::Interval& it, double low, double high) {
    EXPECT_NEAR(it.low, low, 1e-3);
    EXPECT_NEAR(it.high, high, 1e-3);
  };
  near(tools::rate_of(0, 1.0 / 6), 0, 6 * 3.6889);  // no alarm in ten minutes
  near(tools::rate_of(10, 1), 4.795, 18.390);
  near(tools::share_of(8, 10), 0.490, 0.943);
  near(tools::share_of(0, 10), 0, 0.278);
  near(tools::mean_of(std::array{1.0, 2.0, 3.0}), 2 - 2.484, 2 + 2.484);
  EXPECT_TRUE(std::isnan(tools::mean_of(std::array{1.0}).low));
}

}  // namespace
}  // namespace tb::test
