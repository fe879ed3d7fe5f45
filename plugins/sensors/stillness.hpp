#pragma once

#include <tb/features.hpp>
#include <tb/geometry.hpp>

// Evidence on whether a vehicle moves.

namespace tb {

/// The mean of some vectors, and their scatter about it.
class Scatter {
 public:
  void add(const Vector3& sample, double weight = 1) {
    weight_ += weight;
    sum_ += weight * sample;
    square_sum_ += weight * sample.squaredNorm();
  }
  [[nodiscard]] double weight() const { return weight_; }
  [[nodiscard]] Vector3 mean() const { return sum_ / weight_; }
  /// Of all three axes together.
  [[nodiscard]] double rms() const {
    return std::sqrt(std::max(0.0, (square_sum_ / weight_) - mean().squaredNorm()));
  }

 private:
  double weight_ = 0;
  Vector3 sum_ = Vector3::Zero();
  double square_sum_ = 0;
};

/// The speed that would explain a frame's optical flow. NaN if it has none.
inline double apparent_speed_mps(const FeatureFrame& frame, double assumed_range_m) {
  return frame.flow_radps * (frame.scene_range_m > 0 ? frame.scene_range_m : assumed_range_m);
}

}  // namespace tb
