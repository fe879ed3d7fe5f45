#pragma once

#include <tb/geometry.hpp>
#include <tb/ring.hpp>
#include <tb/time.hpp>

namespace tb {

/// Estimates the time offset of a pose source against the IMU, within half a second either way.
///
/// Each short turn between poses is held against the gyro's over the same span, shifted by each
/// candidate offset. The candidate whose differences scatter least about their mean, which is the
/// gyro's bias, wins. Rotation alone is used: it needs no gravity, scale or velocity, so a VIO
/// whose position has diverged cannot mislead it.
class TimeOffset {
 public:
  void add_gyro(Time time_ns, const Vector3& rate_radps);
  void add_attitude(Time stamp_ns, const Quaternion& q_frame_imu);

  /// To take from a stamp. It stays 0 until another offset fits far better.
  [[nodiscard]] Time delay_ns() const { return delay_ns_; }

 private:
  static constexpr Time kStepNs = 10'000'000;
  static constexpr int kReach = 52;  ///< In steps. The parabola needs a neighbour on each side.

  struct Turn {
    Time from_ns;
    Time to_ns;
    Triple angle_rad;
  };
  /// Fading sums of the difference of the two rates.
  struct Candidate {
    Vector3 sum_radps = Vector3::Zero();
    double square_sum = 0;
  };

  void score(const Turn& turn);
  void choose();
  [[nodiscard]] Vector3 angle_rad(Time time_ns) const;
  [[nodiscard]] double scatter(int index) const;

  Ring<Triple> angles_rad_;  ///< The gyro's integral at every step, from `first_ns_`.
  Time first_ns_ = 0;
  Time gyro_ns_ = kNever;
  Vector3 rate_radps_ = Vector3::Zero();
  Vector3 integral_rad_ = Vector3::Zero();

  Time mark_ns_ = kNever;
  Quaternion q_frame_mark_ = Quaternion::Identity();
  Ring<Turn> waiting_;

  std::array<Candidate, (2 * kReach) + 1> candidates_;
  double count_ = 0;
  Time delay_ns_ = 0;
};

}  // namespace tb
