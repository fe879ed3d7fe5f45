#include <gtest/gtest.h>

#include "plugins/common/models/pose_model.hpp"
#include "plugins/estimators/smoother/normal_equations.hpp"
#include "support/landmark_flight.hpp"

namespace tb::test {
namespace {

using smoother::Graph;
using smoother::Nav;
using smoother::Window;

/// Solved up to the last frame, which is only added.
Window filled(LandmarkFlight& flight, int frames, const smoother::WindowSettings& settings = {}) {
  Window window(settings);
  flight.open(window);
  for (int index = 1;; ++index) {
    flight.extend(window, index);
    if (index == frames) return window;
    window.optimise();
    window.slide();
  }
}

/// Of the gradient, against differences of the cost, which checks every factor's slopes at once.
double gradient_error(const Graph& graph) {
  smoother::NormalEquations equations(graph);
  equations.linearise(graph.values);
  const Eigen::Index states =
      (Nav::kErrors * std::ssize(graph.values.frames)) + graph.values.slow.size();
  const Eigen::Index depths = std::ssize(graph.values.inverse_depths);
  double worst = 0;
  for (Eigen::Index i = 0; i < states + depths; ++i) {
    const Eigen::VectorXd step = 1e-7 * Eigen::VectorXd::Unit(states + depths, i);
    const auto cost = [&](double sign) {
      return graph.cost(
          equations.stepped(graph.values, sign * step.head(states), sign * step.tail(depths)));
    };
    const double numeric = (cost(-1) - cost(1)) / 4;
    const double analytic = equations.expected_fall(step.head(states), step.tail(depths), 0);
    worst = std::max(worst, std::abs(numeric - analytic) / (std::abs(numeric) + 1e-6));
  }
  return worst;
}

TEST(Preintegration, FollowsTheFlightAndCorrectsForAnotherBias) {
  LandmarkFlight flight;
  smoother::Preintegration plain;
  smoother::Preintegration informed;
  informed.delta.biases << flight.gyro_bias_radps, flight.accel_bias_mps2;
  for (int i = 0; i < 100; ++i) {
    const Inertial imu = flight.imu(1 + ((i + 0.5) / 200));
    plain.add(imu, 0.005);
    informed.add(imu, 0.005);
  }
  const double* biases = informed.delta.biases.data();
  const Nav end = predict(flight.nav(1), biases, informed.delta);
  EXPECT_LT(minus(end, flight.nav(1.5)).norm(), 4 * std::sqrt(informed.covariance.trace()));
  EXPECT_LT(minus(predict(flight.nav(1), biases, plain.delta), end).norm(), 1e-3);
  EXPECT_GT(minus(predict(flight.nav(1), plain.delta.biases.data(), plain.delta), end).norm(),
            0.02);
}

TEST(Window, HasTheSlopesOfItsCost) {
  LandmarkFlight flight(1, 200);
  Window window = filled(flight, 18);
  Graph graph = window.graph(window.frames());
  graph.sightings.push_back(smoother::Sighting::of_range(0, window.frames() - 1, 0.2, 0.05));

  MotionModel motion({.position_sigma_m = 0.1, .attitude_sigma_rad = 0.1});
  PoseModel pose("vio", {.position_sigma_m = 0.1, .attitude_sigma_rad = 0.1});
  smoother::Preintegration between;
  between.add(flight.imu(1), 0.04);
  const auto aiding_of = [&](const auto& measurement, int before) {
    smoother::Aiding aiding{
        0, {6, between.delta}, {before, between.delta}, 6, Eigen::MatrixXd::Identity(8, 8) * 30,
        {}};
    aiding.measurement.resize(sizeof measurement);
    std::memcpy(aiding.measurement.data(), &measurement, sizeof measurement);
    return aiding;
  };
  // The biases stand in for the pose model's extras.
  const smoother::Aid pose_aid{pose.table(nullptr), {0, 1, 2, 3}};
  const smoother::Aid motion_aid{motion.table(nullptr), {}};
  const std::array aidings{aiding_of(Pose{0, {1, 2, 3}, {0, 0, 0, 1}}, -1), aiding_of(Motion{}, 3),
                           aiding_of(Motion{}, 6)};
  for (const auto& aiding : aidings)
    graph.factors.push_back(
        aiding_factor(aiding, aiding.before.frame < 0 ? pose_aid : motion_aid, 5));
  for (Nav& nav : graph.values.frames)
    nav = smoother::plus(nav, smoother::Vector9::Constant(flight.random.normal(1e-3)));
  EXPECT_LT(gradient_error(graph), 1e-3);
}

TEST(Window, ReachesOneOptimumWithEverySolver) {
  LandmarkFlight flight;
  Window window = filled(flight, 19);
  const smoother::SolverSettings exact{
      .max_iterations = 200, .tolerance = 1e-13, .relinearise_above = 0};
  Graph ours = window.graph(window.frames());
  const double start = ours.cost(ours.values);
  const double least = solve_lmpcg(ours, exact).cost;
  EXPECT_LT(least, start - 1);

  Graph quick = window.graph(window.frames());
  EXPECT_NEAR(solve_lmpcg(quick, {}).cost, least, 1e-3 * least);
#ifdef TB_HAS_CERES
  Graph theirs = window.graph(window.frames());
  EXPECT_NEAR(solve_ceres(theirs, exact).cost, least, 1e-9 * least);
  EXPECT_LT(minus(theirs.values.frames.back(), ours.values.frames.back()).norm(), 1e-4);
#endif
}

TEST(Window, RelinearisesOnlyWhatHasMoved) {
  LandmarkFlight flight;
  Window window = filled(flight, 19);
  Graph graph = window.graph(window.frames());
  smoother::NormalEquations lazy(graph);
  lazy.linearise(graph.values);
  graph.values.frames.back().p_world_imu_m.x() += 0.05;
  smoother::NormalEquations full(graph);
  EXPECT_DOUBLE_EQ(lazy.linearise(graph.values, 0.01), full.linearise(graph.values));
  const std::size_t again = lazy.relinearised() - graph.sightings.size();
  EXPECT_GT(again, 0);
  EXPECT_LT(again, graph.sightings.size() / 5);
  const Eigen::MatrixXd difference =
      (lazy.reduced(0) - full.reduced(0)).triangularView<Eigen::Lower>();
  EXPECT_LT(difference.norm(), 1e-9 * full.reduced(0).norm());
}

TEST(Window, MarginalisesWithoutMovingTheEstimateOrLearningItsHeading) {
  for (const bool carry : {true, false}) {
    LandmarkFlight flight;
    smoother::WindowSettings settings;
    settings.landmarks.carry_roots = carry;
    Window window = filled(flight, 100, settings);
    const smoother::Belief before = window.optimise().newest;
    const int frames = window.frames();
    window.slide();
    ASSERT_EQ(window.frames(), frames - settings.group_size);
    const smoother::Belief after = window.optimise().newest;
    EXPECT_LT(minus(after.nav, before.nav).segment<3>(3).norm(), 0.01);
    EXPECT_GE(after.covariance(8, 8), 0.99e-4);  // what it began with
    EXPECT_LT(minus(after.nav, flight.nav(10)).norm(), 0.15);
    EXPECT_LT((after.slow.head<3>() - flight.gyro_bias_radps).norm(), 1e-3);
  }
}

TEST(Selection, RefusesWhatCannotBeAPointAndTakesAHoverOnTrust) {
  const auto admitted = [](double step_m, const smoother::SelectionSettings& settings) {
    smoother::Landmarks landmarks({});
    std::vector<Nav> frames;
    for (int i = 0; i < 6; ++i) {
      frames.push_back({{step_m * i, 0, 0}});
      const auto towards = [&](double x_m, double y_m) {
        return triple(Vector3(x_m, y_m, 10).normalized());
      };
      const double x_m = -step_m * i;
      const Buffer seen(std::vector<Feature>{{0, towards(x_m, 0)},
                                             {1, towards(-x_m, 0)},          // behind
                                             {2, towards(x_m, 0), 20, 0.1},  // not at its range
                                             {3, towards(x_m, x_m)},         // moving
                                             {4, towards(x_m + (i == 5 ? 2 : 0), 0)}});  // one slip
      FeatureFrame image{.time_ns = i, .noise_rad = 1e-3};
      image.features = seen.view();
      landmarks.observe(i, image);
    }
    select_landmarks(landmarks, frames, 5, settings, true);
    std::string ids;
    for (const auto& landmark : landmarks.all())
      ids += landmark.active ? std::to_string(landmark.id) : "";
    return ids;
  };
  EXPECT_EQ(admitted(0.5, {}), "04");
  EXPECT_EQ(admitted(0.5, {.ransac = false}), "0");
  EXPECT_EQ(admitted(0.5, {.depth_sign = false}), "014");
  EXPECT_EQ(admitted(0.5, {.range_agreement = 0}), "024");
  EXPECT_EQ(admitted(0.5, {.reprojection_sigmas = 0}), "034");
  EXPECT_EQ(admitted(0.5, {.triangulation = false}), "01234");
  EXPECT_EQ(admitted(0, {}), "0123");
  EXPECT_EQ(admitted(0, {.hover_fallback = false}), "");
}

}  // namespace
}  // namespace tb::test
