#pragma once

#include "landmarks.hpp"

namespace tb::smoother {

struct SelectionSettings {
  bool triangulation = true;  ///< Without it, every track of two frames gets in.
  bool ransac = true;
  bool depth_sign = true;
  bool hover_fallback = true;
  int min_observations = 3;
  Time timeout_ns = 0;             ///< After which a track that has ended is judged as it is.
  double reprojection_sigmas = 4;  ///< 0 for no limit.
  double range_agreement = 0.3;    ///< A share of the range; 0 for no limit.
  double best_share = 0.8;
  int max_new = 60;
  int min_landmarks = 30;
  int max_landmarks = 150;  ///< In view at once.
};

/// Lets candidates into the graph: those whose rays meet in front of the camera, where the range
/// finder says they should, with the best conditioned first. While too few are in view, as in a
/// hover, those with no parallax get in too. `trust_frames` is false while the frames are a guess.
void select_landmarks(Landmarks& landmarks, const std::vector<Nav>& frames, Time now_ns,
                      const SelectionSettings& settings, bool trust_frames);

}  // namespace tb::smoother
