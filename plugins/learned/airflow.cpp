#include "airflow.hpp"

namespace tb::learned {
namespace {

constexpr Time kOldestEstimateNs = 1'000'000'000;
constexpr double kWorstSpeedSigmaMps = 3;
constexpr int kMostStepsOnOneSample = 10;  // for a log whose IMU is slower than the model

}  // namespace

Quantities Airflow::quantities() {
  Quantities all{{"roll", "rad"}, {"pitch", "rad"}};
  for (const auto& [name, unit] :
       Quantities{{"accel_", "m/s^2"}, {"velocity_", "m/s"}, {"velocity_squared_", "m^2/s^2"}}) {
    for (const char axis : {'x', 'y', 'z'}) all.push_back({name + axis, unit});
  }
  return all;
}

Airflow::Airflow(Setup& setup, double rate_hz, Step step)
    : period_ns_(from_seconds(1 / rate_hz)), step_(std::move(step)) {
  setup.subscribe({"imu", {"imu0.inertial"}, "The IMU", TB_READ_ONE}, &Airflow::accumulate, this);
  setup.subscribe({"estimate",
                   {"main.estimate"},
                   "Gives attitude and velocity",
                   TB_READ_FEEDBACK | TB_READ_ONE},
                  &Airflow::watch, this);
}

bool Airflow::knows_velocity(Time time_ns) const {
  return estimate_.time_ns > time_ns - kOldestEstimateNs &&
         std::ranges::max(estimate_.velocity_variance_m2ps2) <
             kWorstSpeedSigmaMps * kWorstSpeedSigmaMps;
}

void Airflow::accumulate(const Inertial& imu) {
  force_sum_mps2_ += vector(imu.accel_mps2);
  ++count_;
  if (due_ns_ <= imu.time_ns - (kMostStepsOnOneSample * period_ns_)) due_ns_ = imu.time_ns;
  if (imu.time_ns < due_ns_) return;

  const Quaternion q_world_imu = quaternion(estimate_.q_world_imu);
  const Vector3 v_mps = q_world_imu.conjugate() * vector(estimate_.v_world_imu_mps);
  const Vector3 up = q_world_imu.conjugate() * Vector3::UnitZ();
  Inputs inputs{std::atan2(up.y(), up.z()), std::atan2(-up.x(), up.tail<2>().norm())};
  Eigen::Map<Eigen::Vector<double, 9>>{&inputs[2]} << force_sum_mps2_ / count_, v_mps,
      v_mps.cwiseAbs2();
  force_sum_mps2_.setZero();
  count_ = 0;
  for (; due_ns_ <= imu.time_ns; due_ns_ += period_ns_) {
    if (knows_velocity(imu.time_ns)) step_(due_ns_, inputs);
  }
}

}  // namespace tb::learned
