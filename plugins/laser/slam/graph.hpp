#pragma once

#include "plane.hpp"

namespace tb::laser {

/// A measured step between two poses, with its information in the frame of the first.
struct Edge {
  int from;
  int to;
  Pose2 step;
  Matrix information;
  bool is_loop = false;  ///< It may be wrong, so it gives way if the others disagree.
};

/// Moves all poses but the first to where they fit the edges best.
void relax(std::vector<Pose2>& poses, const std::vector<Edge>& edges);

}  // namespace tb::laser
