#pragma once

#include <tb/buffer.hpp>
#include <tb/message.hpp>

// What a camera's front end gives to visual estimators, with the lens already taken out.

namespace tb {

/// One tracked feature, as a direction. The camera's frame is right-down-forward.
struct Feature {
  std::int64_t id = 0;
  Triple bearing_camera{0, 0, 1};  ///< A unit vector.
  double range_m = kAbsent;        ///< Along the bearing, if a range finder or stereo gives it.
  double range_sigma_m = kAbsent;
};

/// All features of one image, on `NAME.features`. An image with none still gives a frame.
struct FeatureFrame {
  Time time_ns = 0;
  Triple p_imu_camera_m{};
  Xyzw q_imu_camera{0, 0, 0, 1};
  double noise_rad = 0;            ///< One sigma of a bearing, on each axis.
  double scene_range_m = kAbsent;  ///< What a range finder reads, whether or not it hits a feature.
  double flow_radps = kAbsent;     ///< Mean speed of the features since the frame before,
  double flow_scatter_radps = kAbsent;  ///< and its standard deviation.
  tb_buffer features{};                 ///< Of `Feature`, by rising id.

  static constexpr const char* kType = "feature_frame";
  static void describe(Fields<FeatureFrame>& f) {
    f.add("p", &FeatureFrame::p_imu_camera_m, "m");
    f.add("q", &FeatureFrame::q_imu_camera);
    f.add("noise", &FeatureFrame::noise_rad, "rad");
    f.add_optional("scene_range", &FeatureFrame::scene_range_m, "m");
    f.add_optional("flow", &FeatureFrame::flow_radps, "rad/s");
    f.add_optional("flow_scatter", &FeatureFrame::flow_scatter_radps, "rad/s");
    f.add("features", &FeatureFrame::features);
  }
};

}  // namespace tb
