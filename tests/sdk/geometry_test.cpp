#include <gtest/gtest.h>

#include <tb/testing/jacobians.hpp>

namespace tb {
namespace {

TEST(Geometry, LogUndoesExpAtEveryScale) {
  Random random(1);
  for (int i = 0; i < 200; ++i) {
    const Vector3 rotation =
        random_state(random).p_world_imu_m.normalized() * 3 * std::pow(0.85, i);
    EXPECT_NEAR(exp_so3(rotation).norm(), 1, 1e-15);
    EXPECT_LT((log_so3(exp_so3(rotation)) - rotation).norm(), 1e-14 * rotation.norm());
    EXPECT_LT((log_so3(Quaternion(-exp_so3(rotation).coeffs())) - rotation).norm(), 1e-14);
  }
}

TEST(Geometry, TwistFindsATurnAboutZWhateverTheTilt) {
  for (int i = -30; i <= 30; ++i) {
    EXPECT_NEAR(twist_about_z(about_z(0.1 * i) * exp_so3({0.9, -1.3, 0})), 0.1 * i, 1e-12);
  }
}

struct Height final : Model<double> {
  double claimed_slope = 1;
  void evaluate(const double& height_m, const Point& point, Residual& out) const override {
    out.add_rows(TB_AXIS_Z, 1);
    out.residual[0] = height_m - point.now.p_world_imu_m.z();
    out.d_now(0, block::kPosition + 2) = claimed_slope;
  }
};

TEST(JacobianCheck, TellsARightSlopeFromAWrongOne) {
  Height model;
  const double height_m = 3;
  EXPECT_LT(jacobian_error(*model.table(nullptr), &height_m, {}), 1e-8);
  model.claimed_slope = -1;
  EXPECT_NEAR(jacobian_error(*model.table(nullptr), &height_m, {}), 2, 1e-6);
}

}  // namespace
}  // namespace tb
