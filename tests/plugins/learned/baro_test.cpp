#include <gmock/gmock.h>

#include "models.hpp"
#include "plugins/common/models/height_models.hpp"
#include "plugins/learned/airflow.hpp"
#include "plugins/learned/heights.hpp"
#include "support/landmark_flight.hpp"
#include "support/rig.hpp"

namespace tb::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;

/// The error is `slope` times the forward velocity, trained up to 10 m/s.
std::string linear_model(float slope, float sigma_m) {
  learned::ModelFile model{{learned::Network::Kind::kPolynomial, 1, 1}, 10};
  model.inputs = {{{"velocity_x", "m/s"}, 0, 1, -10, 10}};
  model.outputs = {{learned::kHeightError}};
  model.weights = {slope, 0, 0, 2 * std::log(sigma_m)};
  return model.bytes();
}

class LearnedBaro : public testing::Test {
 protected:
  Rig rig(const std::string& model, const std::string& more = "") const {
    return Rig(more +
               "\n[sensor.baro0]\nplugin = 'learned_baro'\nnoise = 0.05\ndrift = 0\nmodel = '" +
               scratch.write("it.tbm", model).string() + "'");
  }

  [[nodiscard]] double score(const std::string& name) const {
    const std::string summary = read_file(scratch / "out/summary.json");
    return std::stod(summary.substr(summary.find(':', summary.find('"' + name + '"')) + 1));
  }

  Scratch scratch;
};

TEST_F(LearnedBaro, CorrectsInRangeAndFallsBackBeyondIt) {
  std::vector<Inertial> imu;
  std::vector<Baro> baro;
  for (int i = 0; i < 400; ++i) imu.push_back({ms(10) * i});
  for (int i = 0; i < 4; ++i) baro.push_back({ms(500 + (1000 * i)), 1e5});
  // Facing north, at 8 m/s, at 20 m/s, and at a speed that is not known.
  std::vector<Estimate> estimates;
  for (const double speed_mps : {0, 8, 20}) {
    estimates.push_back(
        {ms(1000) * std::ssize(estimates), {}, {0, speed_mps, 0}, xyzw(about_z(M_PI / 2))});
  }
  estimates.push_back({.time_ns = ms(2100), .velocity_variance_m2ps2 = {100, 100, 100}});
  Rig it = rig(linear_model(0.25, 0.5));
  it.feed("imu0.inertial", imu).feed("baro0", baro).feed("main.estimate", estimates);
  const auto& heights = it.collect<Height>("baro0.height");
  it.run();
  ASSERT_EQ(heights.size(), 4);
  EXPECT_NEAR(heights[1].height_m, -2, 1e-5);
  EXPECT_NEAR(heights[1].sigma_m, 0.5, 1e-5);
  EXPECT_GT(heights[2].sigma_m, 3);
  for (const Height& height : {heights[2], heights[3]}) {
    EXPECT_FALSE(height.is_corrected());
    EXPECT_EQ(height.height_m, 0);
  }
}

// The barometer steps by 1 m. A model that is sure of itself drags the estimate along.
TEST_F(LearnedBaro, ThePredictedVarianceWeightsItInTheFilterAndTheSmoother) {
  const auto pull_m = [this](const std::string& estimator, float sigma_m, double step_m) {
    LandmarkFlight flight(1, 200);
    std::vector<Inertial> imu;
    std::vector<FeatureFrame> frames;
    std::vector<Baro> baro;
    std::vector<Pose> poses;
    for (int i = 0; i <= 1200; ++i) imu.push_back(flight.imu(i / 200.0));
    for (int i = 0; i < 60; ++i) {
      const double t = (i + 0.013) / 10;
      frames.push_back(flight.frame(t, flight.features(t)));
      baro.push_back({from_seconds(t + 0.03), standard_pressure_pa(flight.position_m(t + 0.03).z() +
                                                                   (t > 4 ? step_m : 0))});
      poses.push_back({from_seconds(t), triple(flight.position_m(t)), xyzw(flight.attitude(t))});
    }
    Rig it = rig(linear_model(0, sigma_m), estimator);
    it.feed("imu0.inertial", imu)
        .feed("camera.features", frames)
        .feed("baro0", baro)
        .feed("vio", poses);
    const auto& estimates = it.collect<Estimate>("main.estimate");
    it.run();
    return estimates.back().p_world_imu_m[2];
  };
  for (const char* estimator :
       {"estimator.main.plugin = 'smoother'",
        "estimator.main.plugin = 'eskf'\nsensor.vio = {plugin = 'pose', position_drift = 0.05}"}) {
    const double sure_m = pull_m(estimator, 0.01, 1) - pull_m(estimator, 0.01, 0);
    const double unsure_m = pull_m(estimator, 5, 1) - pull_m(estimator, 5, 0);
    EXPECT_GT(sure_m, 0.1) << estimator;
    EXPECT_LT(std::abs(unsure_m), sure_m / 10) << estimator;
  }
}

TEST_F(LearnedBaro, EstimatingTheScaleMendsAVehicleUnlikeThoseOfTraining) {
  const auto z_rmse_m = [this](const std::string& scale_noise) {
    const fs::path config = scratch.write("it.toml", R"(
sensor.gnss0.enabled = false
estimator.main.plugin = "eskf"
sink.report.enabled = false
sink.score.align = "start"
[source.sim]
duration = 60
fly_on = "truth"
mismatch = 0
mission = {kind = "box", height = 10, side = 500}
baro0 = {suction = 0.075, tilt_suction = 0.225}
)");
    truebearing({"run", "sim_fast_quadrotor", "stone_baro", config, "--out", scratch / "out",
                 "--set=sensor.baro0.scale_noise=" + scale_noise});
    return score("z_rmse");
  };
  EXPECT_LT(z_rmse_m("0.3"), z_rmse_m("0") / 2);
}

TEST_F(LearnedBaro, RefusesADamagedOrForeignModel) {
  EXPECT_THAT(rig(linear_model(1, 1).substr(0, 90)).mistakes(),
              AllOf(HasSubstr("sensor.baro0.model"), HasSubstr("it.tbm is damaged")));
  EXPECT_THAT(rig(random_model({}).bytes()).mistakes(), HasSubstr("does not supply its input 'a'"));
}

TEST_F(LearnedBaro, TheShippedModelsHalveTheErrorOfANewFlightAndWarnOfAFasterOne) {
  const auto fly = [this](const std::string& model, const std::string& mission) {
    const std::string baro = "sensor.baro0 = {plugin = 'learned_baro', model = '" +
                             source_path("configs/models/baro_" + model + ".tbm").string() + "'}\n";
    const fs::path config = scratch.write("it.toml", (model.empty() ? "" : baro) + R"(
sensor.gnss0.enabled = false
estimator.main.plugin = "eskf"
sink.baro.plugin = "baro_score"
sink.report.enabled = false
[source.sim]
duration = 40
fly_on = "truth"
)" + mission);
    const Finished done = truebearing(
        {"run", "sim_fast_quadrotor", config, "--seed", "777", "--out", scratch / "out"});
    return std::pair(score("baro_rmse"), done.errors);
  };
  const std::string box = "mission = {kind = 'box', height = 10}";
  const double raw_m = fly("", box).first;
  for (const char* model : {"polynomial", "mlp", "gru"}) {
    EXPECT_LT(fly(model, box).first, raw_m / 2) << model;
  }
  EXPECT_THAT(fly("gru", "mission = {kind = 'box', height = 10, speed = 55}\nbody_drag = 0").second,
              HasSubstr("outside the model's training range"));
}

TEST(Heights, TheErrorStartsFromZeroAndIsAbsentInAGap) {
  learned::Heights baro;
  learned::Heights gnss;
  for (int i = 0; i < 100; ++i) {
    baro.add(ms(100) * i, 20 + (0.1 * i) + (i < 20 ? 0 : 3));
    if (i % 5 == 0 && (i < 50 || i > 80)) gnss.add(ms(100) * i, 400 + (0.1 * i));
  }
  const learned::Heights errors = baro.error_against(gnss, 10);
  EXPECT_NEAR(errors.at(ms(1250)), 0, 1e-9);
  EXPECT_NEAR(errors.at(ms(3330)), 3, 1e-9);
  EXPECT_NEAR(errors.mean_around(ms(1950), ms(400)), 1.5, 1e-9);
  EXPECT_TRUE(std::isnan(errors.mean_around(ms(6500), ms(400))));
}

}  // namespace
}  // namespace tb::test
