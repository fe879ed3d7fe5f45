#include "drag_model.hpp"

namespace tb {
namespace {

constexpr int kOffset = 0;
constexpr int kWind = 2;
constexpr int kLogFactor = 4;
// Tilted further than 60 degrees, the rotor plane says little about horizontal motion.
constexpr double kLeastCosine = 0.5;

}  // namespace

DragModel::DragModel(const std::string& name, const DragSettings& settings) : settings_(settings) {
  const Vector3 axis = settings.thrust_axis_imu.normalized();
  across_.row(0) = axis.unitOrthogonal();
  across_.row(1) = axis.cross(axis.unitOrthogonal());
  for (const char* part : {".offset_1", ".offset_2"}) {
    add_extra({.name = name + part,
               .sigma = settings.offset_sigma_mps2,
               .random_walk = settings.offset_drift});
  }
  for (const char* part : {"wind_x", "wind_y"}) {
    add_extra({.name = part, .sigma = settings.wind_sigma_mps, .random_walk = settings.wind_drift});
  }
  for (const char* part : {".log_factor_1", ".log_factor_2"}) {  // so k cannot be learned negative
    add_extra({.name = name + part, .sigma = settings.k_sigma_per_s / settings.k_per_s});
  }
}

void DragModel::evaluate(const Force& force, const Point& point, Residual& out) const {
  const State& now = point.now;
  const Eigen::Matrix<double, 2, 3> across_world =
      across_ * now.q_world_imu.conjugate().toRotationMatrix();
  if (across_world.leftCols<2>().determinant() < kLeastCosine) return;

  const Vector3 air_mps =
      now.v_world_imu_mps - Vector3(point.extras[kWind], point.extras[kWind + 1], 0);
  const Eigen::Vector2d rotor_per_s(settings_.k_per_s * std::exp(point.extras[kLogFactor]),
                                    settings_.k_per_s * std::exp(point.extras[kLogFactor + 1]));
  const Eigen::Matrix2d total_per_s =
      Eigen::Vector2d(rotor_per_s.array() + settings_.body_drag_per_m * air_mps.norm())
          .asDiagonal();
  const Eigen::Vector2d flow_mps = across_world * air_mps;
  const Eigen::Vector2d error_mps2 = across_ * vector(force.accel_mps2) -
                                     Eigen::Vector2d(&point.extras[kOffset]) +
                                     total_per_s * flow_mps;
  const Eigen::Matrix<double, 2, 3> by_air =
      -total_per_s * across_world -
      settings_.body_drag_per_m * flow_mps * air_mps.normalized().transpose();

  // A fixed change of rows leaves an update as it is, so the Jacobians hold this one fixed.
  const Eigen::Matrix2d to_velocity = by_air.leftCols<2>().inverse();
  out.add_rows(TB_AXIS_VX | TB_AXIS_VY, 0);
  out.noise.topLeftCorner<2, 2>() =
      std::pow(settings_.sigma_mps2, 2) * to_velocity * to_velocity.transpose();
  out.residual.head<2>() = to_velocity * error_mps2;
  out.measured.head<2>() = now.v_world_imu_mps.head<2>() + out.residual.head<2>();
  out.d_now.block<2, 3>(0, block::kVelocity) = to_velocity * by_air;
  out.d_now.block<2, 3>(0, block::kAttitude) =
      -to_velocity * total_per_s * across_world * skew(air_mps);
  out.d_extras.block<2, 2>(0, kOffset) = to_velocity;
  out.d_extras.block<2, 2>(0, kWind) = -Eigen::Matrix2d::Identity();
  out.d_extras.block<2, 2>(0, kLogFactor) =
      -to_velocity * rotor_per_s.cwiseProduct(flow_mps).asDiagonal();
}

}  // namespace tb
