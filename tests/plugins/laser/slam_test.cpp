#include <gmock/gmock.h>

#include <fstream>
#include <tb/estimate.hpp>
#include <tb/imaging.hpp>

#include "plugins/laser/slam/graph.hpp"
#include "plugins/laser/slam/grid.hpp"
#include "support/rig.hpp"

namespace tb::laser {
namespace {

using test::ms;
using testing::HasSubstr;

/// Scans from inside a box that is centred on the origin.
class Walk {
 public:
  explicit Walk(Xy half_m) : half_m_(half_m) {}

  [[nodiscard]] std::vector<float> see(const Pose2& pose, int beams = 360) const {
    std::vector<float> ranges_m;
    for (int i = 0; i < beams; ++i) {
      const Xy ray = std::polar(1.0, pose.yaw_rad + (2 * std::numbers::pi * i / beams));
      ranges_m.push_back(static_cast<float>(
          std::min((std::copysign(half_m_.real(), ray.real()) - pose.p_m.real()) / ray.real(),
                   (std::copysign(half_m_.imag(), ray.imag()) - pose.p_m.imag()) / ray.imag())));
    }
    return ranges_m;
  }

  void add(const std::vector<float>& ranges_m) {
    const double step_rad =
        2 * std::numbers::pi / std::max(1.0, static_cast<double>(ranges_m.size()));
    scans.push_back(
        {ms(100 * std::ssize(scans)), 0, step_rad, 15, buffers_.emplace_back(ranges_m).view()});
  }

  std::vector<Scan> scans;

 private:
  Xy half_m_;
  std::vector<Buffer> buffers_;
};

Pose2 stroll(int i) { return {{0.05 * i, 0.5 * std::sin(0.05 * i)}, 0.02 * i}; }

std::vector<Pose> read_path(const std::filesystem::path& path) {
  std::vector<Pose> poses;
  std::ifstream file(path);
  for (double time_s = 0; file >> time_s;) {
    Pose& pose = poses.emplace_back(Pose{from_seconds(time_s)});
    for (double& value : pose.p_frame_body_m) file >> value;
    for (double& value : pose.q_frame_body) file >> value;
  }
  return poses;
}

TEST(Grid, ACopyIsNotChangedByTheOriginal) {
  Grid grid(0.05);
  const Cloud cloud{{{1.01F, 0.02F}, {}}};
  grid.trace({}, cloud);
  const Grid copy = grid;
  grid.trace({{0, 0.3}}, cloud);
  grid.trace({{-90, 70}}, cloud);
  EXPECT_LT(std::abs(grid.nearest({1, 0}, 2).value() - Xy(1.01, 0.02)), 1e-3);
  EXPECT_TRUE(grid.nearest({1, 0.3}, 2));
  EXPECT_TRUE(grid.nearest({-89, 70}, 2));
  EXPECT_FALSE(copy.nearest({1, 0.3}, 2));
}

TEST(PoseGraph, ClosesALoopAndLetsAFalseOneGo) {
  const Pose2 step{{1, 0}, std::numbers::pi / 10};
  const Matrix information = inverse(variances(0.02, 0.01));
  std::vector<Pose2> truth(1);
  std::vector<Pose2> poses(1);
  std::vector<Edge> edges;
  for (int i = 0; i < 20; ++i) {
    edges.push_back({i, i + 1, step * Pose2{{}, 0.01}, information});
    truth.push_back(truth.back() * step);
    poses.push_back(poses.back() * edges.back().step);
  }
  edges.push_back({0, 20, {}, information, true});
  edges.push_back({3, 13, {}, information, true});
  ASSERT_GT(std::abs(poses[20].p_m), 0.5);
  relax(poses, edges);
  for (int i = 0; i <= 20; ++i) EXPECT_LT(std::abs(poses[i].p_m - truth[i].p_m), 0.1) << i;
}

TEST(LaserOdometry, IsUnsureAlongACorridorAtAnyHeading) {
  Walk walk({500, 1.2});
  for (int i = 0; i < 3; ++i) walk.add(walk.see({{0.1 * i, 0}, 0.6}));
  test::Rig rig("sensor.laser.plugin = 'laser_odometry'");
  const auto& scans = rig.feed("scan", walk.scans).collect<MatchedScan>("laser.matched");
  rig.run();
  const Xy along = std::polar(1.0, -0.6);
  EXPECT_GT(std::abs(dot(along, {scans.at(2).blind[0], scans[2].blind[1]})), 0.999);
  const Matrix covariance = turned(scans[2].step_covariance, std::conj(along));
  EXPECT_GT(covariance[0][0], 1000 * covariance[1][1]);
}

TEST(LaserOdometry, LevelsATiltedScan) {
  // Pitched by 0.3 rad, it reads 1.2 / cos(0.3) m to the wall ahead.
  Walk walk({1.2 / std::cos(0.3), 3});
  for (int i = 0; i < 2; ++i) walk.add(walk.see({}));
  test::Rig rig("sensor.laser = { plugin = 'laser_odometry', attitude = 'tilt' }");
  float ahead_m = 0;
  rig.feed("scan", walk.scans)
      .feed<Estimate>("tilt",
                      {{.time_ns = ms(50), .q_world_imu = {0, std::sin(0.15), 0, std::cos(0.15)}}})
      .listen<MatchedScan>(
          "laser.matched",
          [&](const MatchedScan& scan) { ahead_m = elements<Return>(scan.points)[0].p_m.real(); })
      .run();
  EXPECT_NEAR(ahead_m, 1.2, 1e-3);
}

TEST(LaserSlam, BadScansLeaveThePathAndTheMapSound) {
  Walk walk({5.02, 3.02});
  for (int i = 0; i < 60; ++i) {
    auto ranges_m = walk.see(stroll(i), i < 30 ? 360 : 250);
    for (std::size_t beam = i % 7; beam < ranges_m.size(); beam += 7)
      ranges_m[beam] = std::array{NAN, INFINITY, -1.0F, 0.0F}[beam % 4];
    if (i == 20) ranges_m.clear();
    if (i == 40) std::ranges::fill(ranges_m, NAN);
    walk.add(ranges_m);
  }
  const test::Scratch scratch;
  test::Rig rig("sink.report.plugin = 'report'");
  int walls = 0;
  rig.use("airframes/laser_robot").use("strategies/laser_slam").feed("scan", walk.scans);
  rig.listen<SlamMap>("slam.map", [&](const SlamMap& map) {
    const auto cells = elements<std::uint8_t>(map.cells);
    for (int i = 0; i < std::ssize(cells); ++i) {
      if (cells[i] != SlamMap::kOccupied) continue;
      const auto [row, column] = std::div(i, static_cast<int>(map.width));
      const double x_m = map.corner_m[0] + ((column + 0.5) * map.cell_m);
      const double y_m = map.corner_m[1] + ((map.height - row - 0.5) * map.cell_m);
      EXPECT_NEAR(std::max(std::abs(x_m) - 5.02, std::abs(y_m) - 3.02), 0, 0.06);
      ++walls;
    }
  });
  rig.run(scratch / "out");
  EXPECT_GT(walls, 400);
  const auto path = read_path(scratch / "out/slam_path.tum");
  ASSERT_EQ(path.size(), 60);
  EXPECT_LT(std::abs(Pose2::of(path[59]).p_m - stroll(59).p_m), 0.03);
  EXPECT_THAT(test::read_file(scratch / "out/map.pgm"), testing::StartsWith("P5\n"));
  EXPECT_THAT(test::read_file(scratch / "out/map.yaml"), HasSubstr("resolution: 0.05\n"));
  EXPECT_THAT(test::read_file(scratch / "out/report.html"), HasSubstr("\"map\":{\"width\""));
}

TEST(LaserSlam, RefusesAMapPastItsLimit) {
  const test::Scratch scratch;
  std::string line = "FLASER 181";
  for (int i = 0; i < 181; ++i) line += " 4.0";
  const auto log = scratch.write("wide.clf", line + " 0 0 0 0 0 0 1.0 host 1.0\n");
  const auto run = test::truebearing({"run", "laser_robot", "laser_slam", "--input", log, "--set",
                                      "sensor.slam.max_cells=100", "--out", scratch / "out"});
  EXPECT_NE(run.code, 0);
  EXPECT_THAT(run.errors, HasSubstr("more than max_cells = 100"));
}

TEST(LaserSlam, AgreesWithGMappingOnCsail) {
  const auto log = test::data_path("laser/csail.clf");
  if (!std::filesystem::exists(log)) GTEST_SKIP() << log << " is missing";
  const test::Scratch scratch;
  ASSERT_EQ(test::truebearing(
                {"run", "laser_robot", "laser_slam", "--input", log, "--out", scratch / "out"})
                .code,
            0);
  const auto path = read_path(scratch / "out/slam_path.tum");
  const auto reference = read_path(test::data_path("laser/csail.reference.tum"));
  const auto ours = [&](const Pose& pose) {
    return Pose2::of(*std::ranges::lower_bound(path, pose.time_ns - ms(1), {}, &Pose::time_ns)).p_m;
  };
  // Distances across the building need no alignment.
  const std::size_t half = reference.size() / 2;
  double total_m = 0;
  for (std::size_t i = 0; i < half; ++i) {
    total_m += std::abs(std::abs(ours(reference[i]) - ours(reference[i + half])) -
                        std::abs(Pose2::of(reference[i]).p_m - Pose2::of(reference[i + half]).p_m));
  }
  EXPECT_LT(total_m / static_cast<double>(half), 0.25);
}

}  // namespace
}  // namespace tb::laser
