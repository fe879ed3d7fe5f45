#include <gmock/gmock.h>

#include <tb/detector.hpp>
#include <tb/samples.hpp>
#include <tb/status.hpp>

#include "support/rig.hpp"

namespace tb::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::Key;

using Sensors = decltype(kernel::Outcome::sensors);

/// Ten a second.
template <class M>
std::vector<M> samples(M sample, int count = 100) {
  std::vector<M> all;
  for (int i = 0; i < count; ++i) {
    sample.time_ns = ms(100) * i;
    all.push_back(sample);
  }
  return all;
}

struct Script {
  double alarms_from_s = 100;
  double alarms_to_s = 100;
  double narrows_s = 100;  ///< From when it suspects the second alone.
  std::uint32_t flags = 0;
};

/// A user's detector, which names no parts. It compares two barometers.
class Twins final : public Detector {
 public:
  Twins(Setup& setup, const Script& script) : script_(script) {
    setup.subscribe({"watch", {"baro0", "baro1"}}, &Twins::test, this);
  }

 private:
  void test(const Baro& /*baro*/) {
    both_ |= channel().sensor_bit;
    if (std::string_view(channel().name) != "baro1") return;
    const double now_s = to_seconds(now());
    report(channel(),
           {.statistic = now_s >= script_.alarms_from_s && now_s < script_.alarms_to_s ? 2.0 : 0.0,
            .threshold = 1,
            .suspects = now_s < script_.narrows_s ? both_ : channel().sensor_bit},
           Basis(0, script_.flags));
  }

  Script script_;
  std::uint64_t both_ = 0;
};

Sensors of_twins(const Script& script, int count = 100) {
  Rig rig("sink.verdicts.plugin = 'verdicts'\nfault_bus.recover_time = 1");
  rig.guest("detector", "twins",
            [=](Setup& setup) { return std::make_unique<Twins>(setup, script); });
  for (const char* name : {"baro0", "baro1", "baro2"}) rig.feed(name, samples(Baro{0, 1e5}, count));
  return rig.run().sensors;
}

TEST(Verdicts, AComparisonVouchesForBothSidesAndNoThird) {
  Sensors sensors = of_twins({});
  EXPECT_EQ(sensors["baro0"]["verdict"], "healthy");
  EXPECT_EQ(sensors["baro1"]["verdict"], "healthy");
  EXPECT_EQ(sensors["baro2"]["verdict"], "unchecked");
  EXPECT_EQ(sensors["baro2"]["reason"], "no sensor model or test reads it");
}

TEST(Verdicts, ASupportingTestOrAFewSamplesVouchForNobody) {
  EXPECT_EQ(of_twins({.flags = TB_BASIS_SUPPORTING})["baro0"]["reason"],
            "only supporting tests ran on it: twins");
  EXPECT_EQ(of_twins({}, 9)["baro0"]["reason"], "too few samples: 9");
}

TEST(Verdicts, AStandingTieNamesTheOtherSuspect) {
  Sensors sensors = of_twins({.alarms_from_s = 3});
  EXPECT_EQ(sensors["baro0"]["verdict"], "failed");
  EXPECT_EQ(sensors["baro0"]["tied_with"], "baro1");
  EXPECT_EQ(sensors["baro1"]["reason"], "tied with baro0");
}

TEST(Verdicts, ATieThatNarrowsLetsTheOtherSuspectOff) {
  Sensors sensors = of_twins({.alarms_from_s = 3, .narrows_s = 5});
  EXPECT_EQ(sensors["baro0"]["verdict"], "healthy");
  EXPECT_THAT(sensors["baro1"], ElementsAre(testing::Pair("verdict", "failed")));
}

TEST(Verdicts, ASensorHasRecoveredOnlyOnceItsFaultIsCleared) {
  EXPECT_EQ(of_twins({3, 5})["baro1"]["verdict"], "recovered");
  EXPECT_EQ(of_twins({3, 9.5})["baro1"]["verdict"], "failed");
}

/// Ten seconds of simulated flight with a plain filter, and whatever `toml` adds.
Sensors of_flight(const std::string& toml) {
  Rig rig("sink.verdicts.plugin = 'verdicts'\nestimator.main.plugin = 'eskf'\n" + toml);
  return rig.use("airframes/sim_quadrotor").set("source.sim.duration=10").run().sensors;
}

TEST(Verdicts, AnInnovationVouchesForItsSensorAndTheImuAlone) {
  Sensors sensors = of_flight("detector.sum = {plugin = 'cusum', watch = 'main.baro0.*'}");
  EXPECT_EQ(sensors["baro0"]["verdict"], "healthy");
  EXPECT_EQ(sensors["imu0"]["verdict"], "healthy");
  EXPECT_EQ(sensors["mag0"]["reason"], "no test ran on it");
  for (const char* no_sensor : {"drag", "still", "heading", "truth"})
    EXPECT_FALSE(sensors.contains(no_sensor)) << no_sensor;
}

TEST(Verdicts, TestsOfSilenceFreezingOrTheImusOwnDragVouchForNobody) {
  Sensors sensors = of_flight(
      "detector.silence = {plugin = 'timeout', watch = ['baro0', 'main.vio.*']}\n"
      "detector.freeze = {plugin = 'stuck', watch = 'main.vio.*'}\n"
      "detector.own = {plugin = 'chi_squared', watch = ['main.drag.*', 'main.still.*']}");
  for (auto& [name, said] : sensors) EXPECT_EQ(said["verdict"], "unchecked") << name;
  EXPECT_THAT(sensors["baro0"]["reason"], HasSubstr("tested only alone: silence"));
  EXPECT_THAT(sensors["imu0"]["reason"], HasSubstr("own"));
}

TEST(Verdicts, AReceiverThatNeverHadAFixIsUnchecked) {
  Sensors sensors = of_flight(
      "detector.jump.plugin = 'chi_squared'\n"
      "fault.lost = {plugin = 'signal', kind = 'zero', channel = 'gnss0', fields = 'fix'}");
  EXPECT_EQ(sensors["gnss0"]["verdict"], "unchecked");
  EXPECT_EQ(sensors["gnss0"]["reason"], "it never had a usable fix");
}

TEST(Verdicts, ALaserIsCheckedByWayOfItsSlamUnlessThatFails) {
  const auto of_laser = [](const std::string& limit) {
    Rig rig("sink.verdicts.plugin = 'verdicts'");
    rig.use("airframes/sim_laser_quadrotor").use("strategies/laser_flow");
    rig.set("source.sim={duration=3, wait=0, fly_on='truth'}").set("sink.map.enabled=false");
    rig.set("detector.residual.upper=" + limit).set("detector.residual.lower=-" + limit);
    return rig.run().sensors["scan"];
  };
  EXPECT_EQ(of_laser("0.2")["verdict"], "healthy");
  EXPECT_EQ(of_laser("1e-9")["reason"], "it was tested only by way of slam, which failed");
}

TEST(Verdicts, AStatusChannelIsNoSensor) {
  Rig rig("sink.verdicts.plugin = 'verdicts'");
  rig.feed("gnss0", samples(Gnss{})).feed("gnss0.status", samples(GnssStatus{}));
  EXPECT_THAT(rig.feed("onboard", samples(Pose{})).run().sensors, ElementsAre(Key("gnss0")));
}

}  // namespace
}  // namespace tb::test
