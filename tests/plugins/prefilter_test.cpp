#include <gmock/gmock.h>

#include <complex>
#include <tb/random.hpp>
#include <tb/sensor.hpp>

#include "plugins/sensors/chebyshev.hpp"
#include "support/rig.hpp"

namespace tb::test {
namespace {

double gain(const std::vector<Section>& sections, double hz) {
  const std::complex<double> w = std::polar(1.0, -2 * M_PI * hz / 1200);
  double product = 1;
  for (const Section& s : sections) {
    product *= std::abs((s.b0 + w * (s.b1 + w * s.b2)) / (1.0 + w * (s.a1 + w * s.a2)));
  }
  return product;
}

TEST(Chebyshev, GivesThePapersCoefficients) {
  const auto sections = design_chebyshev2(1, 50.0 / 1200, 19.101546);
  ASSERT_EQ(sections.size(), 1);
  EXPECT_NEAR(sections[0].b0, 0.01447789, 1e-8);
  EXPECT_NEAR(sections[0].b1, 0.01447789, 1e-8);
  EXPECT_NEAR(sections[0].a1, -0.97104422, 1e-8);
  EXPECT_NEAR(group_delay(sections) / 1200, 0.028, 0.0005);
}

TEST(Chebyshev, AgreesWithScipy) {
  // Gains and delays of scipy.signal.cheby2(order, attenuation, edge, fs=1200).
  const auto even = design_chebyshev2(4, 60.0 / 1200, 40);
  const auto odd = design_chebyshev2(5, 100.0 / 1200, 50);
  for (const auto& [hz, of_even, of_odd] :
       std::vector<Triple>{{10, 0.999953916, 0.999999984},
                           {30, 0.706490417, 0.998835512},
                           {50, 0.0616797831, 0.784718231},
                           {80, 0.00975596058, 0.0542241288},
                           {200, 0.00443271466, 0.00210527709}}) {
    EXPECT_NEAR(gain(even, hz), of_even, 1e-8) << hz;
    EXPECT_NEAR(gain(odd, hz), of_odd, 1e-8) << hz;
  }
  EXPECT_NEAR(group_delay(even) / 1200, 0.01201191, 1e-8);
  EXPECT_NEAR(group_delay(odd) / 1200, 0.008447, 1e-8);
}

constexpr const char* kFilter = "prefilter = {order = 4, stop_band = 70}\noutput_rate = 120\n";

/// A slow swing, and vibration that thinning to 120 Hz would fold down to 2 Hz.
std::vector<Imu> shaken() {
  std::vector<Imu> samples;
  for (int i = 0; i < 3600; ++i) {
    const double t = i / 1200.0;
    samples.push_back({from_seconds(t),
                       {std::sin(5 * t), 0, 0},
                       {5 * std::cos(2 * M_PI * 122 * t), 0, kGravity}});
  }
  return samples;
}

std::vector<Inertial> prepared(const std::string& keys, const std::vector<Imu>& samples) {
  Rig rig("[sensor.imu0]\nplugin = 'imu'\n" + keys);
  const auto& out = rig.feed("imu0", samples).collect<Inertial>("imu0.inertial");
  EXPECT_EQ(rig.run().failure, "");
  return out;
}

double swing_error(const Inertial& imu) {
  return std::abs(imu.gyro_radps[0] - std::sin(5 * to_seconds(imu.time_ns)));
}

TEST(Prefilter, RemovesVibrationWithNoLagAndNoTransient) {
  for (const std::string rate : {"", "input_rate = 1200"}) {
    const auto out = prepared(kFilter + rate, shaken());
    ASSERT_EQ(out.size(), 355);
    for (const Inertial& imu : out) {
      EXPECT_LT(swing_error(imu), imu.time_ns < ms(100) ? 0.01 : 2e-4);  // its delay is worth 0.05
      EXPECT_LT(std::abs(imu.accel_mps2[0]), imu.time_ns < ms(100) ? 0.3 : 0.06);
      EXPECT_NEAR(imu.accel_mps2[2], kGravity, 1e-9);
    }
  }
}

TEST(Prefilter, CanThinWithoutFiltering) {
  const auto samples = shaken();
  const auto out = prepared("output_rate = 120", samples);
  ASSERT_EQ(out.size(), 360);
  for (std::size_t i = 0; i < out.size(); ++i) {
    EXPECT_EQ(out[i].time_ns, samples[10 * i].time_ns);
    EXPECT_EQ(out[i].accel_mps2, samples[10 * i].accel_mps2);
  }
}

TEST(Prefilter, InventsNoSamplesInAGapAndRecovers) {
  auto samples = shaken();
  samples.erase(samples.begin() + 2400, samples.begin() + 3000);
  samples.erase(samples.begin() + 1200, samples.begin() + 1212);
  samples.erase(samples.begin() + 5, samples.begin() + 15);  // while the rate is being found
  const auto out = prepared(kFilter, samples);
  ASSERT_GT(out.size(), 280);
  Time before_ns = kNever;
  for (const Inertial& imu : out) {
    EXPECT_GT(imu.time_ns, std::exchange(before_ns, imu.time_ns));
    EXPECT_FALSE(imu.time_ns > ms(2000) && imu.time_ns < ms(2500));
    EXPECT_LT(swing_error(imu), 0.02);
  }
  EXPECT_LT(swing_error(out.back()), 2e-4);
}

TEST(Prefilter, RefusesAStopBandThatTheRateCannotHold) {
  Rig rig("[sensor.imu0]\nplugin = 'imu'\nprefilter = {order = 2, stop_band = 700}");
  rig.feed("imu0", shaken());
  EXPECT_THAT(rig.run().failure, testing::HasSubstr("stop_band must be below 600 Hz"));
  EXPECT_THAT(rig.set("sensor.imu0.input_rate=1200").mistakes(),
              testing::HasSubstr("half of input_rate"));
}

TEST(RangeFilter, DropsSpikesSmoothsAndFollowsARoof) {
  Random random(1);
  const auto true_m = [](Time time_ns) {
    return 60 + (2 * to_seconds(time_ns)) - (time_ns >= ms(4000) ? 15 : 0);
  };
  std::vector<Distance> readings;
  for (Time t = 0; t < ms(8000); t += ms(40))
    readings.push_back({t, true_m(t) + random.normal(0.1)});
  for (const int spike : {0, 30, 60, 61, 62, 150}) readings[spike].range_m = random.uniform(1, 40);
  Rig rig("[sensor.range0]\nplugin = 'range_filter'");
  const auto& out = rig.feed("range0", readings).collect<Distance>("range0.filtered");
  rig.run();
  EXPECT_EQ(out.size(), 200 - 6 - 2 - 2);  // two readings to confirm the start, and two the roof
  double square_sum = 0;
  for (const Distance& it : out) square_sum += std::pow(it.range_m - true_m(it.time_ns), 2);
  EXPECT_LT(std::sqrt(square_sum / 190), 0.09);

  rig.set("sensor.range0.filter=false").run();
  EXPECT_EQ(out.size(), 190 + 200);
}

}  // namespace
}  // namespace tb::test
