#include <gmock/gmock.h>

#include <tb/imaging.hpp>
#include <tb/random.hpp>

#include "support/rig.hpp"

namespace tb::test {
namespace {

using testing::ElementsAre;

std::vector<Distance> ranges_at(const std::vector<Time>& times_ns) {
  std::vector<Distance> samples;
  samples.reserve(times_ns.size());
  for (const Time time_ns : times_ns) samples.push_back({time_ns, 1});
  return samples;
}

/// Notes each delivery as "channel@arrival".
void trace(Rig& rig, Names& log, Time tick_ns = 0) {
  rig.improvise("sink", "trace", [&log, tick_ns](tb::Setup& setup) {
    setup.subscribe({"watch"}, nullptr, {[&](const Message& it) {
                      log.push_back(it.channel->name + ("@" + std::to_string(it.arrival_ns)));
                    }});
    if (tick_ns > 0) setup.every(tick_ns, [&] { log.emplace_back("tick"); });
  });
}

TEST(Dispatch, GoesByArrivalThenSourceThenTimer) {
  Rig rig;
  Names log;
  rig.feed("a", ranges_at({0, 10, 12}), {0, 10, 25}).feed("b", ranges_at({10, 15}));
  trace(rig, log, 10);
  rig.run();
  EXPECT_THAT(log, ElementsAre("a@0", "a@10", "b@10", "tick", "b@15", "tick", "a@25"));
}

TEST(Dispatch, TicksThroughAGapOfYearsInBoundedTime) {
  Rig rig;
  Names log;
  trace(rig.feed("a", ranges_at({0, from_seconds(1e9)})), log, ms(10));
  rig.run();
  EXPECT_LT(log.size(), 200'000);
  EXPECT_EQ(log.back(), "a@1000000000000000000");
}

TEST(Dispatch, DeliversFeedbackAtTheNextStep) {
  Rig rig;
  std::vector<double> heard;
  rig.feed("a", ranges_at({1, 2, 3})).improvise("sensor", "echo", [&](tb::Setup& setup) {
    const auto echo = setup.advertise<Distance>("echo");
    setup.subscribe({"input", {"a"}}, nullptr, {[&, echo](const Message& it) {
                      echo.publish({time_of(it), -to_seconds(time_of(it)) * 1e9});
                      heard.push_back(to_seconds(time_of(it)) * 1e9);
                    }});
    setup.subscribe({"back", {"echo"}, "", TB_READ_FEEDBACK}, nullptr,
                    {[&](const Message& it) { heard.push_back(payload<Distance>(it).range_m); }});
  });
  rig.run();
  EXPECT_THAT(heard, testing::Pointwise(testing::DoubleNear(1e-9), {1, -1, 2, -2, 3, -3}));
}

TEST(Dispatch, DropsBadSamplesAndWarnsOnce) {
  Rig rig;
  rig.feed<Distance>("a", {{1, 1}, {2, kAbsent}, {3, INFINITY}, {4, 1}, {4, 1}, {3, 1}, {5, 1}});
  const auto& passed = rig.collect<Distance>("a");
  const kernel::Outcome outcome = rig.run();
  const kernel::ChannelCounts& counts = outcome.channels.at("a");
  EXPECT_EQ(passed.size(), 3);
  EXPECT_EQ(std::tuple(counts.not_finite, counts.duplicate, counts.backward), std::tuple(2, 1, 1));
  EXPECT_THAT(outcome.warnings, ElementsAre(testing::HasSubstr("a: dropped the sample")));
}

TEST(Dispatch, KeepsAnImageAliveWhileAFaultDelaysIt) {
  Rig rig;
  int brightness = 0;
  rig.feed("trigger", ranges_at({0, 100}));
  rig.improvise("sensor", "camera", [](tb::Setup& setup) {
    const auto camera = setup.advertise<Image>("cam0");
    setup.subscribe({"input", {"trigger"}}, nullptr, {[camera](const Message& it) {
                      const Buffer pixels(std::vector<std::uint8_t>{42});
                      camera.publish({.time_ns = time_of(it), .pixels = pixels.view()});
                    }});
  });
  rig.improvise("fault", "delay", [](tb::Setup& setup) {
    setup.subscribe({"channel", {"cam0"}, "", TB_READ_INTERCEPT}, nullptr,
                    {[host = setup.host()](Message it) {
                      it.arrival_ns += 30;
                      host->forward(host, &it);
                    }});
  });
  rig.listen<Image>("cam0",
                    [&](const Image& it) { brightness += elements<std::uint8_t>(it.pixels)[0]; });
  EXPECT_EQ(rig.run().last_ns, 130);
  EXPECT_EQ(brightness, 84);
}

TEST(Clock, AppliesAGivenOffsetAndDrift) {
  Rig rig("clock.a = {offset = 2, drift_ppm = 100}");
  const auto& seen = rig.feed("a", ranges_at({ms(1000), ms(11'000)})).collect<Distance>("a");
  rig.run();
  EXPECT_EQ(seen.at(0).time_ns, ms(3000));
  EXPECT_EQ(seen.at(1).time_ns, ms(13'001));
}

TEST(Clock, LearnsOffsetAndDriftFromNoisyPulses) {
  const Time offset_ns = from_seconds(1.4e9);
  const auto timeline = [&](Time local_ns) { return offset_ns + local_ns + (local_ns / 20'000); };
  Random random(1);
  std::vector<SyncPulse> pulses;
  std::vector<Time> times_ns;
  for (int i = 0; i < 100; ++i) {
    const Time glitch_ns = i == 90 ? ms(300) : 0;
    pulses.push_back(
        {ms(1000) * i, timeline(ms(1000) * i) + from_seconds(random.normal(1e-4)) + glitch_ns});
    times_ns.push_back((ms(1000) * i) + ms(500));
  }
  Rig rig("clock.a.sync = 'pulses'");
  const auto& seen =
      rig.feed("a", ranges_at(times_ns)).feed("pulses", pulses).collect<Distance>("a");
  EXPECT_NEAR(rig.run().figures["clocks"]["a.drift_ppm"], 50, 2);
  ASSERT_EQ(seen.size(), times_ns.size());
  for (std::size_t i = 50; i < seen.size(); ++i) {
    EXPECT_NEAR(to_seconds(seen[i].time_ns - timeline(times_ns[i])), 0, 1e-4);
  }
}

TEST(Clock, SaysSoIfNoPulseComes) {
  Rig rig("clock.a.sync = 'pulses'");
  rig.feed("a", ranges_at({1})).feed<SyncPulse>("pulses", {});
  EXPECT_THAT(rig.run().failure, testing::HasSubstr("no sync pulse"));
}

}  // namespace
}  // namespace tb::test
