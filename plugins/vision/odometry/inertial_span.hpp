#pragma once

#include <tb/sensor.hpp>

namespace tb::vision {

/// Keeps the latest IMU samples, and sums those between two images.
class InertialSpan {
 public:
  struct Sum {
    Quaternion q_before_now = Quaternion::Identity();
    Vector3 force_before_mps2 = Vector3::Zero();  ///< Its mean, along the axes at the start.
    double covered_s = 0;
  };

  void take(const Inertial& imu) {
    samples_.push_back(imu);
    while (imu.time_ns - samples_.front().time_ns > kMemoryNs) samples_.pop_front();
  }

  void state(Archive& archive) { archive(samples_); }

  /// The last sample is held until `to_ns`, in case the IMU is a little behind.
  [[nodiscard]] Sum between(Time from_ns, Time to_ns) const {
    Sum sum;
    for (std::size_t i = 0; i < samples_.size(); ++i) {
      const bool last = i + 1 == samples_.size();
      const Inertial& first = samples_[i];
      const Inertial& second = samples_[last ? i : i + 1];
      const Time end_ns = std::min(to_ns, second.time_ns + (last ? kHoldNs : 0));
      const double dt_s = to_seconds(end_ns - std::max(from_ns, first.time_ns));
      if (dt_s <= 0) continue;
      const Quaternion half =
          exp_so3(dt_s / 4 * (vector(first.gyro_radps) + vector(second.gyro_radps)));
      const Vector3 force_mps2 = (vector(first.accel_mps2) + vector(second.accel_mps2)) / 2;
      sum.force_before_mps2 += dt_s * (sum.q_before_now * half * force_mps2);
      sum.q_before_now *= half * half;
      sum.covered_s += dt_s;
    }
    if (sum.covered_s > 0) sum.force_before_mps2 /= sum.covered_s;
    return sum;
  }

 private:
  static constexpr Time kMemoryNs = 1'500'000'000;
  static constexpr Time kHoldNs = 50'000'000;

  Ring<Inertial> samples_;
};

}  // namespace tb::vision
