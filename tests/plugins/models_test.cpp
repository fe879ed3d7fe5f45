#include <gtest/gtest.h>

#include <tb/testing/jacobians.hpp>

#include "plugins/sensors/pose_model.hpp"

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
