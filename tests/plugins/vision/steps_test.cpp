#include <gmock/gmock.h>

#include <tb/estimate.hpp>
#include <tb/samples.hpp>

#include "plugins/vision/odometry/step_inputs.hpp"
#include "plugins/vision/odometry/step_model.hpp"
#include "support/rig.hpp"

namespace tb::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using vision::WeighedStep;

/// Six seconds of level flight along x at 2 m/s.
struct Cruise {
  std::vector<OdometryStep> steps;
  std::vector<WeighedStep> weighed;
  kernel::Outcome outcome;

  explicit Cruise(int period_ms = 100) {
    for (int t_ms = period_ms; t_ms <= 6000; t_ms += period_ms) {
      const double span_s = period_ms / 1e3;
      steps.push_back({.time_ns = ms(t_ms),
                       .span_s = span_s,
                       .p_before_now_m = {2 * span_s, 0, 0},
                       .tracked = 1,
                       .inliers = 100,
                       .position_sigma_m = {0.01, 0.01, 0.01},
                       .attitude_sigma_rad = {0.001, 0.001, 0.001}});
    }
  }

  [[nodiscard]] Rig rig_for(const std::string& toml) const {
    std::vector<Imu> imu;
    for (int i = 0; i <= 610; ++i) imu.push_back({ms(10 * i), {}, {0, 0, kGravity}});
    Rig rig("sensor.imu0.plugin = 'imu'\n" + toml);
    rig.feed("imu0", imu).feed("vo.steps", steps);
    return rig;
  }

  void fly(const std::string& keys) {
    Rig rig = rig_for("[sensor.odometry]\nposition_noise = 1e-4\n" + keys);
    const auto& all = rig.collect<WeighedStep>("odometry.motion");
    outcome = rig.run();
    weighed = all;
  }
};

/// From 20 to 200 inliers, it says that a step is two yardsticks too long, give or take one.
learned::ModelFile plain_model() {
  learned::ModelFile model{{learned::Network::Kind::kPolynomial, 1, 1}, 10};
  model.inputs.push_back({{"tracking_inliers"}, 0, 1, std::log(20), std::log(200)});
  for (const learned::Quantity& it : vision::step_outputs()) model.outputs.push_back({it});
  model.outputs[0].mean = 2;
  model.weights.resize(model.network.weight_count(1, 6));
  return model;
}

class LearnedSteps : public testing::Test {
 protected:
  [[nodiscard]] std::string keys_for(const std::string& model) const {
    return "plugin = 'learned_steps'\nmodel = '" + scratch_.write("m.tbm", model).string() + "'\n";
  }
  [[nodiscard]] std::string mistakes_of(const std::string& model) const {
    return Cruise().rig_for("[sensor.odometry]\n" + keys_for(model)).mistakes();
  }

 private:
  Scratch scratch_;
};

TEST_F(LearnedSteps, TakeThePredictedErrorOffTheMoveAndOnlyWeighTheTurn) {
  Cruise cruise;
  learned::ModelFile model = plain_model();
  model.outputs[5].mean = 3;
  cruise.fly(keys_for(model.bytes()));
  EXPECT_THAT(cruise.outcome.warnings, IsEmpty());
  EXPECT_EQ(cruise.weighed.back().q_before_now, cruise.steps.back().q_before_now);
  EXPECT_GT(cruise.weighed.back().attitude_sigma_rad[2],
            2 * cruise.weighed.back().attitude_sigma_rad[1]);
  EXPECT_NEAR(cruise.weighed.back().p_before_now_m[0], 0.2 - (2 * 0.01), 0.001);
  EXPECT_EQ(cruise.weighed.back().p_before_now_m[1], 0);
}

TEST_F(LearnedSteps, FallBackOutsideTheTrainingRangeAndWarnOnce) {
  Cruise cruise;
  cruise.steps[40].inliers = 5000;
  cruise.steps[50].inliers = kAbsent;
  cruise.fly(keys_for(plain_model().bytes()));
  for (const std::size_t i : {40, 50}) {
    EXPECT_EQ(cruise.weighed[i].p_before_now_m, cruise.steps[i].p_before_now_m);
    EXPECT_GT(cruise.weighed[i].position_sigma_m[1],
              1.3 * cruise.weighed[i - 1].position_sigma_m[1]);
    EXPECT_LT(cruise.weighed[i + 1].p_before_now_m[0], 0.19);
  }
  EXPECT_THAT(cruise.outcome.warnings, ElementsAre(HasSubstr("at 4.1 s, tracking_inliers")));
  EXPECT_NEAR(cruise.outcome.figures.at("scores").at("steps_in_range"), 58.0 / 60, 1e-9);
}

TEST_F(LearnedSteps, RefuseAModelThatIsDamagedOrForSomethingElse) {
  learned::ModelFile model = plain_model();
  EXPECT_EQ(mistakes_of(model.bytes()), "");
  EXPECT_THAT(mistakes_of(model.bytes().substr(0, model.bytes().size() - 3)), HasSubstr("m.tbm"));
  model.outputs[5].quantity.name = "height_error";
  EXPECT_THAT(mistakes_of(model.bytes()), HasSubstr("does not predict 'error_turn_z'"));
  model.inputs[0].quantity.name = "airspeed";
  EXPECT_THAT(mistakes_of(model.bytes()), HasSubstr("does not supply its input 'airspeed'"));
}

TEST_F(LearnedSteps, RefuseStepsAtAnotherRate) {
  Cruise cruise(50);
  cruise.fly(keys_for(plain_model().bytes()));
  EXPECT_THAT(cruise.outcome.failure, HasSubstr("10.0 Hz, but these come at 20.0 Hz"));
}

TEST(Steps, AreWeighedByTheirTrackingOnlyIfAskedAndNeverFusedIfGuessed) {
  Cruise cruise;
  cruise.steps[30].position_sigma_m.fill(0.5);
  cruise.steps[40].tracked = 0;
  cruise.fly("plugin = 'steps'");
  EXPECT_DOUBLE_EQ(cruise.weighed[30].position_sigma_m[0], 1e-4);
  EXPECT_NE(cruise.weighed[40].resets, cruise.weighed[39].resets);
  EXPECT_EQ(cruise.weighed[40].resets, cruise.weighed[41].resets);
  cruise.fly("plugin = 'steps'\nadapt.position = 3");
  EXPECT_NEAR(cruise.weighed[29].position_sigma_m[0], 0.03, 1e-6);
  EXPECT_NEAR(cruise.weighed[30].position_sigma_m[0], 1.5, 1e-6);
}

TEST(CheckedSteps, DistrustAStepThatTheImuDidNotFeelAndThenRecover) {
  Cruise cruise;
  cruise.steps[20].p_before_now_m[1] = 1;
  cruise.fly("plugin = 'checked_steps'\nmemory = 0.5");
  const auto sigma_m = [&](std::size_t i) { return cruise.weighed[i].position_sigma_m[1]; };
  EXPECT_GT(sigma_m(20), 5 * sigma_m(19));
  EXPECT_LT(sigma_m(59), sigma_m(20) / 20);
}

TEST(StepExamples, HaveTruthInTheirTargetsAndNotInTheirInputs) {
  const auto last_row = [](double true_speed_mps) {
    std::vector<Pose> truth;
    for (int i = 0; i <= 62; ++i)
      truth.push_back({ms(100 * i), {true_speed_mps * i / 10, 0, 0}, {0, 0, 0, 1}});
    const Scratch scratch;
    Cruise().rig_for("sink.it.plugin = 'step_examples'").feed("truth", truth).run(scratch / "");
    const std::string table = read_file(scratch / learned::ExampleTable::kFile);
    std::istringstream line(table.substr(table.rfind('\n', table.size() - 2) + 1));
    Names cells;
    for (std::string cell; std::getline(line, cell, ',');) cells.push_back(cell);
    return cells;
  };
  Names right = last_row(2);
  Names too_long = last_row(1.8);
  const std::size_t first_target = 1 + vision::step_inputs().size();
  EXPECT_NEAR(std::stod(right.at(first_target)), 0, 1e-6);
  EXPECT_NEAR(std::stod(too_long.at(first_target)), 2, 0.1);
  right.resize(first_target);
  too_long.resize(first_target);
  EXPECT_EQ(right, too_long);
}

TEST(PoseSteps, SumToThePathInAnyFrameAndSkipAReset) {
  const Quaternion q_frame_body = about_z(1);
  std::vector<Pose> poses;
  for (int i = 0; i <= 60; ++i) {
    const std::uint32_t resets = i >= 40 ? 1 : 0;
    poses.push_back({ms(50 * i), triple(q_frame_body * Vector3(0.1 * i, 5 + (9.0 * resets), 0)),
                     xyzw(q_frame_body), kAbsentTriple, resets});
  }
  Rig rig("sensor.vio.plugin = 'pose_steps'\nestimator.main.plugin = 'step_sum'");
  const auto& steps = rig.feed("vio", poses).collect<OdometryStep>("vio.steps");
  const auto& estimates = rig.collect<Estimate>("main.estimate");
  ASSERT_EQ(rig.run().failure, "");
  ASSERT_EQ(steps.size(), 31);
  EXPECT_EQ(steps[20].tracked, 0U);
  // The sum starts after half a second, and lacks the step of the reset.
  EXPECT_LT((vector(estimates.back().p_world_imu_m) - Vector3(4.8, 0, 0)).norm(), 1e-9);
}

}  // namespace
}  // namespace tb::test
