#pragma once

#include <gmock/gmock.h>

#include <tb/estimate.hpp>
#include <tb/samples.hpp>

#include "support/rig.hpp"

namespace tb::test {

inline constexpr const char* kTwoImus =
    "source.sim.sensors=['imu0', 'imu1', 'gnss0', 'baro0', 'mag0']";
inline constexpr const char* kWithVio =
    "source.sim.sensors=['imu0', 'gnss0', 'baro0', 'mag0', 'vio']";

/// A `signal` fault that begins 40 s into the flight.
inline std::string signal(const std::string& channel, const std::string& keys,
                          const std::string& name = "it") {
  return "fault." + name + "={plugin='signal', channel='" + channel + "', " +
         (keys.find("start") == std::string::npos ? "start=40, " : "") + keys + "}";
}

/// 90 s in the simulator with an IMU, GNSS, a barometer and a compass.
struct GuardedFlight {
  kernel::Outcome outcome;
  Names convicted;  ///< Each sensor that was named alone, once.
  Names actions;
  Names imus_in_use;  ///< One after another.
  Axes axes = 0;      ///< Of all convictions.
  double largest_error_m = 0;
  double last_error_m = 0;
  double largest_tilt_rad = 0;
  double last_heading_error_rad = 0;
  double largest_silent_step_m = 0;  ///< With no change of the reset counter.

  explicit GuardedFlight(const Names& settings, const std::string& strategy = "navigate",
                         const std::string& airframe = "sim_quadrotor") {
    Rig rig(strategy.empty() ? "estimator.main = {plugin = 'eskf', max_imu_gap = 0.6}" : "");
    rig.use("airframes/" + airframe);
    if (!strategy.empty()) rig.use("strategies/" + strategy);
    rig.set(
        "source.sim={duration=90, fly_on='truth', truth_rate=5, sensors=['imu0', 'gnss0', 'baro0', "
        "'mag0']}");
    rig.set("sink.score.plugin='score'");
    for (const std::string& setting : settings) rig.set(setting);
    rig.listen<Estimate>("main.estimate", [this](const Estimate& it) { follow(it); });
    rig.listen<Pose>("truth", [this](const Pose& it) { score(it); });
    rig.improvise("sink", "imus", [this](Setup& setup) {
      setup.subscribe({.key = nullptr, .fallback = {"imu?"}}, type_of<Imu>(),
                      {[this](const Message& it) { note_use(*it.channel); }});
    });
    outcome = rig.run();
    EXPECT_EQ(outcome.failure, "");
    for (const FaultEvent& fault : outcome.faults) {
      if (fault.raised == 0 || !std::has_single_bit(fault.suspects)) continue;
      axes |= fault.axes;
      if (std::ranges::count(convicted, fault.sensors.view()) == 0)
        convicted.emplace_back(fault.sensors.view());
    }
    for (const Action& action : outcome.actions) actions.emplace_back(action.action.view());
  }

  [[nodiscard]] bool ends_healthy() const {
    return !outcome.faults.empty() && outcome.faults.back().raised == 0;
  }

 private:
  static double distance(const Triple& a, const Triple& b) {
    return std::hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]);
  }

  void note_use(const Channel& imu) {
    if ((last_.fused_sensors & imu.sensor_bit) != 0 &&
        (imus_in_use.empty() || imus_in_use.back() != imu.name))
      imus_in_use.emplace_back(imu.name);
  }

  void follow(const Estimate& estimate) {
    if (estimate.resets == last_.resets && estimate.time_ns - last_.time_ns < ms(10))
      largest_silent_step_m =
          std::max(largest_silent_step_m, distance(estimate.p_world_imu_m, last_.p_world_imu_m));
    last_ = estimate;
  }

  void score(const Pose& truth) {
    if (truth.time_ns < ms(20'000)) return;
    last_error_m = distance(last_.p_world_imu_m, truth.p_frame_body_m);
    largest_error_m = std::max(largest_error_m, last_error_m);
    const auto [x, y, z, w] = last_.q_world_imu;
    const auto [a, b, c, d] = truth.q_frame_body;
    const double tilt_rad = 2 * std::hypot((x * d) - (w * a) + (z * b) - (y * c),
                                           (y * d) - (w * b) + (x * c) - (z * a));
    last_heading_error_rad = 2 * std::abs((z * d) - (w * c) + (y * a) - (x * b));
    largest_tilt_rad = std::max(largest_tilt_rad, tilt_rad);
  }

  Estimate last_;
};

}  // namespace tb::test
