#include <gmock/gmock.h>

#include "plugins/tools/calibrate/fits.hpp"
#include "plugins/tools/calibrate/trial.hpp"
#include "support/rig.hpp"

namespace tb::test {
namespace {

using testing::HasSubstr;

TEST(ConfirmedLevel, IsTheLeastOfAsManyResultsAsConfirmAFault) {
  const auto levels = [](tools::ConfirmedLevel test) {
    std::vector<double> result;
    for (const double level : {9, 2, 5, 6, 7}) {
      result.push_back(test.add(static_cast<double>(result.size()), level));
    }
    return result;
  };
  EXPECT_THAT(levels({2, 0}), testing::ElementsAre(0, 2, 2, 5, 6));
  EXPECT_THAT(levels({1, 2}), testing::ElementsAre(0, 0, 2, 2, 5));
}

TEST(Level, CountsPeaksOrExtrapolatesTheirTail) {
  std::vector<double> peaks(1000);  // the quantiles of an exponential
  for (std::size_t i = 0; i < peaks.size(); ++i)
    peaks[i] = -std::log((static_cast<double>(i) + 0.5) / 1000);
  EXPECT_EQ(tools::level_passed_by(peaks, 10), peaks[10]);
  EXPECT_NEAR(tools::level_passed_by(peaks, 0.01).value(), std::log(1e5), 0.2);
  EXPECT_FALSE(tools::level_passed_by(std::vector(100, 1.0), 1));
  EXPECT_FALSE(tools::level_passed_by({1, 2, 3}, 1));
}

TEST(DragFit, FindsKInAWindAndRefusesAHover) {
  std::vector<tools::DragSample> flight;
  for (int i = 0; i < 2000; ++i) {
    const double yaw = 0.01 * i;
    const Triple east{std::cos(yaw), -std::sin(yaw), 0};
    const Triple v{(3 * std::sin(0.05 * i)) + (2 * east[0]), 2 * east[1], 0};
    const Triple force{-0.3 * (v[0] - 4 * east[0]), -0.3 * (v[1] - 4 * east[1]), 9.8};
    flight.push_back({force, v, east, {-east[1], east[0], 0}});
  }
  const tools::DragFit fit = tools::fit_drag({flight}, true).value();
  EXPECT_NEAR(fit.k_per_s, 0.3, 1e-3);
  EXPECT_NEAR(fit.thrust_axis[2], 1, 1e-3);
  EXPECT_LT(tools::fit_drag({flight}, false).value().k_per_s, 0.2);
  for (tools::DragSample& sample : flight) sample.velocity_mps = {};
  EXPECT_FALSE(tools::fit_drag({flight}, true));
}

double figure(const std::string& text, const std::string& key) {
  const std::size_t at = text.find(key);
  return at == std::string::npos ? kAbsent : tools::to_number(text.substr(at + key.size()));
}

TEST(Calibrate, FindsTheSimulatorsDelayNoiseAndDrag) {
  const Scratch scratch;
  const fs::path config = scratch.write("flight.toml", R"(estimator.main.plugin = "eskf"
detector.jump = { plugin = "chi_squared", watch = "main.vio.pose", alpha = 0.9 }
[source.sim]
duration = 60
fly_on = "truth"
mismatch = 0
sensors = ["imu0", "gnss0", "mag0", "vio"]
rotor_drag = 0.45
gnss0 = { delay = 0.12, velocity_noise = 0.3 })");
  const fs::path overlay = scratch / "overlay.toml";
  const Finished done = truebearing(
      {"calibrate", "sim_quadrotor", config, "--seeds", "3", "--rate", "0.1", "--out", overlay});
  ASSERT_EQ(done.code, 0) << done.errors;
  EXPECT_NEAR(figure(done.out, "sensor.gnss0.delay = "), 0.12, 0.02) << done.out;
  EXPECT_NEAR(figure(done.out, "sensor.gnss0.velocity_noise = "), 0.3, 0.05);
  EXPECT_NEAR(figure(done.out, "sensor.drag.k = "), 0.45, 0.07);
  EXPECT_THAT(done.out, HasSubstr("on 2 of 3 flights"));
  EXPECT_THAT(done.out, HasSubstr("too little flight time to back 0.1 an hour"));
  EXPECT_EQ(figure(done.out, "h): "), 0);
  EXPECT_GT(figure(done.out, "Without this overlay: "), 0);
  EXPECT_THAT(truebearing({"run", "sim_quadrotor", config, overlay, "--seed", "9", "--out",
                           scratch / "run"})
                  .out,
              HasSubstr("No sensor fault"));
}

TEST(Calibrate, TellsHarmFromTheAlarmsThatWereAskedFor) {
  const tools::Trial before{.hours = 1, .alarms = 0, .ate_rmse_m = 1};
  EXPECT_EQ(tools::harm_shown(before, {1, 12, 1.05}, 10), "");
  EXPECT_EQ(tools::harm_shown(before, {1, 20, 1}, 10), "20 false alarms, against 0");
  EXPECT_EQ(tools::harm_shown({1, 30, 1}, {1, 20, 1}, 10), "");
  EXPECT_THAT(tools::harm_shown(before, {1, 0, 1.2}, 10), HasSubstr("ate_rmse of 1.2 m"));
  EXPECT_THAT(tools::harm_shown(before, {1, 0, kAbsent, 1}, 10), HasSubstr("1 diverge"));
}

TEST(Calibrate, WritesNoOverlayThatItsCheckShowsToDoHarm) {
  const Scratch scratch;
  // The second flight, which is left out, has a noisier VIO than the thresholds are fitted to.
  const fs::path study = scratch.write("study.toml", R"(configs = "sim_quadrotor"
source.sim = { duration = 120, fly_on = "truth", sensors = ["imu0", "vio"] }
[scenario.calm]
[scenario.rough]
source.sim.vio.position_noise = 0.2
[strategy.it]
estimator.main.plugin = "eskf"
detector.jump = { plugin = "chi_squared", watch = "main.vio.pose", threshold_scale = 1000 })");
  const fs::path overlay = scratch / "overlay.toml";
  Names words{"calibrate", "--study", study, "--thresholds-only", "--out", overlay};
  const Finished refused = truebearing(words);
  EXPECT_EQ(refused.code, 1) << refused.out;
  EXPECT_THAT(refused.errors, HasSubstr("false alarms, against 0"));
  EXPECT_FALSE(fs::exists(overlay));
  words.emplace_back("--force");
  EXPECT_EQ(truebearing(words).code, 0);
  EXPECT_THAT(read_file(overlay), HasSubstr("# It makes those flights worse"));
  const Finished onto_itself =
      truebearing({"calibrate", "sim_quadrotor", overlay, "--out", overlay});
  EXPECT_THAT(onto_itself.errors, HasSubstr("is also an input"));
}

TEST(Calibrate, RefusesFaultyFlightsAndSparesOtherFiles) {
  const Scratch scratch;
  const Finished faulty =
      truebearing({"calibrate", "sim_quadrotor", "vio_guard", source_path("configs/demo.toml"),
                   "--out", scratch / "new.toml"});
  EXPECT_EQ(faulty.code, 2);
  EXPECT_THAT(faulty.errors, HasSubstr("calibrate on healthy ones"));
  const fs::path own = scratch.write("own.toml", "# mine");
  EXPECT_EQ(truebearing({"calibrate", "sim_quadrotor", "vio_guard", "--out", own}).code, 2);
  EXPECT_EQ(read_file(own), "# mine");
}

TEST(Calibrate, FindsTheDragOfTheEurocVehicle) {
  if (!fs::exists(data_path("euroc"))) GTEST_SKIP();
  const Scratch scratch;
  const fs::path flight = data_path("euroc/V2_02_medium");
  const Finished done = truebearing(
      {"calibrate", "euroc", "vio_guard", "--set", "sensor.drag={k=1, thrust_axis=[0,0,1]}",
       "--input", "imu0=" + (flight / "mav0/imu0/data.csv").string(), "--input",
       "vio=" + (flight / "vio/rpg_stereo.txt").string(), "--out", scratch / "overlay.toml"});
  EXPECT_NEAR(figure(done.out, "drag.k = "), 0.2, 0.03) << done.errors;
  EXPECT_NEAR(figure(done.out, "drag.thrust_axis = ["), 0.94, 0.01);
  EXPECT_THAT(done.out, HasSubstr("Not checked"));
}

}  // namespace
}  // namespace tb::test
