#include <gmock/gmock.h>

#include <tb/bus.hpp>
#include <tb/estimate.hpp>

#include "support/landmark_flight.hpp"
#include "support/rig.hpp"

namespace tb::test {
namespace {

using testing::Contains;
using testing::IsEmpty;

constexpr const char* kGuarded = R"(
sensor.imu0 = {plugin = "imu", gyro_noise = 3e-4, accel_noise = 3e-3, gyro_bias_walk = 1e-5, accel_bias_walk = 1e-4}
estimator.main = {plugin = "smoother"}
detector.scene = {plugin = "odometry", confirm = 1, recover_time = 0.2}
detector.silence = {plugin = "timeout", watch = "camera.features", limit = 0.35, confirm = 1, recover_time = 0.2}
detector.jump = {plugin = "chi_squared", alpha = 1e-9}
mitigation.reject = {plugin = "reject"}
)";
constexpr int kFrames = 120;

struct Flown {
  std::vector<Estimate> estimates;
  std::vector<std::string> faults;
  double stray_m = 0;  ///< Of the displacement over the last eight seconds, in the body's axes.
};

/// `spoil` may change a frame's features, or return false to drop the frame.
using Spoil = std::function<bool(double t, std::vector<Feature>&)>;

Flown fly(LandmarkFlight& flight, Rig& rig, const Spoil& spoil = {}, Time latency_ns = 0) {
  std::vector<Imu> imu;
  for (int i = 0; i <= kFrames * 20; ++i) {
    const Inertial sample = flight.imu(i / 200.0);
    imu.push_back({sample.time_ns, sample.gyro_radps, sample.accel_mps2});
  }
  std::vector<FeatureFrame> frames;
  std::vector<Time> arrivals_ns;
  for (int i = 0; i < kFrames - 5; ++i) {
    const double t = (i + 0.013) / 10;
    std::vector<Feature> features = flight.features(t);
    if (spoil && !spoil(t, features)) continue;
    frames.push_back(flight.frame(t, features));
    arrivals_ns.push_back(frames.back().time_ns + latency_ns);
  }
  Flown flown;
  rig.feed("imu0", imu).feed("camera.features", frames, arrivals_ns);
  rig.listen<Estimate>("main.estimate", [&](const Estimate& it) { flown.estimates.push_back(it); });
  rig.listen<FaultEvent>("bus.faults", [&](const FaultEvent& it) {
    if (it.raised != 0 && it.time_ns < ms(11'400))
      flown.faults.push_back(std::string(it.sensors.view()) + " " + std::string(it.kind.view()));
  });
  rig.run();
  const Estimate& last = flown.estimates.back();
  const Estimate& before = flown.estimates.at(flown.estimates.size() - 1601);
  flown.stray_m = (quaternion(last.q_world_imu).conjugate() *
                       (vector(last.p_world_imu_m) - vector(before.p_world_imu_m)) -
                   flight.attitude(12).conjugate() * (flight.position_m(12) - flight.position_m(4)))
                      .norm();
  return flown;
}

Flown fly(const Spoil& spoil, std::uint64_t seed = 1) {
  LandmarkFlight flight(seed);
  Rig rig(kGuarded);
  return fly(flight, rig, spoil);
}

bool in_outage(double t) { return t > 6 && t < 7; }

TEST(Smoother, StartsInMotionWithNothingButBearings) {
  for (std::uint64_t seed = 1; seed <= 5; ++seed) {
    const Flown flown = fly({}, seed);
    EXPECT_LT(flown.stray_m, 0.15) << seed;
    EXPECT_THAT(flown.faults, IsEmpty()) << seed;
  }
}

TEST(Smoother, EndsAtTheSameStateWhenImagesComeLate) {
  LandmarkFlight flight;
  Rig rig(kGuarded);
  const Flown late = fly(flight, rig, {}, ms(150));
  EXPECT_EQ(late.estimates.back().p_world_imu_m, fly({}).estimates.back().p_world_imu_m);
}

TEST(Smoother, CoastsThroughASecondOfDroppedFrames) {
  const Flown flown =
      fly([](double t, std::vector<Feature>& /*features*/) { return !in_outage(t); });
  EXPECT_THAT(flown.faults, Contains("camera.features dropout"));
  EXPECT_LT(flown.stray_m, 0.2);
}

TEST(Smoother, CoastsThroughASceneWithNoFeatures) {
  const Flown flown = fly([](double t, std::vector<Feature>& features) {
    if (t > 6 && t < 8) features.clear();
    return true;
  });
  EXPECT_THAT(flown.faults, Contains("camera.features no_features"));
  EXPECT_LT(flown.stray_m, 0.3);
}

TEST(Smoother, ThrowsAwayASolveThatFails) {
  LandmarkFlight flight;
  Rig rig(kGuarded);
  rig.set("detector.jump.enabled=false");
  const Flown flown = fly(flight, rig, [&](double t, std::vector<Feature>& features) {
    for (Feature& feature : features) {
      if (in_outage(t))
        feature.bearing_camera =
            triple((vector(feature.bearing_camera) + flight.noise(0.1)).normalized());
    }
    if (in_outage(t)) features.front().bearing_camera = kAbsentTriple;
    return true;
  });
  EXPECT_THAT(flown.faults, Contains("camera.features no_convergence"));
  EXPECT_LT(flown.stray_m, 0.5);
}

TEST(Smoother, RaisesAFaultOnPureRotationAndStaysFinite) {
  LandmarkFlight flight;
  flight.reach_m = 0;
  flight.p_imu_camera_m.setZero();
  Rig rig(kGuarded);
  const Flown flown = fly(flight, rig);
  EXPECT_THAT(flown.faults, Contains("camera.features pure_rotation"));
  EXPECT_TRUE(std::isfinite(flown.stray_m));
}

TEST(Smoother, TakesOtherSensorsThroughTheirModelsAndRewindsALiar) {
  for (const bool guarded : {true, false}) {
    LandmarkFlight flight;
    Rig rig(std::string(kGuarded) + R"(
sensor.vio = {plugin = "pose", position_noise = 0.02, attitude_noise = 0.01, position_drift = 0, yaw_drift = 0}
mitigation.rewind = {plugin = "rewind"})");
    if (!guarded) rig.set("detector.jump.enabled=false").set("detector.scene.enabled=false");
    std::vector<Pose> poses;
    for (int i = 0; i < kFrames * 2; ++i) {
      const double t = (i + 0.4) / 20;
      poses.push_back(
          {from_seconds(t),
           triple(flight.position_m(t) + Vector3(t > 9 ? 1 : 0, 0, 0) + flight.noise(0.02)),
           xyzw(flight.attitude(t))});
    }
    rig.feed("vio", poses);
    const Flown flown = fly(flight, rig);
    const double error_m =
        (vector(flown.estimates.back().p_world_imu_m) - flight.position_m(12)).norm();
    EXPECT_EQ(error_m < 0.1, guarded) << error_m;
    EXPECT_EQ(std::ranges::count(flown.faults, "vio jump") > 0, guarded);
  }
}

}  // namespace
}  // namespace tb::test
