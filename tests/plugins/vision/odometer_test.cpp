#include "plugins/vision/odometry/odometer.hpp"

#include <gmock/gmock.h>

#include <tb/testing/jacobians.hpp>

#include "plugins/vision/odometry/step_model.hpp"

namespace tb::vision {
namespace {

/// A camera that weaves along at 3 m/s over level ground, and looks ahead and down.
class Survey {
 public:
  static constexpr double kNoiseRad = 5e-4;

  Survey() {
    for (int i = 0; i < 1500; ++i)
      points_m_.push_back(vector({random_.uniform(0, 60), random_.uniform(-20, 20), 0}));
  }

  static Vector3 position_m(double t) { return {3 * t, std::sin(t), 6 + (0.3 * std::sin(2 * t))}; }
  static Quaternion attitude(double t) {
    return from_roll_pitch_yaw(
        {0.1 * std::sin(t), 0.05 * std::sin(1.3 * t), 0.2 * std::sin(t / 2)});
  }
  static Vector3 true_step_m(int index) {
    const double before = (index - 1) / 10.0;
    return attitude(before).conjugate() * (position_m(index / 10.0) - position_m(before));
  }

  /// Frames come at 10 Hz, and the gyro is 0.02 rad/s off.
  OdometryStep show(Odometer& odometer, int index) {
    const double t = index / 10.0;
    const Quaternion q_imu_camera =
        from_roll_pitch_yaw({0, 0.8, 0}) * Quaternion(0.5, -0.5, 0.5, -0.5);
    const Vector3 arm_m(0.3, 0, -0.1);
    const Quaternion q_world_camera = attitude(t) * q_imu_camera;
    const Vector3 camera_m = position_m(t) + attitude(t) * arm_m;
    Random random = random_.branch(std::to_string(index));
    std::vector<Feature> features;
    for (std::int64_t id = 0; id < std::ssize(points_m_) && !blind; ++id) {
      Vector3 bearing = (q_world_camera.conjugate() * (points_m_[id] - camera_m)).normalized();
      if (bearing.z() < 0.85) continue;
      const double sigma_rad = slips && id % 6 == 0 ? 0.02 : kNoiseRad;
      bearing += vector({random.normal(sigma_rad), random.normal(sigma_rad), 0});
      features.push_back({id, triple(bearing.normalized())});
    }
    FeatureFrame frame{from_seconds(t), triple(arm_m), xyzw(q_imu_camera), kNoiseRad};
    if (ranged) frame.scene_range_m = -camera_m.z() / (q_world_camera * Vector3::UnitZ()).z();
    frame.scene_range_m *= range_factor;
    const Buffer buffer(std::move(features));
    frame.features = buffer.view();
    return odometer.take(frame,
                         attitude(t - 0.1).conjugate() * attitude(t) * exp_so3({0, 0, 0.002}));
  }

  /// The worst miss of a step from `first` on, as a share of the step.
  double worst_miss(Odometer& odometer, int from, int first, int end) {
    double worst = 0;
    for (int i = from; i < end; ++i) {
      const OdometryStep step = show(odometer, i);
      if (i < first) continue;
      EXPECT_EQ(step.tracked, 1U) << i;
      worst = std::max(worst, (vector(step.p_before_now_m) - true_step_m(i)).norm() / 0.3);
      const Quaternion turn = attitude((i - 1) / 10.0).conjugate() * attitude(i / 10.0);
      EXPECT_LT(turn.angularDistance(quaternion(step.q_before_now)), slips ? 2e-3 : 1.5e-3) << i;
    }
    return worst;
  }

  double range_factor = 1;
  bool ranged = true;
  bool blind = false;
  bool slips = false;

 private:
  Random random_{3};
  std::vector<Vector3> points_m_;
};

TEST(Odometer, FindsMetricStepsOverAPlaneFromAWrongGuessOfDepth) {
  Odometer odometer({.scene_depth_m = 40});
  EXPECT_LT(Survey().worst_miss(odometer, 0, 10, 50), 0.05);
}

TEST(Odometer, IgnoresTracksThatSlip) {
  Odometer odometer({});
  Survey survey;
  survey.slips = true;
  EXPECT_LT(survey.worst_miss(odometer, 0, 10, 40), 0.08);
}

TEST(Odometer, WithNoRangeKeepsTheScaleOfItsGuess) {
  Odometer odometer({.scene_depth_m = 20});
  Survey survey;
  survey.ranged = false;
  std::vector<double> scales;
  for (int i = 0; i < 40; ++i) {
    const OdometryStep step = survey.show(odometer, i);
    if (i < 10) continue;
    scales.push_back(vector(step.p_before_now_m).norm() / Survey::true_step_m(i).norm());
    EXPECT_TRUE(std::isnan(step.scale_sigma));
  }
  EXPECT_GT(std::ranges::min(scales), 1.5);
  EXPECT_LT(std::ranges::max(scales) / std::ranges::min(scales), 1.15);
}

TEST(Odometer, SaysWhenItIsLostCoastsAndStartsAgain) {
  Odometer odometer({});
  Survey survey;
  survey.worst_miss(odometer, 0, 10, 15);
  survey.blind = true;
  for (int i = 15; i < 18; ++i) {
    const OdometryStep step = survey.show(odometer, i);
    EXPECT_EQ(step.tracked, 0U);
    EXPECT_LT((vector(step.p_before_now_m) - Survey::true_step_m(i)).norm(), 0.06);
  }
  survey.blind = false;
  EXPECT_EQ(survey.show(odometer, 18).tracked, 0U);
  EXPECT_LT(survey.worst_miss(odometer, 19, 28, 35), 0.05);
}

TEST(Odometer, StartsAgainFromAMapThatIsFarTooSmallForTheRange) {
  Odometer odometer({});
  Survey survey;
  survey.range_factor = 0.05;
  for (int i = 0; i < 15; ++i) survey.show(odometer, i);
  survey.range_factor = 1;
  EXPECT_LT(survey.worst_miss(odometer, 15, 28, 35), 0.05);
}

TEST(Odometer, GoesOnAlikeFromASavedState) {
  Odometer first({});
  Odometer second({});
  Survey survey;
  for (int i = 0; i < 12; ++i) survey.show(first, i);
  std::vector<std::byte> bytes;
  Archive saving(bytes);
  first.state(saving);
  Archive restoring{std::span<const std::byte>(bytes)};
  second.state(restoring);
  for (int i = 12; i < 16; ++i)
    EXPECT_EQ(survey.show(first, i).p_before_now_m, survey.show(second, i).p_before_now_m);
}

TEST(StepModel, HasRightJacobiansWithAndWithoutItsScale) {
  Random random(7);
  for (const double sigma : {0.0, 0.5}) {
    StepModel model({.name = "scale", .sigma = sigma});
    const tb_model& table = *model.table(nullptr);
    ASSERT_EQ(table.extra_count, sigma > 0 ? 1U : 0U);
    for (int trial = 0; trial < 30; ++trial) {
      const std::vector<double> extras(table.extra_count, random.uniform(-1, 1));
      const State moved = random_state(random);
      const WeighedStep step{0, triple(moved.p_world_imu_m), xyzw(moved.q_world_imu)};
      EXPECT_LT(jacobian_error(table, &step, {random_state(random), random_state(random), extras}),
                1e-6);
    }
  }
}

}  // namespace
}  // namespace tb::vision
