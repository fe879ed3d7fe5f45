#include <gtest/gtest.h>

#include <tb/testing/jacobians.hpp>

#include "plugins/common/models/drag_model.hpp"
#include "plugins/common/models/gnss_models.hpp"
#include "plugins/common/models/height_models.hpp"
#include "plugins/common/models/pose_model.hpp"
#include "plugins/common/models/simple_models.hpp"
#include "plugins/sensors/airspeed/airspeed_model.hpp"

namespace tb {
namespace {

/// `draw` gives a measurement for a point, and may move the point to where the model applies.
template <class M, class Draw>
void expect_right_jacobians(Model<M>& model, Draw draw) {
  Random random(7);
  const tb_model& table = *model.table(nullptr);
  for (int trial = 0; trial < 50; ++trial) {
    std::vector<double> extras(table.extra_count);
    for (double& extra : extras) extra = random.uniform(0.1, 1);
    Point point{random_state(random), random_state(random), extras};
    const M measurement = draw(random_state(random), point);
    EXPECT_LT(jacobian_error(table, &measurement, point), 1e-6) << M::kType;
  }
}

const PoseSettings kMounted{{0.1, -0.2, 0.3}, from_roll_pitch_yaw({0.3, -1, 2}), 0.1, 0.01};

Pose pose_of(const State& state) {
  return {0, triple(state.p_world_imu_m), xyzw(state.q_world_imu)};
}

TEST(Jacobians, OfPosesAndSteps) {
  PoseModel pose("vio", kMounted);
  expect_right_jacobians(pose, [](const State& any, Point&) { return pose_of(any); });
  MotionModel motion(kMounted);
  expect_right_jacobians(motion, [](const State& any, Point&) {
    return Motion{0, triple(any.p_world_imu_m), xyzw(any.q_world_imu)};
  });
}

TEST(Jacobians, OfGnss) {
  const GnssSettings settings{{0.3, -0.2, 0.5}, 0.05, 1, 2, 60};
  const auto draw = [](const State& any, Point&) {
    return GnssVector{0, triple(any.p_world_imu_m), 1, 2, 3};
  };
  GnssPositionModel position("gnss0", settings);
  expect_right_jacobians(position, draw);
  GnssVelocityModel velocity("gnss0", settings);
  expect_right_jacobians(velocity, draw);
}

TEST(Jacobians, OfAirspeed) {
  AirspeedModel airspeed("airspeed0",
                         {from_roll_pitch_yaw({0.1, -0.2, 0.3}), 1, 0.1, 0.1, 8, 5, 0.1});
  expect_right_jacobians(airspeed, [](const State& any, Point& point) {
    point.now.v_world_imu_mps = 20 * any.v_world_imu_mps.normalized();
    return TrueAirspeed{0, 18};
  });
}

TEST(Jacobians, OfHeightRangeAndFlow) {
  const DownwardMount mount{{0.1, 0.2, -0.1}, from_roll_pitch_yaw({0.1, -0.1, 1}), 0.1};
  const auto hover = [](const State& any, Point& point) {
    point.now.q_world_imu = about_z(any.p_world_imu_m.x()) * exp_so3(0.2 * any.gyro_radps);
    point.now.p_world_imu_m.z() = 6;
  };
  BaroModel baro("baro0", {1, 0.01, 0.1});
  expect_right_jacobians(baro, [](const State&, Point&) { return Height{0, 3}; });
  BaroModel corrected("baro0", {1, 0.01, 0.1, 0.2});
  expect_right_jacobians(corrected, [](const State&, Point&) { return Height{0, 3, 5, 0.5}; });
  RangeModel range(mount, 0.1, 0.01);
  expect_right_jacobians(range, [&](const State& any, Point& point) {
    hover(any, point);
    return Distance{0, 4};
  });
  FlowModel flow(mount, 0.1);
  for (const double own : {kAbsent, 2.0}) {
    expect_right_jacobians(flow, [&](const State& any, Point& point) {
      hover(any, point);
      return Flow{0, {0.2, -0.1}, {own, own}, own};
    });
  }
}

TEST(Jacobians, OfHeadingTiltAndRest) {
  HeadingModel heading("mag0", 0.1, 0.1, 0);
  expect_right_jacobians(heading, [](const State&, Point& point) {
    return Pointer{0, triple(point.now.q_world_imu.conjugate() * Vector3(0.3, 1, -2)), 0.1};
  });
  TiltModel tilt;
  expect_right_jacobians(tilt, [](const State& any, Point& point) {
    return Up{
        0, triple(point.now.q_world_imu.conjugate() * exp_so3(any.gyro_radps) * Vector3::UnitZ()),
        0.1};
  });
  RestModel rest(0.1);
  expect_right_jacobians(rest, [](const State&, Point&) { return Rest{}; });
}

TEST(Jacobians, OfDrag) {
  const Vector3 axis = Vector3(0.9, 0.1, -0.3).normalized();
  DragModel drag("drag", {.thrust_axis_imu = axis, .body_drag_per_m = 0.01, .sigma_mps2 = 0.1});
  // Its rows are rescaled by a factor that it holds fixed, so check it where the residual is zero.
  expect_right_jacobians(drag, [&](const State& any, Point& point) {
    point.now.q_world_imu =
        exp_so3(0.2 * any.gyro_radps) * about_z(any.p_world_imu_m.x()) *
        exp_so3(std::acos(axis.z()) * axis.cross(Vector3::UnitZ()).normalized());
    Force force;
    tb_residual raw{};
    Residual out(raw);
    drag.evaluate(force, point, out);
    // The first two extras are the offsets, on two axes across the thrust.
    const Eigen::Vector2d across_mps2 =
        -out.d_extras.block<2, 2>(0, 0).inverse() * out.residual.head<2>();
    force.accel_mps2 = triple(across_mps2[0] * axis.unitOrthogonal() +
                              across_mps2[1] * axis.cross(axis.unitOrthogonal()));
    return force;
  });
}

TEST(FlowModel, SeesTheGroundSweepBackwardInForwardFlight) {
  const std::array terrain_m{1.0};
  tb_residual raw{};
  Residual out(raw);
  FlowModel({}, 0.1).evaluate({0, {0, -0.5}}, {{{0, 0, 5}, {2, 0, 0}}, {}, terrain_m}, out);
  EXPECT_EQ(raw.rows, 2);
  EXPECT_NEAR(out.residual.norm(), 0, 1e-12);
}

TEST(PoseModel, AligningLeavesNoResidual) {
  Random random(3);
  const PoseModel model("vio", kMounted);
  const Pose pose = pose_of(random_state(random));
  for (const Axes free : {kPosition | kAttitude, Axes{0}}) {
    std::array<double, 4> extras{};
    Alignment alignment{free, ~free, random_state(random), extras};
    const Vector3 before_m = alignment.state.p_world_imu_m;
    model.align(pose, alignment);
    tb_residual raw{};
    Residual out(raw);
    model.evaluate(pose, {alignment.state, {}, extras}, out);
    EXPECT_LT(out.residual.head<3>().norm() + std::abs(out.residual[5]), 1e-9);
    EXPECT_EQ(alignment.state.p_world_imu_m == before_m, free == 0);
  }
}

}  // namespace
}  // namespace tb
