#pragma once

namespace tb::vision {

/// Every stage's switch and thresholds. `feature_tracker` declares and explains them.
struct Settings {
  bool destripe = true;
  bool blur = true;
  double blur_sigma_px = 1;
  bool clahe = true;
  double clahe_clip = 3;
  int clahe_tiles = 8;
  double min_span = 256;

  int features = 150;
  double refill = 0.85;
  int fast_threshold = 10;
  bool bins = true;
  int bin_px = 32;
  int per_bin = 3;
  bool gradient_filter = true;
  double min_gradient = 2;
  double min_contrast = 0.7;
  bool centre_feature = true;
  double centre_share = 0.2;

  int window_px = 16;
  int levels = 3;
  bool predict = true;
  bool align = true;
  double patch_px = 21;
  double min_correlation = 0.7;

  bool orb_check = true;
  int orb_distance = 64;
  bool epipolar_check = true;
  double epipolar_px = 1;
  int votes = 6;
};

}  // namespace tb::vision
