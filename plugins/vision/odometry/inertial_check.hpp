#pragma once

#include "inertial_span.hpp"
#include "step.hpp"

namespace tb::vision {

/// Says by how much each step differs from what the IMU and the steps before it foretold. It keeps
/// its own small filters, since a model that read the main one would be fed its own corrections.
class InertialCheck {
 public:
  struct Misses {
    Vector3 turn_rad;
    Vector3 recent_m;   ///< Against about the last second of steps,
    Vector3 lasting_m;  ///< and against several seconds.
    Vector3 up;
  };

  /// The sigmas are rough, and only weigh one step against another.
  Misses take(const OdometryStep& step, const InertialSpan::Sum& imu, double position_sigma_m,
              double attitude_sigma_rad);
  void state(Archive& archive) { archive(recent_, lasting_, gyro_bias_radps_, bias_variance_); }

 private:
  /// A Kalman filter on velocity and gravity in the IMU frame, with one covariance for all axes.
  struct Coaster {
    Vector3 v_mps = Vector3::Zero();
    Vector3 gravity_mps2 = Vector3::Zero();
    Eigen::Matrix2d covariance = Eigen::Vector2d(100, 1).asDiagonal();

    /// Returns the step less its forecast.
    Vector3 take(const OdometryStep& step, const InertialSpan::Sum& imu, double sigma_m);
    void state(Archive& archive) { archive(v_mps, gravity_mps2, covariance); }
  };

  Coaster recent_;
  Coaster lasting_;
  Vector3 gyro_bias_radps_ = Vector3::Zero();
  double bias_variance_ = 0.01;
};

}  // namespace tb::vision
