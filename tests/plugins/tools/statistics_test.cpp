#include <gmock/gmock.h>

#include <tb/random.hpp>

#include "plugins/tools/common/paired.hpp"
#include "plugins/tools/common/roc.hpp"

namespace tb::tools {
namespace {

using testing::AllOf;
using testing::DoubleNear;
using testing::ElementsAre;
using testing::Ge;
using testing::Le;

constexpr int kStudies = 2000;
constexpr std::size_t kLogs = 20;
constexpr int kSeeds = 10;

/// The share of synthetic studies whose interval holds the truth.
double coverage(double truth, const std::function<Interval(Random&)>& study,
                int studies = kStudies) {
  Random random(7);
  double covered = 0;
  for (int i = 0; i < studies; ++i) {
    const Interval it = study(random);
    covered += it.low <= truth && truth <= it.high ? 1 : 0;
  }
  return covered / studies;
}

auto about_95_percent() { return AllOf(Ge(0.93), Le(0.985)); }

/// Each log's runs are `run(level, noise)`: standard normal draws for the log, and for each seed.
Tallies study_of(Random& random, const std::function<double(double, double)>& run) {
  Tallies logs(kLogs);
  for (Tally& log : logs) {
    const double level = random.normal();
    for (int seed = 0; seed < kSeeds; ++seed) log += {run(level, random.normal()), 1};
  }
  return logs;
}

double poisson(Random& random, double mean) {
  double count = 0;
  for (double sum = -std::log(random.uniform()); sum < mean; sum -= std::log(random.uniform()))
    ++count;
  return count;
}

TEST(Coverage, OfAMeanOverCorrelatedSeeds) {
  const auto run = [](double level, double noise) { return 10 + (2 * level) + noise; };
  EXPECT_THAT(coverage(10, [&](Random& it) { return clustered_mean(study_of(it, run)); }),
              about_95_percent());
}

TEST(Coverage, OfAShareOverCorrelatedSeeds) {
  for (const double correlation : {0.0, 0.5, 0.9}) {
    for (const auto& [cut, truth] : {std::pair(0.0, 0.5), {1.2816, 0.9}}) {
      const auto run = [&, limit = cut](double level, double noise) {
        return (std::sqrt(correlation) * level) + (std::sqrt(1 - correlation) * noise) < limit ? 1
                                                                                               : 0;
      };
      EXPECT_THAT(coverage(truth, [&](Random& it) { return clustered_share(study_of(it, run)); }),
                  AllOf(Ge(0.93), Le(correlation > 0 ? 0.985 : 0.995)));
      if (correlation == 0) continue;
      const auto as_independent = [&](Random& it) {
        return share_of(total_of(study_of(it, run)).sum, kLogs * kSeeds);
      };
      EXPECT_LT(coverage(truth, as_independent), 0.8);
    }
  }
}

TEST(Coverage, OfARateWhoseAlarmsComeInBursts) {
  const auto study = [](Random& random) {
    Tallies logs;
    for (std::size_t i = 0; i < 2 * kLogs; ++i) {
      const double hours = random.uniform(0.02, 0.1);
      double alarms = 0;
      for (double bursts = poisson(random, 5 * hours); bursts > 0; --bursts)
        alarms += 1 + poisson(random, 3);
      logs.push_back({alarms, hours});
    }
    return clustered_rate(logs);
  };
  EXPECT_THAT(coverage(5 * 4, study), about_95_percent());
}

TEST(Coverage, OfADifferenceAndOfATie) {
  const auto paired = [](Random& random) {
    const auto run = [](double level, double noise) { return level + noise > 0 ? 1 : 0; };
    return compare_paired(study_of(random, run), study_of(random, run));
  };
  EXPECT_THAT(coverage(0, [&](Random& it) { return paired(it).difference; }), about_95_percent());
  EXPECT_THAT(coverage(0.05, [&](Random& it) { return Interval{0, 0, paired(it).p_value}; }),
              about_95_percent());
}

/// A ratio that differs from log to log, in 20 healthy seconds and then 100 with a fault.
Peaks peaks_of(Random& random, double fault_size) {
  Peaks peaks;
  for (std::size_t log = 0; log < kLogs; ++log) {
    const double level = random.normal(0.3);
    for (int seed = 0; seed < 3; ++seed) {
      const auto ratio = [&] { return std::exp(level + random.normal()); };
      peaks.healthy.push_back({log});
      for (int i = 0; i < 20; ++i)
        peaks.healthy.back().seconds.push_back(static_cast<float>(ratio()));
      Points& records = peaks.faults.emplace_back(Peaks::Fault{log, 100}).records;
      for (double time_s = 1; time_s <= 100; ++time_s) {
        const double value = ratio() + fault_size;
        if (records.empty() || value > records.back()[1]) records.push_back({time_s, value});
      }
    }
  }
  return peaks;
}

TEST(Coverage, OfANullFaultsArea) {
  EXPECT_THAT(coverage(
                  0.5, [](Random& it) { return curves_of(peaks_of(it, 0), 10, 10).roc_area; }, 500),
              about_95_percent());
  Random random;
  EXPECT_GT(curves_of(peaks_of(random, 10), 10, 10).roc_area.low, 0.8);
}

TEST(Curves, OfACaseWorkedOutByHand) {
  // The healthy windows of 2 s peak at 1, 2, 3 and 4, and the faults' first 2 s at 5 and 2.5.
  const Peaks peaks{{{0, {1, 0, 0, 2}}, {1, {3, 0, 0, 4}}},
                    {{0, 9, {{0.5, 5}}}, {1, 9, {{1, 2.5}, {7.5, 3.5}}}}};
  const Curves curves = curves_of(peaks, 2, 3600.0 / 8);  // one false alarm in these 8 s
  EXPECT_DOUBLE_EQ(curves.roc_area.value, (1 + 0.5) / 2);
  EXPECT_DOUBLE_EQ(curves.precision_recall_area, (1 + (2.0 / 4)) / 2);
  EXPECT_DOUBLE_EQ(curves.chance_precision, 2.0 / 6);
  EXPECT_EQ(curves.threshold_scale, 3);
  EXPECT_EQ(curves.detected.value, 1);
  EXPECT_EQ(curves.delay_s.value, (0.5 + 7.5) / 2);
  EXPECT_EQ(curves_of(peaks, 2, 0).detected.value, 0.5);
}

TEST(Curves, HoldAnInjectedFaultAgainstItsTwinAndNotTheQuietStart) {
  const Peaks peaks{{{0, {0, 0, 0, 0}}},
                    {{0, 9, {}, std::pair(2, 2)}, {1, 9, {}, std::pair(4, 3)}}};
  // Of the four pairs of 2 and 4 with 2 and 3, two are won and one is tied.
  EXPECT_DOUBLE_EQ(curves_of(peaks, 2, 0).roc_area.value, 2.5 / 4);
  EXPECT_DOUBLE_EQ(curves_of(peaks, 2, 0).chance_precision, 0.5);
}

TEST(Clusters, OfOneObservationEachGiveTheClassicIntervals) {
  Tallies trials(10, {1, 1});
  trials[0] = trials[1] = {0, 1};
  EXPECT_DOUBLE_EQ(clustered_share(trials).low, share_of(8, 10).low);
  EXPECT_DOUBLE_EQ(clustered_rate(trials).high, rate_of(8, 10).high);
  EXPECT_NEAR(clustered_mean({{1, 1}, {2, 1}, {3, 1}}).high, 2 + 2.484, 1e-3);
}

TEST(Clusters, ThatAllSucceedCountOnceEach) {
  EXPECT_DOUBLE_EQ(clustered_share(Tallies(4, {50, 50})).low, share_of(4, 4).low);
}

TEST(Paired, IsMcNemarsExactTestForOneTrialEach) {
  Tallies a(30, {1, 1});
  Tallies b = a;
  std::fill_n(b.begin(), 8, Tally{0, 1});
  a[29] = {0, 1};
  EXPECT_DOUBLE_EQ(compare_paired(a, b).p_value, 2 * (1 + 9) / 512.0);
  EXPECT_DOUBLE_EQ(compare_paired(a, b).difference.value, 7.0 / 30);
  EXPECT_EQ(compare_paired(a, a).p_value, 1);
}

TEST(Paired, CannotPartTwoStrategiesOnThreeLogs) {
  EXPECT_EQ(compare_paired(Tallies(3, {100, 100}), Tallies(3, {0, 100})).p_value, 0.25);
  EXPECT_EQ(compare_paired({{1.5, 1}, {2.5, 1}, {9, 2}}, {{1, 1}, {1, 1}, {1, 2}}).p_value, 0.25);
  EXPECT_LT(compare_paired(Tallies(30, {1.5, 1}), Tallies(30, {1, 1})).p_value, 1e-3);
}

TEST(Holm, MultipliesByTheTestsThatAreLeft) {
  EXPECT_THAT(
      holm({0.04, 0.01, 0.03}, 3),
      ElementsAre(DoubleNear(0.06, 1e-12), DoubleNear(0.03, 1e-12), DoubleNear(0.06, 1e-12)));
  EXPECT_THAT(holm({0.01, 0.5}, 6), ElementsAre(DoubleNear(0.06, 1e-12), 1));
}

}  // namespace
}  // namespace tb::tools
