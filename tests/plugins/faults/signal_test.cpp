#include <set>

#include "streams.hpp"

namespace tb::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

std::vector<Imu> turning(int count = 100) {
  return stream(count, [](double t) { return Imu{0, {t, 1, 2}, {0, 0, 9.8}}; });
}

std::vector<Imu> signal(const std::string& keys, int count = 100, int seed = 0) {
  return injected("imu0", turning(count), "plugin = 'signal'\n" + keys, seed);
}

TEST(Signal, EachKindFollowsItsFormulaOnItsFieldAndInItsWindow) {
  const std::map<std::string, double> at_five_seconds{
      {"step", 5 + 3},  {"ramp", 5 + (3 * 3)}, {"drift", 5 + (3 * 9 / 2.0)},
      {"scale", 5 * 3}, {"freeze", 2},         {"zero", 0},
      {"clip", 3}};
  for (const auto& [kind, value] : at_five_seconds) {
    const auto out =
        signal("fields = 'gyro_x'\nstart = 2\nlength = 4\nsize = 3\nkind = '" + kind + "'");
    ASSERT_EQ(out.size(), 100);
    EXPECT_THAT(out[50].gyro_radps, ElementsAre(testing::DoubleNear(value, 1e-9), 1, 2)) << kind;
    EXPECT_EQ(out[19].gyro_radps[0], 1.9) << kind;
    EXPECT_EQ(out[60].gyro_radps[0], 6) << kind;
  }
}

TEST(Signal, RandomKindsHaveTheirStatedSize) {
  const auto rms = [](const std::string& kind, bool of_steps) {
    const auto out =
        signal("fields = 'accel_x'\nsize = 3\nchance = 0.25\nkind = '" + kind + "'", 5000);
    double sum = 0;
    for (std::size_t i = 1; i < out.size(); ++i) {
      sum += std::pow(out[i].accel_mps2[0] - (of_steps ? out[i - 1].accel_mps2[0] : 0), 2);
    }
    return std::sqrt(sum / 5000);
  };
  EXPECT_NEAR(rms("noise", false), 3, 0.1);
  EXPECT_NEAR(rms("spikes", false), 1.5, 0.1);
  EXPECT_NEAR(rms("random_walk", true), 3 * std::sqrt(0.1), 0.04);
}

TEST(Signal, AnIntermittentFaultComesAndGoes) {
  std::vector<double> values;
  for (const Imu& imu : signal("fields = 'accel_x'\nstart = 0.1\nperiod = 0.4\nduty = 0.45", 9)) {
    values.push_back(imu.accel_mps2[0]);
  }
  EXPECT_THAT(values, ElementsAre(0, 1, 1, 0, 0, 1, 1, 0, 0));
}

TEST(Signal, WeightsOrTheSeedGiveADirection) {
  EXPECT_THAT(signal("fields = 'gyro'\nweights = [0, 2, -1]")[0].gyro_radps, ElementsAre(0, 3, 1));
  const std::string keys = "fields = ['accel_x', 'accel_y']\nrandom_direction = true\nsize = 2";
  const Triple one = signal(keys, 1, 1)[0].accel_mps2;
  EXPECT_NEAR(std::hypot(one[0], one[1]), 2, 1e-12);
  EXPECT_NE(one, signal(keys, 1, 2)[0].accel_mps2);
}

TEST(Signal, AnotherInjectorChangesNothingElse) {
  const std::string keys = "kind = 'noise'\nfields = 'gyro'\nstart = [1, 5]\nsize = [1, 2]\n";
  const auto both = signal(
      keys +
      "[fault.another]\nplugin = 'signal'\nchannel = 'imu0'\nkind = 'noise'\nfields = 'accel'");
  EXPECT_EQ(both.back().gyro_radps, signal(keys).back().gyro_radps);
  EXPECT_NE(both.back().accel_mps2[0], 0);
}

TEST(Signal, TheSeedDrawsSensorStartAndSizeAndTheScorerIsTold) {
  std::set<std::string> sensors;
  int small = 0;
  for (int seed = 0; seed < 60; ++seed) {
    Rig rig(R"([fault.it]
      plugin = "signal"
      channel = ["vio", "baro0"]
      fields = ["horizontal", "height"]
      random_direction = true
      start = [2, 4]
      length = 1
      size = [0.01, 100]
      spread = "log")");
    rig.set("run.seed=" + std::to_string(seed));
    rig.feed("vio", stream(60, [](double) { return Pose{}; }));
    rig.feed("baro0", stream(60, [](double) { return Baro{0, 101325}; }));
    const auto& vio = rig.collect<Pose>("vio");
    const auto& baro = rig.collect<Baro>("baro0");
    const auto& told = rig.collect<Injection>("injected.it");
    rig.run();
    ASSERT_EQ(told.size(), 2);
    EXPECT_EQ(told[0].active - told[1].active, 1);
    EXPECT_EQ(told[1].time_ns - told[0].time_ns, ms(1000));
    EXPECT_NEAR(to_seconds(told[0].time_ns), 103, 1);
    const auto onset = (told[0].time_ns - ms(100'000)) / ms(100);
    const bool hits_vio = told[0].sensor.view() == "vio";
    const Triple& p = vio[onset].p_frame_body_m;
    EXPECT_NEAR(std::hypot(p[0], p[1]), hits_vio ? told[0].size : 0, 1e-6);
    EXPECT_NEAR(std::abs(standard_altitude_m(baro[onset].pressure_pa)), hits_vio ? 0 : told[0].size,
                1e-6);
    sensors.emplace(told[0].sensor.view());
    small += told[0].size < 1 ? 1 : 0;
  }
  EXPECT_THAT(sensors, ElementsAre("baro0", "vio"));
  EXPECT_NEAR(small, 30, 12);
}

TEST(Signal, AMistakeSaysWhy) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"channel = 'imu0'\nfields = 'gyro_q'", "there is no field 'gyro_q' in imu0"},
      {"channel = 'imu0'\nfields = ['gyro', 'acel']", "did you mean 'accel'"},
      {"channel = 'imu0'", "which has gyro, gyro_x"},
      {"channel = 'imu0'\nfields = 'gyro'\nweights = [1, 2]", "each of the 3 columns"},
      {"channel = 'imu0'\nfields = 'gyro'\nsize = [0, 1]\nspread = 'log'", "must lie above 0"},
      {"channel = 'imu1'\nfields = 'gyro'", "nobody provides 'imu1'"},
      {"channel = 'imu*'\nfields = 'gyro'", "in full"},
      {"channel = 'truth'\nfields = 'p'", "only sinks may read"},
      {"fields = 'gyro'", "channel: is missing"},
      {"channel = 'imu0'\nfields = 'gyro'\n[detector.spy]\nplugin = 'timeout'\nwatch = "
       "'injected.it'",
       "only sinks may read"}};
  for (const auto& [keys, cause] : cases) {
    Rig rig("[fault.it]\nplugin = 'signal'\n" + keys);
    EXPECT_THAT(rig.feed("imu0", turning()).feed<Pose>("truth", {}).mistakes(), HasSubstr(cause));
  }
}

TEST(Signal, AFaultThatNeverBeginsIsWarnedOf) {
  Rig rig("[fault.it]\nplugin = 'signal'\nchannel = 'imu0'\nfields = 'gyro'\nstart = 105");
  EXPECT_THAT(rig.feed("imu0", turning()).run().warnings,
              ElementsAre(HasSubstr("injected nothing")));
}

TEST(Timing, DropsAShareOfTheSamples) {
  EXPECT_EQ(injected("imu0", turning(), "plugin = 'timing'\nstart = 2\nlength = 3").size(), 70);
  EXPECT_NEAR(injected("imu0", turning(2000), "plugin = 'timing'\nsize = 0.25").size(), 1500, 70);
}

TEST(Timing, FalseStampsNeverRunBackwards) {
  const auto late = injected(
      "imu0", turning(), "plugin = 'timing'\nkind = 'delay'\nstart = 2\nlength = 3\nsize = 0.35");
  EXPECT_EQ(late[20].time_ns, ms(102'350));
  EXPECT_EQ(late[20].gyro_radps[0], 2);
  EXPECT_EQ(late[50].time_ns, ms(105'300));
  const auto fast =
      injected("imu0", turning(), "plugin = 'timing'\nkind = 'clock_drift'\nsize = 0.01");
  EXPECT_EQ(fast[50].time_ns, ms(105'050));
}

TEST(Timing, LatencyHoldsSamplesBackInOrder) {
  Rig rig(
      "[fault.it]\nplugin = 'timing'\nchannel = 'imu0'\nkind = 'latency'\nstart = 0.1\nlength = "
      "0.2\nsize = 0.25");
  std::vector<Time> waits_ns;
  rig.feed("imu0", turning(6)).improvise("sink", "clock", [&](tb::Setup& setup) {
    setup.subscribe({.key = nullptr, .fallback = {"imu0"}}, nullptr,
                    {[&](const Message& it) { waits_ns.push_back(it.arrival_ns - time_of(it)); }});
  });
  rig.run();
  EXPECT_THAT(waits_ns, ElementsAre(0, ms(250), ms(250), ms(150), ms(50), 0));
}

}  // namespace
}  // namespace tb::test
