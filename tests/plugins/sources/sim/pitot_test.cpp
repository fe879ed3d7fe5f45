#include <tb/airspeed.hpp>

#include "flight.hpp"

namespace tb::test {
namespace {

const std::string kPlane = "vehicle = 'fixed_wing'\nduration = 20\nsensors = ['airspeed0']\n";

TEST(SimulatedPitot, ReadsTheFlowAlongTheNoseAndLessInThinAir) {
  Flight flight(kPlane + "home.altitude = 3000\nairspeed0 = {noise = 0, scale = 0}");
  const auto& airspeeds = flight.collect<Airspeed>("airspeed0");
  const auto& truth = flight.collect<Pose>("truth");
  flight.fly();
  const Airspeed& it = at(airspeeds, ms(10'000));
  EXPECT_NEAR(it.true_mps, body_velocity(at(truth, it.time_ns)).x(), 1e-6);
  // Tables of the standard atmosphere give 0.909 kg/m^3 at 3000 m. It flies a little higher.
  EXPECT_NEAR(it.indicated_mps / it.true_mps, std::sqrt(0.909 / 1.225), 0.005);
}

TEST(SimulatedPitot, OnTheGroundItReadsTheHeadwindWithItsNoiseAndScaleError) {
  const auto readings = [](const std::string& errors) {
    Flight flight(
        "duration = 30\nwait = 100\nsensors = ['airspeed0']\n"
        "wind = {speed = 6, gusts = 0, direction = 3.14159}\nairspeed0 = " +
        errors);
    const auto& airspeeds = flight.collect<Airspeed>("airspeed0");
    flight.fly();
    Eigen::ArrayXd speeds(airspeeds.size() - 50);
    for (Eigen::Index i = 0; i < speeds.size(); ++i) speeds[i] = airspeeds[i + 50].true_mps;
    return std::pair(speeds.mean(), std::sqrt((speeds - speeds.mean()).square().mean()));
  };
  const auto [mean_mps, sigma_mps] = readings("{noise = 0.5, scale = 0}");
  EXPECT_NEAR(mean_mps, 6, 0.1);
  EXPECT_NEAR(sigma_mps, 0.5, 0.06);
  const double error_mps = readings("{noise = 0, scale = 0.1}").first - 6;
  EXPECT_GT(std::abs(error_mps), 0.02);
  EXPECT_NEAR(readings("{noise = 0, scale = 0.2}").first - 6, 2 * error_mps, 0.01);
}

}  // namespace
}  // namespace tb::test
