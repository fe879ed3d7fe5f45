#include <gmock/gmock.h>

#include <tb/estimate.hpp>
#include <tb/random.hpp>

#include "support/rig.hpp"

namespace tb::test {
namespace {

/// At 20 Hz on x and y, with unit covariance.
std::vector<Innovation> innovations(int count,
                                    const std::function<void(double, Innovation&)>& fill) {
  std::vector<Innovation> all;
  for (int i = 0; i < count; ++i) {
    Innovation& it = all.emplace_back(
        Innovation{.time_ns = ms(50) * i, .rows = 2, .row_axes = {TB_AXIS_X, TB_AXIS_Y}});
    it.covariance[0][0] = it.covariance[1][1] = it.noise_variance[0] = it.noise_variance[1] = 1;
    fill(to_seconds(it.time_ns), it);
  }
  return all;
}

template <class M>
std::vector<FaultEvent> faults_of(const std::string& detector, const std::vector<M>& samples) {
  Rig rig("fault_bus = {confirm = 1, recover_time = 0}\ndetector.d = {watch = 's', " + detector +
          "}");
  return rig.feed("s", samples).run().faults;
}

TEST(ChiSquared, AlarmsAtItsStatedRate) {
  Random random(1);
  Rig rig("detector.d = {plugin = 'chi_squared', watch = 's', alpha = 0.05}");
  rig.feed("s", innovations(10'000, [&](double, Innovation& it) {
             it.residual = {random.normal(), random.normal()};
           }));
  const auto& results = rig.collect<TestResult>("bus.tests");
  rig.run();
  EXPECT_NEAR(std::ranges::count_if(results, [](auto& it) { return it.statistic > it.threshold; }),
              500, 70);
}

TEST(ChiSquared, AWindowFindsABiasThatOneSampleHides) {
  const auto biased =
      innovations(200, [](double t, Innovation& it) { it.residual[0] = t >= 5 ? 3 : 0; });
  EXPECT_TRUE(faults_of("plugin = 'chi_squared'", biased).empty());
  EXPECT_NEAR(to_seconds(faults_of("plugin = 'chi_squared', window = 20", biased).at(0).time_ns),
              5.5, 0.1);
  EXPECT_TRUE(faults_of("plugin = 'chi_squared', window = 20, axes = 'y'", biased).empty());
}

TEST(Cusum, FindsASmallBiasAndWhenItBegan) {
  Random random(1);
  const auto faults =
      faults_of("plugin = 'cusum'", innovations(4000, [&](double t, Innovation& it) {
                  it.residual = {random.normal(), random.normal() - (t >= 190 ? 1 : 0)};
                }));
  EXPECT_NEAR(to_seconds(faults.at(0).time_ns), 191.5, 1);
  EXPECT_NEAR(to_seconds(faults.at(0).onset_ns), 190, 0.5);
  EXPECT_EQ(faults.at(0).axes, TB_AXIS_Y);
}

TEST(Glr, FindsWhenAStepOrARampBegan) {
  for (const bool ramp : {false, true}) {
    const auto faults = faults_of("plugin = 'glr'", innovations(400, [&](double t, Innovation& it) {
                                    it.residual[0] = t < 10 ? 0 : (ramp ? 0.3 * (t - 10) : 1);
                                  }));
    EXPECT_NEAR(to_seconds(faults.at(0).onset_ns), 10, 0.11) << ramp;
  }
  Random random(1);
  EXPECT_TRUE(faults_of("plugin = 'glr'", innovations(5000,
                                                      [&](double, Innovation& it) {
                                                        it.residual = {random.normal(),
                                                                       random.normal()};
                                                      }))
                  .empty());
}

TEST(Consistency, TellsADriftFromAJumpAndFromATurnedFrame) {
  const auto faults_with = [](double drift_mps, double jump_m) {
    const auto positions = innovations(1200, [&](double t, Innovation& it) {
      it.frame_yaw_rad = 1;
      it.noise_variance = {};
      const double east_m = (5 * std::sin(t)) + (t > 30 ? jump_m + (drift_mps * (t - 30)) : 0);
      it.measured = {east_m * std::cos(1), east_m * std::sin(1)};
    });
    const auto velocities = innovations(1200, [](double t, Innovation& it) {
      it.time_ns += ms(20);
      it.row_axes = {TB_AXIS_VX, TB_AXIS_VY};
      it.measured[0] = 5 * std::cos(t + 0.02);
    });
    Rig rig(
        "detector.d = {plugin = 'consistency', watch = 'p', against = 'v', noise = 0.2, walk = "
        "0.1}");
    return rig.feed("p", positions).feed("v", velocities).run().faults;
  };
  EXPECT_TRUE(faults_with(0, 20).empty());
  const auto faults = faults_with(0.5, 0);
  ASSERT_EQ(faults.size(), 1);
  EXPECT_EQ(faults[0].sensors.view(), "p");
  EXPECT_NEAR(to_seconds(faults[0].onset_ns), 30, 0.6);
}

TEST(ResidualThreshold, HasItsOwnLimitsForEachAxisAndSide) {
  const char* detector =
      "plugin = 'residual_threshold', axes = ['x', 'y'], upper = [1, 5], lower = -2";
  const auto with = [&](double x, double y) {
    const auto faults =
        faults_of(detector, innovations(1, [&](double, Innovation& it) { it.residual = {x, y}; }));
    return faults.empty() ? 0 : faults[0].axes;
  };
  EXPECT_EQ(with(-1.5, 4), 0);
  EXPECT_EQ(with(1.5, 4), TB_AXIS_X);
  EXPECT_EQ(with(0, -2.5), TB_AXIS_Y);
}

TEST(Stuck, TellsANoisyFreezeFromAHover) {
  for (const double speed_mps : {0.0, 0.5}) {
    Random random(1);
    const auto faults =
        faults_of("plugin = 'stuck'", innovations(100, [&](double t, Innovation& it) {
                    it.measured[0] = (speed_mps * std::min(t, 2.0)) + random.normal(0.002);
                    it.residual[0] = it.measured[0] - (speed_mps * t);
                  }));
    ASSERT_EQ(faults.size(), speed_mps > 0 ? 1 : 0);
    if (speed_mps > 0) {
      EXPECT_NEAR(to_seconds(faults[0].onset_ns), 2, 0.06);
    }
  }
}

TEST(Stuck, FindsRawSamplesThatRepeat) {
  std::vector<Baro> samples;
  samples.reserve(100);
  for (int i = 0; i < 100; ++i) samples.push_back({ms(50) * i, 1e5 + std::min(i, 40)});
  const auto faults = faults_of("plugin = 'stuck'", samples);
  EXPECT_EQ(faults.at(0).onset_ns, ms(2000));
  EXPECT_EQ(faults.at(0).time_ns, ms(2550));
}

TEST(Timeout, AllowsForASlowChannel) {
  std::vector<Baro> samples;
  for (const int second : {0, 1, 2, 3, 4, 10, 11}) samples.push_back({ms(1000) * second, 1e5});
  const auto faults = faults_of("plugin = 'timeout'", samples);
  ASSERT_EQ(faults.size(), 2);
  EXPECT_NEAR(to_seconds(faults[0].time_ns), 7, 0.1);
  EXPECT_EQ(faults[1].time_ns, ms(10'000));
}

}  // namespace
}  // namespace tb::test
