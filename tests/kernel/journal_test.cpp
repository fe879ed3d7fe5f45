#include <gmock/gmock.h>

#include <tb/estimate.hpp>
#include <tb/mitigation.hpp>

#include "support/rig.hpp"

namespace tb::test {
namespace {

Rig& fly(Rig& rig) {
  return rig.use("airframes/euroc")
      .set("estimator.main.plugin=eskf")
      .set("source.flight={plugin='synthetic', duration=20}");
}

/// The flight's samples, with the last second of poses left out so that late ones all arrive.
struct Recording {
  std::vector<Imu> imu;
  std::vector<Pose> poses;

  Recording() {
    Rig rig;
    fly(rig).listen<Imu>("imu0", [this](const Imu& it) { imu.push_back(it); });
    rig.listen<Pose>("vio", [this](const Pose& it) {
      if (it.time_ns < ms(19'000)) poses.push_back(it);
    });
    rig.run();
  }

  Rig& feed(Rig& rig, Time latency_ns) const {
    std::vector<Time> arrivals_ns;
    arrivals_ns.reserve(poses.size());
    for (const Pose& pose : poses) arrivals_ns.push_back(pose.time_ns + latency_ns);
    return rig.use("airframes/euroc")
        .set("estimator.main.plugin=eskf")
        .feed("imu0", imu)
        .feed("vio", poses, arrivals_ns);
  }
};

void expect_same_state(const Estimate& a, const Estimate& b) {
  EXPECT_EQ(a.p_world_imu_m, b.p_world_imu_m);
  EXPECT_EQ(a.q_world_imu, b.q_world_imu);
  EXPECT_EQ(a.accel_bias_mps2, b.accel_bias_mps2);
  EXPECT_EQ(a.position_covariance_m2, b.position_covariance_m2);
}

TEST(Journal, ALateMeasurementGivesTheSameStateAsOneOnTime) {
  const Recording recording;
  Rig prompt;
  const auto& expected = recording.feed(prompt, 0).collect<Estimate>("main.estimate");
  const auto& innovations = prompt.collect<Innovation>("main.vio.pose");
  prompt.run();
  for (const Time latency_ns : {ms(1), ms(37), ms(900)}) {
    Rig rig;
    const auto& estimates = recording.feed(rig, latency_ns).collect<Estimate>("main.estimate");
    const auto& late_innovations = rig.collect<Innovation>("main.vio.pose");
    rig.run();
    expect_same_state(estimates.back(), expected.back());
    EXPECT_EQ(estimates.size(), expected.size()) << "sinks must see nothing twice";
    EXPECT_EQ(late_innovations.size(), innovations.size());
  }
}

TEST(Journal, CountsWhatIsTooLate) {
  const Recording recording;
  Rig rig("run.max_delay = 0.2");
  const kernel::Outcome outcome = recording.feed(rig, ms(500)).run();
  EXPECT_EQ(outcome.channels.at("vio.pose").too_late, outcome.channels.at("vio.pose").delivered);
  EXPECT_THAT(outcome.warnings, testing::ElementsAre(testing::HasSubstr("run.max_delay")));
}

/// Rejects the VIO from `from_ns` on; but if it decides only later, it rewinds.
class Censor final : public Mitigation {
 public:
  Censor(Setup& setup, Time from_ns, Time decided_ns) : from_ns_(from_ns), decided_ns_(decided_ns) {
    setup.subscribe("watch", &Censor::judge, this);
  }

 private:
  void judge(const Innovation& innovation) {
    if (innovation.time_ns < decided_ns_) return;
    reject(kAllAxes);
    if (innovation.time_ns == decided_ns_) rewind(from_ns_, channel().sensor_bit, kAllAxes);
  }

  Time from_ns_;
  Time decided_ns_;
};

TEST(Journal, ARewindEqualsARunThatExcludedTheSensor) {
  const Recording recording;
  std::vector<std::vector<Estimate>> runs;
  for (const Time decided_ns : {ms(8000), ms(15'000)}) {
    Rig rig;
    const auto& estimates = recording.feed(rig, ms(80)).collect<Estimate>("main.estimate");
    rig.guest("mitigation", "censor", [=](tb::Setup& setup) {
      return std::make_unique<Censor>(setup, ms(8000), decided_ns);
    });
    rig.run();
    runs.push_back(estimates);
  }
  expect_same_state(runs[0].back(), runs[1].back());
  const auto step = std::ranges::adjacent_find(runs[1], [](const Estimate& a, const Estimate& b) {
    return a.time_ns > ms(10'000) && a.resets != b.resets;
  });
  ASSERT_NE(step, runs[1].end());
  EXPECT_GT(std::abs(step[1].last_step_m[0]), 0.01);
  EXPECT_NEAR(step[1].p_world_imu_m[0] - step[0].p_world_imu_m[0], step[1].last_step_m[0], 0.015);
}

/// Ten seconds in, it tries the past with that verdict on the VIO.
class Doubter final : public Mitigation {
 public:
  Doubter(Setup& setup, const tb_verdict& verdict) : verdict_(verdict) {
    setup.subscribe("watch", &Doubter::judge, this);
  }

 private:
  void judge(const Innovation& innovation) {
    if (innovation.time_ns != ms(10'000)) return;
    rewind({sizeof(tb_rewind), 1, ms(4000), ms(5000), channel().sensor_bit, 0, 0, &verdict_});
  }

  tb_verdict verdict_;
};

TEST(Journal, KeepsARewindOnTrialOnlyIfTheRestFitAsWell) {
  Recording recording;
  for (Imu& imu : recording.imu) imu.accel_mps2[0] += imu.time_ns > ms(5000) ? 1 : 0;
  const auto fly_with = [&](std::optional<tb_verdict> verdict) {
    Rig rig;
    const auto& estimates = recording.feed(rig, 0).collect<Estimate>("main.estimate");
    if (verdict) {
      rig.guest("mitigation", "doubter",
                [=](tb::Setup& setup) { return std::make_unique<Doubter>(setup, *verdict); });
    }
    const kernel::Outcome outcome = rig.run();
    return std::pair(estimates.back(),
                     outcome.actions.empty() ? "" : std::string(outcome.actions[0].action.view()));
  };
  const Estimate untouched = fly_with({}).first;
  const auto [harmless, kept] = fly_with(tb_verdict{sizeof(tb_verdict), 0, 0, 1.5});
  EXPECT_EQ(kept, "rewound");
  EXPECT_NE(harmless.p_world_imu_m, untouched.p_world_imu_m);
  // The poses now count for so little that the IMU's bias carries the estimate away from them.
  const auto [harmful, undone] = fly_with(tb_verdict{sizeof(tb_verdict), 0, 0, 30});
  EXPECT_THAT(undone, testing::HasSubstr("fit worse"));
  expect_same_state(harmful, untouched);
  EXPECT_EQ(harmful.resets, untouched.resets);
}

}  // namespace
}  // namespace tb::test
