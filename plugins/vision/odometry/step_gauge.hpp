#pragma once

#include <optional>

#include "inertial_check.hpp"

namespace tb::vision {

/// Of a step's move, in m, and then of its turn, in rad, along the IMU's axes at its start.
using StepErrors = Eigen::Matrix<double, 6, 1>;

/// Says roughly how wrong each step may be, with no learning. That yardstick takes together the
/// sigma from tracking and the step's difference from the IMU.
class StepGauge {
 public:
  struct Reading {
    OdometryStep step;  ///< If it was only guessed, with the account of very bad tracking.
    InertialSpan::Sum imu;
    InertialCheck::Misses misses;
    StepErrors yardstick;
  };

  /// Declares the input `imu`.
  explicit StepGauge(Setup& setup);

  /// Nothing for a step that is not finite, or that the IMU does not cover.
  std::optional<Reading> take(const OdometryStep& given);
  void state(Archive& archive) { archive(inertial_, check_); }

 private:
  InertialSpan inertial_;
  InertialCheck check_;
};

}  // namespace tb::vision
