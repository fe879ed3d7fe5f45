#include <gmock/gmock.h>

#include <tb/estimate.hpp>
#include <tb/features.hpp>
#include <tb/samples.hpp>
#include <tb/testing/jacobians.hpp>

#include "plugins/common/models/rest_models.hpp"
#include "plugins/common/models/simple_models.hpp"
#include "support/rig.hpp"

namespace tb::test {
namespace {

const std::string kFilter = "[sensor.imu0]\nplugin = 'imu'\n[estimator.main]\nplugin = 'eskf'\n";
const std::string kStart = "[sensor.start]\nplugin = 'start_at_rest'\n";
const std::string kSteady = R"([sensor.steady]
  plugin = "zero_velocity"
  inertial = "imu0.inertial"
  features = "camera.features"
  tilt = true
)";
const Vector3 kUp = exp_so3({0.1, -0.2, 0}) * Vector3::UnitZ();
const Vector3 kGyroBias(0.02, -0.01, 0.03);

/// Eight seconds of a tilted IMU. `more` gives further specific force at a time.
std::vector<Imu> standing(const std::function<Vector3(double)>& more = {}) {
  Random random(3);
  const auto noise = [&](double sigma) {
    return vector({random.normal(sigma), random.normal(sigma), random.normal(sigma)});
  };
  std::vector<Imu> samples;
  for (Time t = 0; t < ms(8000); t += ms(5)) {
    const Vector3 force = kGravity * kUp + (more ? more(to_seconds(t)) : Vector3::Zero());
    samples.push_back({t, triple(kGyroBias + noise(0.002)), triple(force + noise(0.03))});
  }
  return samples;
}

std::vector<FeatureFrame> frames(double flow_radps, double range_m) {
  std::vector<FeatureFrame> all;
  for (Time t = 0; t < ms(8000); t += ms(100)) {
    all.push_back({.time_ns = t,
                   .scene_range_m = range_m,
                   .flow_radps = flow_radps,
                   .flow_scatter_radps = flow_radps / 2});
  }
  return all;
}

/// When it last said that the vehicle had not moved.
double last_hold_s(const std::vector<Imu>& samples, double flow_radps = kAbsent) {
  Rig rig(kFilter + kStart);
  rig.feed("imu0", samples).feed("camera.features", frames(flow_radps, kAbsent));
  return rig.run().figures.at("rest").at("start");
}

TEST(Jacobians, OfRest) {
  Random random(7);
  const std::vector<double> extras{1, 2};
  const Point point{random_state(random), {}, extras};
  const MeanReading reading{0, {1, -2, 9}, 0.1};
  const AtStart at_start;
  EXPECT_LT(jacobian_error(*GyroBiasModel().table(nullptr), &reading, point), 1e-6);
  EXPECT_LT(jacobian_error(*GravityModel().table(nullptr), &reading, point), 1e-6);
  StartModel start("start", TB_AXIS_X | TB_AXIS_Z, 0.1);
  EXPECT_LT(jacobian_error(*start.table(nullptr), &at_start, point), 1e-6);
}

TEST(StartAtRest, FindsBiasAndTiltAndHoldsThePositionWhileMotorsIdle) {
  Rig rig(kFilter + kStart);
  rig.feed("imu0",
           standing([](double t) { return Vector3(std::cos(230 * t), std::sin(230 * t), 0); }));
  const auto& estimates = rig.collect<Estimate>("main.estimate");
  EXPECT_GT(rig.run().figures.at("rest").at("start"), 7.5);
  const Estimate& last = estimates.back();
  EXPECT_LT((vector(last.gyro_bias_radps) - kGyroBias).norm(), 3e-4);
  EXPECT_LT((quaternion(last.q_world_imu) * kUp).head<2>().norm(), 0.005);
  EXPECT_LT(vector(last.p_world_imu_m).norm(), 0.03);
}

TEST(StartAtRest, OutlastsOneFrameOfFalseFlow) {
  std::vector<FeatureFrame> seen = frames(0, kAbsent);
  seen[2].flow_radps = 1;
  Rig rig(kFilter + kStart);
  rig.feed("imu0", standing()).feed("camera.features", seen);
  EXPECT_GT(rig.run().figures.at("rest").at("start"), 7.5);
}

TEST(StartAtRest, LeavesTheOriginToAnotherSensor) {
  Rig rig(kFilter + kStart + "[sensor.vio]\nplugin = 'pose'");
  std::vector<Pose> poses;
  for (Time t = ms(300); t < ms(8000); t += ms(100)) {
    poses.push_back({t, {30, -20, 5}, xyzw(exp_so3({-0.1, 0.2, 0}))});
  }
  const auto& estimates =
      rig.feed("imu0", standing()).feed("vio", poses).collect<Estimate>("main.estimate");
  EXPECT_GT(rig.run().figures.at("rest").at("start"), 7.5);
  EXPECT_LT((vector(estimates.back().p_world_imu_m) - Vector3(30, -20, 5)).norm(), 0.1);
}

TEST(StartAtRest, EndsForGoodAtTheFirstMovement) {
  const auto nudge = [](double t) { return Vector3(t > 3 && t < 3.3 ? 0.5 : 0, 0, 0); };
  EXPECT_NEAR(last_hold_s(standing(nudge)), 3, 0.01);
  const auto gentle_lift = [](double t) { return Vector3((t > 3 ? 0.06 : 0) * kUp); };
  EXPECT_NEAR(last_hold_s(standing(gentle_lift)), 3.6, 0.6);  // by then it has risen 4 cm at most
  const auto spin_up = [](double t) { return Vector3(t > 3 ? std::sin(400 * t) : 0, 0, 0); };
  EXPECT_NEAR(last_hold_s(standing(spin_up)), 3, 0.01);
}

TEST(StartAtRest, SaysNothingOfAStartInMotion) {
  EXPECT_EQ(last_hold_s(standing([](double t) { return Vector3(std::sin(2 * t), 0, 0); })), 0);
  EXPECT_EQ(last_hold_s(standing(), 0.2), 0);
}

TEST(ZeroVelocity, NeedsTheCameraToShowRestAtItsRange) {
  const auto rests = [](double flow_radps, double range_m) {
    Rig rig(kFilter + kStart + kSteady);
    rig.feed("imu0", standing()).feed("camera.features", frames(flow_radps, range_m));
    const auto& found = rig.collect<Rest>("steady.rest");
    rig.run();
    return found.size();
  };
  EXPECT_GT(rests(0.01, 2), 10);
  EXPECT_EQ(rests(0.01, 60), 0);
  EXPECT_EQ(rests(0.01, kAbsent), 0);
  EXPECT_EQ(rests(kAbsent, 2), 0);
}

TEST(ZeroVelocity, GivesGravityOnlyWhileNothingAccelerates) {
  Rig rig(kFilter + kStart + kSteady);
  rig.feed("imu0", standing([](double t) { return Vector3(0, t > 5 ? 0.6 : 0, 0); }));
  const auto& found =
      rig.feed("camera.features", frames(0, 2)).collect<MeanReading>("steady.gravity");
  rig.run();
  ASSERT_GT(found.size(), 5);
  EXPECT_NEAR(to_seconds(found.back().time_ns), 4.75, 0.3);  // the last window before 5 s
  EXPECT_LT((vector(found[4].mean) - kGravity * kUp).norm(), 0.02);
  EXPECT_GE(found[4].sigma, 0.15);
}

// This log begins with 1.3 s of interpolated samples, which are quieter than an IMU at rest.
TEST(StartAtRest, IsNotFooledByASmoothCar) {
  const fs::path imu = data_path("kitti/06/imu.csv");
  if (!fs::exists(imu)) GTEST_SKIP() << "no " << imu;
  Rig rig(kFilter + kStart + "[source.imu0]\nplugin = 'table'\npath = '" + imu.string() + "'");
  EXPECT_EQ(rig.run().figures.at("rest").at("start"), 0);
}

}  // namespace
}  // namespace tb::test
