#pragma once

#include <tb/time.hpp>

namespace tb::landing {

/// Feels the ground as a force that the thrust does not explain. Air gives such a force too, in a
/// fast fall, but a small one. So it must both reach a peak and last.
class Touchdown {
 public:
  /// Both are specific forces along the thrust axis. Returns whether the vehicle stands.
  bool feel(double felt_mps2, double thrust_mps2, double dt_s) {
    if (std::isnan(thrust_mps2)) return false;
    support_mps2_ += dt_s / (kSmoothingS + dt_s) * (felt_mps2 - thrust_mps2 - support_mps2_);
    supported_s_ = support_mps2_ > kLeastMps2 ? supported_s_ + dt_s : 0;
    since_peak_s_ = support_mps2_ > kPeakMps2 ? 0 : since_peak_s_ + dt_s;
    return supported_s_ > kLastingS && since_peak_s_ < kBouncingS;
  }

 private:
  static constexpr double kSmoothingS = 0.08;
  static constexpr double kLeastMps2 = 0.5;
  static constexpr double kPeakMps2 = 2.5;
  static constexpr double kLastingS = 0.5;
  static constexpr double kBouncingS = 2;

  double support_mps2_ = 0;
  double supported_s_ = 0;
  double since_peak_s_ = kBouncingS;
};

}  // namespace tb::landing
