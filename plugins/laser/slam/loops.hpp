#pragma once

#include "plane.hpp"

namespace tb::laser {

/// A scan on which the filter was updated.
struct Keyframe {
  Pose2 odometry;
  Matrix step_covariance;  ///< Since the keyframe before, in its frame.
  Cloud cloud;
};

/// Finds where `path`, a pose for each keyframe, returns to a place, and fits it to those loops and
/// to the odometry. Returns how many it found.
int close_loops(const std::vector<Keyframe>& keyframes, std::vector<Pose2>& path);

}  // namespace tb::laser
