#include "ranging.hpp"

namespace tb::vision {

Ranging::Ranging(Setup& setup)
    : uses_depth_(setup.flag("use_depth", true, "Use the depths that come with tracks")),
      depth_noise_m_(setup.number("depth_noise", 0.05, positive("m"), "Of a near depth")),
      depth_growth_per_m_(setup.number(
          "depth_noise_growth", 0, at_least(0, "1/m"),
          "More, times depth squared; for stereo, disparity noise / (focal length x baseline)")),
      uses_beam_(setup.flag("use_range", true, "Use the range finder")),
      beam_camera_(vector(setup.triple("beam", {0, 0, 1}, any(),
                                       "Its direction in the camera's frame, right-down-forward"))),
      cone_rad_(setup.number("range_cone", 0.15, between(0, 1, "rad"),
                             "Features this near the beam take its range")),
      range_noise_m_(setup.number("range_noise", 0.2, positive("m"), "Of a feature on the beam")),
      slope_(setup.number("range_slope", 0.4, at_least(0),
                          "More, for each metre between the feature and the beam")),
      max_age_ns_(setup.duration("range_age", 0.15, "An older range is not used")) {
  if (beam_camera_.isZero()) setup.refuse("beam", "a direction cannot be zero");
  beam_camera_.normalize();
  setup.subscribe({"range", {"*.filtered"}, "The range finder", TB_READ_OPTIONAL | TB_READ_ONE},
                  &Ranging::hear, this);
}

void Ranging::hear(const Distance& distance) {
  if (!std::isfinite(distance.range_m) || distance.range_m <= 0) return;
  const Time step_ns = last_ ? distance.time_ns - last_->time_ns : 0;
  rate_mps_ = step_ns > 0 && step_ns <= max_age_ns_
                  ? (distance.range_m - last_->range_m) / to_seconds(step_ns)
                  : 0;
  last_ = distance;
}

void Ranging::apply_depth(double depth_m, Feature& feature) const {
  const double cosine = feature.bearing_camera[2];
  if (!uses_depth_ || !std::isfinite(depth_m) || depth_m <= 0 || cosine <= 0) return;
  feature.range_m = depth_m / cosine;
  feature.range_sigma_m =
      std::hypot(depth_noise_m_, depth_growth_per_m_ * depth_m * depth_m) / cosine;
}

void Ranging::apply_beam(FeatureFrame& frame, std::span<Feature> features) const {
  if (!uses_beam_ || !last_ || std::abs(frame.time_ns - last_->time_ns) > max_age_ns_) return;
  const double change_m = rate_mps_ * to_seconds(frame.time_ns - last_->time_ns);
  const double range_m = last_->range_m + change_m;
  if (range_m <= 0) return;
  frame.scene_range_m = range_m;
  for (Feature& feature : features) {
    const double cosine = beam_camera_.dot(vector(feature.bearing_camera));
    if (cosine < std::cos(cone_rad_) || !std::isnan(feature.range_m)) continue;
    // The ground is taken to be square to the beam, give or take its slope.
    feature.range_m = range_m / cosine;
    const double aside_m = beam_camera_.cross(vector(feature.bearing_camera)).norm() * range_m;
    feature.range_sigma_m = std::hypot(range_noise_m_, slope_ * aside_m, change_m);
  }
}

}  // namespace tb::vision
