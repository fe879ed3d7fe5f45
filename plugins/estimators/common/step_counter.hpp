#pragma once

#include <tb/estimate.hpp>
#include <tb/geometry.hpp>

namespace tb::eskf {

/// Counts the times that the published estimate steps rather than moves, whatever the cause: a new
/// frame, a rewind, or one large correction.
class StepCounter {
 public:
  explicit StepCounter(double largest_correction_m) : largest_m_(largest_correction_m) {}

  void note(const Vector3& step_m) {
    pending_m_ += step_m;
    pending_ = true;
  }

  /// Fills in `resets` and `last_step_m`.
  void stamp(Estimate& estimate) {
    const Vector3 p_m = vector(estimate.p_world_imu_m);
    if (time_ns_ != kNever && (estimate.known_axes & kPosition) != 0) {
      const Vector3 step_m = p_m - p_m_ - (v_mps_ * to_seconds(estimate.time_ns - time_ns_));
      if ((step_m - pending_m_).norm() > largest_m_) note(step_m - pending_m_);
    }
    if (std::exchange(pending_, false)) {
      ++resets_;
      last_step_m_ = triple(std::exchange(pending_m_, Vector3::Zero()));
    }
    time_ns_ = estimate.time_ns;
    p_m_ = p_m;
    v_mps_ = vector(estimate.v_world_imu_mps);
    for (unsigned i = 0; i < 3; ++i) {  // a velocity that is only assumed moves nothing
      if ((estimate.known_axes & (Axes{TB_AXIS_VX} << i)) == 0) v_mps_[i] = 0;
    }
    estimate.resets = resets_;
    estimate.last_step_m = last_step_m_;
  }

  [[nodiscard]] std::uint32_t resets() const { return resets_; }

 private:
  double largest_m_;
  bool pending_ = false;
  Vector3 pending_m_ = Vector3::Zero();
  std::uint32_t resets_ = 0;
  Triple last_step_m_{};
  Time time_ns_ = kNever;
  Vector3 p_m_ = Vector3::Zero();
  Vector3 v_mps_ = Vector3::Zero();
};

}  // namespace tb::eskf
