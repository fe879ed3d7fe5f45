#include <gtest/gtest.h>

#include <tb/estimate.hpp>
#include <tb/statistics.hpp>

#include "support/dense_filter.hpp"
#include "support/rig.hpp"

namespace tb::test {
namespace {

// The filter is told the noise that the flight really has.
constexpr const char* kMatched = R"(
source.flight = {plugin = "synthetic", duration = 20}
sensor.imu0 = {plugin = "imu", gyro_noise = 2e-4, accel_noise = 2e-3, gyro_bias_walk = 0, accel_bias_walk = 0}
sensor.vio = {plugin = "pose", position_noise = 0.02, attitude_noise = 0.01}
estimator.main = {plugin = "eskf", initial_gyro_bias = 0.01, initial_accel_bias = 0.1, initial_tilt = 0.3}
)";

void expect_chi_squared(double sum, int degrees_of_freedom, const char* what) {
  EXPECT_GT(sum, chi_squared_threshold(0.999, degrees_of_freedom)) << what;
  EXPECT_LT(sum, chi_squared_threshold(0.001, degrees_of_freedom)) << what;
}

TEST(Eskf, AgreesWithTheDenseEquations) {
  FilterPair pair;
  pair.run_sparse(500);
  pair.run_dense(500);
  const Eigen::MatrixXd& P = pair.sparse.covariance();
  EXPECT_LT((P - pair.dense.P).norm(), 1e-12);
  EXPECT_LT((pair.sparse.state().p_world_imu_m - pair.dense.state.p_world_imu_m).norm(), 1e-10);
  EXPECT_EQ((P - P.transpose()).norm(), 0);
}

TEST(Eskf, PropagatesErrorsAsTheStateDoes) {
  const Inertial imu{0, {0.4, -0.2, 0.3}, {2, -1, 9}};
  for (int element = 0; element < TB_ERROR_SIZE; ++element) {
    eskf::Filter filter;
    eskf::Filter nudged;
    std::array<double, TB_ERROR_SIZE> error{};
    error[element] = 1e-6;
    filter.reset(element, 1);
    nudged.state().correct(error.data());
    for (int i = 0; i < 1000; ++i) {
      filter.propagate(imu, 1e-3);
      nudged.propagate(imu, 1e-3);
    }
    const State& a = filter.state();
    const State& b = nudged.state();
    Eigen::Matrix<double, 9, 1> slope;
    slope << b.p_world_imu_m - a.p_world_imu_m, b.v_world_imu_mps - a.v_world_imu_mps,
        log_so3(b.q_world_imu * a.q_world_imu.conjugate());
    EXPECT_LT((slope / 1e-6 - filter.covariance().col(element).head<9>()).norm(), 0.01) << element;
  }
}

TEST(Eskf, HasNeesAndNisWithinChiSquaredBounds) {
  constexpr int kSeeds = 100;
  double position_nees = 0;
  double velocity_nees = 0;
  double yaw_nees = 0;
  double nis = 0;
  int nis_rows = 0;
  for (int seed = 0; seed < kSeeds; ++seed) {
    Rig rig(kMatched);
    Estimate last;
    Pose truth;
    rig.set("run.seed=" + std::to_string(seed));
    rig.listen<Estimate>("main.estimate", [&](const Estimate& it) { last = it; });
    rig.listen<Pose>("truth", [&](const Pose& it) { truth = it; });
    rig.listen<Innovation>("main.vio.pose", [&](const Innovation& it) {
      if (it.time_ns < ms(5000)) return;
      nis += it.mahalanobis_squared();
      nis_rows += it.size();
    });
    rig.run();
    const Vector3 error_m = vector(last.p_world_imu_m) - vector(truth.p_frame_body_m);
    const Matrix3 covariance(last.position_covariance_m2[0].data());
    position_nees += error_m.dot(covariance.llt().solve(error_m));
    velocity_nees += std::pow(last.v_world_imu_mps[0] - truth.v_frame_body_mps[0], 2) /
                     last.velocity_variance_m2ps2[0];
    yaw_nees += std::pow(twist_about_z(quaternion(last.q_world_imu) *
                                       quaternion(truth.q_frame_body).conjugate()),
                         2) /
                last.attitude_variance_rad2[2];
  }
  expect_chi_squared(position_nees, 3 * kSeeds, "position");
  expect_chi_squared(velocity_nees, kSeeds, "velocity");
  expect_chi_squared(yaw_nees, kSeeds, "yaw");
  expect_chi_squared(nis, nis_rows, "NIS");
}

TEST(Eskf, FollowsStepsOfOdometry) {
  Rig rig(kMatched);
  rig.set("sensor.vio={use='steps', position_noise=0.002, attitude_noise=0.001}");
  rig.set("source.flight={position_noise=0.001, attitude_noise=0.0005}")
      .set("sink.score.plugin=score");
  EXPECT_LT(rig.run().figures.at("scores").at("ate_rmse"), 0.1);
}

std::vector<Imu> at_rest(const Quaternion& q_world_imu, int seconds) {
  std::vector<Imu> samples;
  for (Time time_ns = 0; time_ns < ms(1000) * seconds; time_ns += ms(10)) {
    samples.push_back(
        {time_ns, {0.02, -0.03, 0.01}, triple(q_world_imu.conjugate() * Vector3(0, 0, kGravity))});
  }
  return samples;
}

TEST(Eskf, StartsAtRestAndStaysLevelWithNoAid) {
  for (const Vector3& mount : {Vector3(0, 0, 0), Vector3(0, -1.57, 0), Vector3(3.14159, 0, 1)}) {
    const Quaternion q_world_imu = from_roll_pitch_yaw(mount);
    Rig rig("estimator.main.plugin = 'eskf'");
    rig.use("airframes/euroc").feed("imu0", at_rest(q_world_imu, 120)).feed<Pose>("vio", {});
    const auto& estimates = rig.collect<Estimate>("main.estimate");
    rig.run();
    const Vector3 up =
        quaternion(estimates.back().q_world_imu) * q_world_imu.conjugate() * Vector3::UnitZ();
    EXPECT_GT(up.z(), std::cos(0.03));
    EXPECT_EQ(estimates.back().p_world_imu_m, Triple{});
  }
}

TEST(Eskf, RealignsASensorThatAnnouncesItsReset) {
  std::vector<Pose> poses;
  for (int i = 0; i < 200; ++i) {
    const bool reset = i >= 100;
    poses.push_back({ms(50) * i,
                     {reset ? -7.0 : 1.0, 2, 3},
                     xyzw(about_z(reset ? 2 : 0.5)),
                     kAbsentTriple,
                     reset ? 1U : 0U});
  }
  Rig rig;
  rig.use("airframes/euroc")
      .use("strategies/vio_guard")
      .feed("imu0", at_rest(Quaternion::Identity(), 10))
      .feed("vio", poses);
  const auto& estimates = rig.collect<Estimate>("main.estimate");
  EXPECT_TRUE(rig.run().faults.empty());
  EXPECT_LT((vector(estimates.back().p_world_imu_m) - Vector3(1, 2, 3)).norm(), 0.05);
  EXPECT_NEAR(twist_about_z(quaternion(estimates.back().q_world_imu)), 0.5, 0.01);
}

TEST(PositionFilter, FollowsThePapersEquations) {
  Rig rig(
      "sensor.vio.plugin = 'pose'\nestimator.main = {plugin = 'position_filter', q = 1, r = 2}");
  rig.feed<Pose>("vio", {{1, {1, 0, 0}}, {2, {6, 0, 0}}});
  const auto& estimates = rig.collect<Estimate>("main.estimate");
  const auto& innovations = rig.collect<Innovation>("main.vio.pose");
  rig.run();
  // P = 2 + 1, S = 5, r = 5, K = 0.6
  EXPECT_DOUBLE_EQ(innovations.at(0).mahalanobis_squared(), 5);
  EXPECT_DOUBLE_EQ(estimates.at(1).p_world_imu_m[0], 4);
  EXPECT_DOUBLE_EQ(estimates.at(1).position_covariance_m2[0][0], 1.2);
}

}  // namespace
}  // namespace tb::test
