#include "step_inputs.hpp"

namespace tb::vision {
namespace {

void add_axes(learned::Quantities& all, const std::string& name, const char* unit = "") {
  for (const char* axis : {"_x", "_y", "_z"}) all.push_back({name + axis, unit});
}

/// Like its argument near 0, and like its logarithm far away.
Vector3 squeeze(const Vector3& value) {
  return value.unaryExpr([](double it) { return std::asinh(it); });
}

}  // namespace

learned::Quantities step_inputs() {
  learned::Quantities all;
  add_axes(all, "step_velocity");
  add_axes(all, "imu_rate", "rad/s");
  add_axes(all, "imu_force", "m/s^2");
  for (const char* name :
       {"imu_up", "miss_turn", "miss_recent", "miss_lasting", "miss_yardstick", "tracking_sigma"})
    add_axes(all, name);
  for (const char* name :
       {"miss_turn_yardstick", "step_tracked", "tracking_inliers", "tracking_kept",
        "tracking_misfit", "tracking_depth", "tracking_age", "tracking_turn_sigma",
        "tracking_scale_sigma", "tracking_ranged", "tracking_scale_miss"})
    all.push_back({name});
  return all;
}

std::vector<double> inputs_of(const StepGauge::Reading& reading) {
  const auto& [step, imu, misses, yardstick] = reading;
  const Vector3 move_unit_m = yardstick.head<3>();
  const Vector3 turn_unit_rad = yardstick.tail<3>();
  std::vector<double> inputs;
  for (const Vector3& it : std::initializer_list<Vector3>{
           squeeze(vector(step.p_before_now_m) / step.span_s / 2),
           log_so3(imu.q_before_now) / step.span_s, imu.force_before_mps2, misses.up,
           misses.turn_rad.cwiseQuotient(turn_unit_rad), misses.recent_m.cwiseQuotient(move_unit_m),
           squeeze(misses.lasting_m.cwiseQuotient(move_unit_m)), move_unit_m.array().log(),
           (vector(step.position_sigma_m).array() + 1e-4).log()})
    inputs.insert(inputs.end(), it.begin(), it.end());
  const bool ranged = !std::isnan(step.scale_miss);
  inputs.insert(
      inputs.end(),
      {std::log(turn_unit_rad.norm()), static_cast<double>(step.tracked), std::log1p(step.inliers),
       step.kept_share, std::log(step.misfit_rad + 1e-5), std::log(step.depth_m),
       std::log(std::min(step.map_age_s, 10.0) + 0.1),
       std::log(vector(step.attitude_sigma_rad).norm() + 1e-5), std::log(step.scale_sigma),
       ranged ? 1.0 : 0.0, ranged ? std::asinh(step.scale_miss / 0.02) : 0.0});
  return inputs;
}

learned::Quantities step_outputs() {
  learned::Quantities all;
  add_axes(all, "error_move");
  add_axes(all, "error_turn");
  return all;
}

}  // namespace tb::vision
