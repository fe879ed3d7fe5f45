// `euroc vio_guard` against the ways in which real VIOs fail.

#include <gmock/gmock.h>

#include <tb/estimate.hpp>
#include <tb/geometry.hpp>
#include <tb/random.hpp>
#include <tb/samples.hpp>

#include "support/rig.hpp"

namespace tb::test {
namespace {

using testing::Contains;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Not;

using Spoiler = std::function<void(double time_s, Pose&)>;

/// 40 s of a vehicle that is carried about, or with a `motion` of 0 stands still.
class Walk {
 public:
  Walk(double motion, const Spoiler& spoil, const Names& settings = {}) : motion_(motion) {
    Rig rig("sink.verdicts.plugin = 'verdicts'");
    rig.use("airframes/euroc").use("strategies/vio_guard");
    for (const std::string& setting : settings) rig.set(setting);
    rig.feed("imu0", imu()).feed("vio", poses(spoil));
    const auto& estimates = rig.collect<Estimate>("main.estimate");
    outcome = rig.run();
    EXPECT_EQ(outcome.failure, "");
    const auto error_m = [&](const Estimate& it) -> Vector3 {
      return vector(it.p_world_imu_m) - position_m(to_seconds(it.time_ns));
    };
    last_error_m = error_m(estimates.back()).norm();
    late_drift_m = (error_m(estimates.back()) - error_m(estimates[estimates.size() - 1000])).norm();
    for (const Action& action : outcome.actions) actions.emplace_back(action.action.view());
  }

  kernel::Outcome outcome;
  Names actions;
  double last_error_m;
  double late_drift_m;  ///< In the last 5 s.

 private:
  [[nodiscard]] Vector3 position_m(double t) const {
    return motion_ * Vector3(std::sin(0.8 * t), 0.5 * std::sin(1.3 * t), 0.2 * std::sin(t));
  }
  [[nodiscard]] Quaternion attitude(double t) const {
    return from_roll_pitch_yaw(
        motion_ * Vector3(0.2 * std::sin(2.1 * t), 0.2 * std::sin(2.9 * t), std::sin(0.7 * t)));
  }

  [[nodiscard]] std::vector<Imu> imu() const {
    constexpr double kStep = 1e-3;
    Random random(1);
    const auto noise = [&](double sigma) {
      return vector({random.normal(sigma), random.normal(sigma), random.normal(sigma)});
    };
    std::vector<Imu> samples;
    for (Time time_ns = 0; time_ns < ms(40'000); time_ns += ms(5)) {
      const double t = to_seconds(time_ns);
      const Vector3 accel =
          (position_m(t - kStep) + position_m(t + kStep) - 2 * position_m(t)) / (kStep * kStep);
      const Vector3 rate =
          log_so3(attitude(t - kStep).inverse() * attitude(t + kStep)) / (2 * kStep);
      samples.push_back(
          {time_ns, triple(rate + Vector3(0.01, -0.02, 0.03) + noise(0.002)),
           triple(attitude(t).inverse() * (accel + Vector3(0, 0, kGravity)) + noise(0.03))});
    }
    return samples;
  }

  [[nodiscard]] std::vector<Pose> poses(const Spoiler& spoil) const {
    Random random(2);
    std::vector<Pose> all;
    for (Time time_ns = ms(1000); time_ns < ms(40'600); time_ns += ms(50)) {
      const double t = to_seconds(time_ns);
      Pose pose{time_ns, triple(position_m(t)), xyzw(attitude(t))};
      for (double& metres : pose.p_frame_body_m) metres += random.normal(0.002);
      spoil(t, pose);
      if (pose.time_ns < ms(40'000)) all.push_back(pose);
    }
    return all;
  }

  double motion_;
};

Spoiler stamped_late_by(Time delay_ns) {
  return [=](double /*time_s*/, Pose& pose) { pose.time_ns += delay_ns; };
}

TEST(PoseDelay, IsFoundEitherWay) {
  for (const Time delay_ns : {ms(-480), ms(-303), ms(57), ms(480)}) {
    const Walk walk(1, stamped_late_by(delay_ns));
    EXPECT_NEAR(walk.outcome.figures.at("learned").at("vio.delay"), to_seconds(delay_ns), 0.005);
    EXPECT_LT(walk.late_drift_m, 0.05) << delay_ns;
    EXPECT_NE(walk.outcome.sensors.at("vio").at("verdict"), "failed") << delay_ns;
  }
  EXPECT_GT(Walk(1, stamped_late_by(ms(-303)), {"sensor.vio.learn_delay=false"}).late_drift_m, 0.1);
}

TEST(PoseDelay, IsLeftAloneWhenTheStampsAreRightOrNothingTurns) {
  EXPECT_FALSE(Walk(1, stamped_late_by(0)).outcome.figures.contains("learned"));
  EXPECT_FALSE(Walk(0, stamped_late_by(ms(200))).outcome.figures.contains("learned"));
}

TEST(FirstPoses, AreSkippedUntilTheyAgreeWithGravity) {
  const Walk walk(1, [](double t, Pose& pose) {
    if (t < 1.2) pose = {pose.time_ns, {5, 5, 5}, xyzw(exp_so3({0, 2, 0}))};
  });
  EXPECT_THAT(walk.outcome.faults, IsEmpty());
  EXPECT_LT(walk.last_error_m, 0.1);
}

TEST(FirstPoses, ThatRunAwayAreTakenBackOut) {
  const Spoiler runaway = [](double t, Pose& pose) { pose.p_frame_body_m[0] += t * t; };
  const Walk walk(1, runaway);
  EXPECT_LT(walk.outcome.faults.at(0).time_ns, ms(6000));
  EXPECT_LT(walk.last_error_m, 10) << "the VIO is 1,600 m off";
  EXPECT_GT(Walk(1, runaway, {"sensor.indoors.enabled=false"}).last_error_m, 100);
}

TEST(Rest, ConvictsAVioThatSlides) {
  const Spoiler slide = [](double t, Pose& pose) {
    pose.p_frame_body_m[1] += 0.15 * std::max(t - 10, 0.0);
  };
  const Walk walk(0, slide);
  EXPECT_EQ(walk.outcome.faults.at(0).sensors.view(), "vio");
  EXPECT_LT(walk.outcome.faults.at(0).time_ns, ms(14'000));
  EXPECT_LT(walk.last_error_m, 0.3);
  EXPECT_GT(Walk(0, slide, {"sensor.parked.enabled=false"}).last_error_m, 4);
}

// The estimate has followed the slide, so it disagrees with the VIO once that is right again.
TEST(TakeBack, NeedsNoAgreementFromAnEstimateThatWasMisled) {
  const Walk walk(1, [](double t, Pose& pose) {
    if (t > 10 && t < 20) pose.p_frame_body_m[0] += 0.05 * (t - 10) * (t - 10);
  });
  ASSERT_EQ(walk.outcome.faults.size(), 2);
  EXPECT_THAT(walk.actions, Contains("reset the estimate onto it"));
  EXPECT_LT(walk.outcome.faults[1].time_ns, ms(27'000));
  EXPECT_LT(walk.late_drift_m, 0.15) << "it was drifting at 1 m/s";
}

Spoiler noisy(double sigma_m, double from_s) {
  return [=, random = Random(3)](double t, Pose& pose) mutable {
    for (double& metres : pose.p_frame_body_m) metres += t > from_s ? random.normal(sigma_m) : 0;
  };
}

TEST(LearnedNoise, MakesAMediocreSensorPoorAndNotFailed) {
  const Walk walk(1, noisy(0.12, 0));
  EXPECT_THAT(walk.outcome.faults, IsEmpty());
  const auto& said = walk.outcome.sensors.at("vio");
  EXPECT_EQ(said.at("verdict"), "healthy");
  EXPECT_EQ(said.at("quality"), "poor");
  EXPECT_THAT(said.at("reason"), HasSubstr("weighted down for up to 3."));
  EXPECT_THAT(Walk(1, noisy(0.12, 0), {"estimator.main.learn_noise=[]"}).outcome.faults,
              Not(IsEmpty()));
}

TEST(LearnedNoise, IsNotLearnedFromAFaultOrASoundSensor) {
  const Walk burst(1, noisy(0.4, 15));
  EXPECT_EQ(burst.outcome.sensors.at("vio").at("verdict"), "failed");
  EXPECT_FALSE(burst.outcome.sensors.at("vio").contains("quality"));
  EXPECT_FALSE(Walk(1, noisy(0.04, 0)).outcome.sensors.at("vio").contains("quality"));
}

}  // namespace
}  // namespace tb::test
