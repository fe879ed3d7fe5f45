#include "airspeed_model.hpp"

namespace tb {
namespace {

constexpr int kWind = 0;
constexpr int kScale = 2;
// The direction of a slower flow is too unsure to linearise about.
constexpr double kLeastPredictedMps = 3;

}  // namespace

AirspeedModel::AirspeedModel(const std::string& name, const AirspeedSettings& settings)
    : settings_(settings) {
  for (const char* part : {"wind_x", "wind_y"})
    add_extra({.name = part, .sigma = settings.wind_sigma_mps, .random_walk = settings.wind_drift});
  add_extra({.name = name + ".scale", .sigma = settings.scale_sigma});
}

void AirspeedModel::evaluate(const TrueAirspeed& airspeed, const Point& point,
                             Residual& out) const {
  const Vector3 air_mps =
      point.now.v_world_imu_mps - Vector3(point.extras[kWind], point.extras[kWind + 1], 0);
  const double speed_mps = air_mps.norm();
  const Quaternion q_world_body = point.now.q_world_imu * settings_.q_imu_body;
  // A low reading in fast forward flight is not skipped: that is how a blocked tube shows.
  const double forward_mps = (q_world_body * Vector3::UnitX()).dot(air_mps);
  if (speed_mps < kLeastPredictedMps ||
      std::max(airspeed.speed_mps, forward_mps) < settings_.least_speed_mps)
    return;

  const double gain = 1 + point.extras[kScale];
  const Vector3 left = q_world_body * Vector3::UnitY();
  Eigen::Matrix<double, 2, 3> by_air;
  by_air << gain * air_mps.transpose() / speed_mps, left.transpose();
  out.add_rows(TB_AXIS_VX, settings_.sigma_mps);
  out.add_rows(TB_AXIS_VY, settings_.sideslip_sigma_rad *
                               std::max(airspeed.speed_mps, settings_.least_speed_mps));
  out.measured[0] = airspeed.speed_mps;
  out.residual.head<2>() << airspeed.speed_mps - (gain * speed_mps), -left.dot(air_mps);
  out.d_now.block<2, 3>(0, block::kVelocity) = by_air;
  out.d_now.block<1, 3>(1, block::kAttitude) = left.cross(air_mps).transpose();
  out.d_extras.block<2, 2>(0, kWind) = -by_air.leftCols<2>();
  out.d_extras(0, kScale) = speed_mps;
}

}  // namespace tb
