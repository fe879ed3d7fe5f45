// Tests of one sensor alone, on made-up samples.

#include <gmock/gmock.h>

#include <tb/random.hpp>
#include <tb/samples.hpp>

#include "support/rig.hpp"

namespace tb::test {
namespace {

/// Twenty seconds at 100 Hz, at rest.
std::vector<Imu> imu_samples(const std::function<void(Imu&)>& change) {
  Random random(1);
  std::vector<Imu> samples(2000);
  for (std::size_t i = 0; i < samples.size(); ++i) {
    const auto noise = [&] { return random.normal(0.003); };
    samples[i] = {ms(10) * static_cast<Time>(i),
                  {noise(), noise(), noise()},
                  {noise(), noise(), kGravity + noise()}};
    change(samples[i]);
  }
  return samples;
}

template <class M>
std::vector<FaultEvent> faults_of(const std::string& plugin, const std::vector<M>& samples) {
  return Rig("detector.d = {watch = 's', confirm = 1, plugin = '" + plugin + "'}")
      .feed("s", samples)
      .run()
      .faults;
}

TEST(FrozenField, CatchesOneAxisWithinAFewSamples) {
  const auto faults = faults_of("frozen_field", imu_samples([](Imu& it) {
                                  if (it.time_ns >= ms(10'000)) it.gyro_radps[1] = 0.001;
                                }));
  ASSERT_EQ(faults.size(), 1);
  EXPECT_EQ(faults[0].axes, kGyro);
  EXPECT_EQ(faults[0].onset_ns, ms(10'000));
  EXPECT_LT(faults[0].time_ns, ms(10'200));
}

TEST(FrozenField, PassesACoarseFieldAndOneThatNeverMoved) {
  EXPECT_THAT(faults_of("frozen_field", imu_samples([](Imu& it) {
                          it.gyro_radps[0] = std::round(it.gyro_radps[0] / 0.01);
                          it.gyro_radps[2] = 0;
                        })),
              testing::IsEmpty());
}

TEST(FrozenFix, TellsAFreezeFromAReceiverAtRest) {
  const auto fixes = [](double speed_mps) {
    std::vector<Gnss> all(20);
    for (std::size_t i = 0; i < all.size(); ++i)
      all[i] = {ms(200) * static_cast<Time>(i), 0.8, 0.1, 400, {speed_mps, 0, 0}};
    return all;
  };
  EXPECT_THAT(faults_of("frozen_fix", fixes(0)), testing::IsEmpty());
  const auto faults = faults_of("frozen_fix", fixes(3));
  ASSERT_EQ(faults.size(), 1);
  EXPECT_EQ(faults[0].time_ns, ms(1200));
}

TEST(Shock, IsReportedAndIsNoFault) {
  Rig rig("detector.d = {plugin = 'shock', watch = 's', confirm = 1}");
  rig.feed("s", imu_samples([](Imu& it) {
             if (it.time_ns >= ms(5000) && it.time_ns < ms(5050)) it.accel_mps2[0] += 35;
           }));
  const auto& results = rig.collect<TestResult>("bus.tests");
  EXPECT_THAT(rig.run().faults, testing::IsEmpty());
  for (const TestResult& it : results)
    EXPECT_EQ(it.statistic > it.threshold, it.time_ns == ms(5100)) << it.time_ns;
}

TEST(ZeroVelocity, TakesNoRestFromAFrozenImu) {
  Rig rig("sensor.still = {plugin = 'zero_velocity', input = 'imu0'}");
  rig.feed("imu0", imu_samples([](Imu& it) {
             if (it.time_ns >= ms(10'000)) it = {it.time_ns, {}, {0, 0, kGravity}};
           }));
  Time last_ns = 0;
  rig.improvise("sink", "rests", [&](tb::Setup& setup) {
    setup.subscribe({nullptr, {"still.rest"}}, nullptr,
                    {[&](const Message& it) { last_ns = time_of(it); }});
  });
  rig.run();
  EXPECT_NEAR(to_seconds(last_ns), 10, 0.6);
}

}  // namespace
}  // namespace tb::test
