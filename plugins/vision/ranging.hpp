#pragma once

#include <tb/features.hpp>
#include <tb/sensor.hpp>

namespace tb::vision {

/// Gives features their range, from a table's depths or from a range finder beside the camera.
class Ranging {
 public:
  explicit Ranging(Setup& setup);

  /// `depth_m` is along the optical axis, and may be absent.
  void apply_depth(double depth_m, Feature& feature) const;
  /// Sets the frame's scene range, and the range of each feature near the beam that has none.
  void apply_beam(FeatureFrame& frame, std::span<Feature> features) const;

 private:
  void hear(const Distance& distance);

  bool uses_depth_;
  double depth_noise_m_;
  double depth_growth_per_m_;
  bool uses_beam_;
  Vector3 beam_camera_;
  double cone_rad_;
  double range_noise_m_;
  double slope_;
  Time max_age_ns_;
  std::optional<Distance> last_;
  double rate_mps_ = 0;
};

}  // namespace tb::vision
