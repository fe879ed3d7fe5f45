#pragma once

#include "bundle.hpp"
#include "step.hpp"

namespace tb::vision {

/// Monocular odometry: a bundle of recent keyframes, which a range finder keeps to scale.
class Odometer {
 public:
  struct Settings {
    int keyframes = 6;
    double parallax_rad = 0.02;
    int least_features = 10;
    double scene_depth_m = 5;
    Vector3 beam_camera = Vector3::UnitZ();
    double range_sigma_m = 0.1;
    double scale_drift = 0.01;  ///< Per root of a second.
  };

  explicit Odometer(Settings settings)
      : settings_(std::move(settings)), usual_nearness_per_m_(1 / settings_.scene_depth_m) {}

  /// `q_before_now` is the gyro's turn since the last frame. It only says where to start searching.
  OdometryStep take(const FeatureFrame& frame, const Quaternion& q_before_now);
  void state(Archive& archive) {
    archive(bundle_, usual_nearness_per_m_, scale_variance_, v_camera_mps_, since_ns_,
            young_frames_, collapsed_frames_, has_range_);
  }

 private:
  void restart(View view, const FeatureFrame& frame);
  void add_landmarks();
  bool track(const FeatureFrame& frame, OdometryStep& step, Bundle::Covariance& covariance);
  bool is_plausible(const std::vector<double>& rising_per_m, double range_m);
  void keep_to_scale(const FeatureFrame& frame, OdometryStep& step);
  void thin_views();

  Settings settings_;
  Bundle bundle_;
  double usual_nearness_per_m_;
  double scale_variance_ = 1;
  Vector3 v_camera_mps_ = Vector3::Zero();
  Time since_ns_ = 0;
  int young_frames_ = 0;
  int collapsed_frames_ = 0;
  bool has_range_ = false;
};

}  // namespace tb::vision
