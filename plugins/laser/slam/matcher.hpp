#pragma once

#include "grid.hpp"

namespace tb::laser {

/// Thins points, given in the order of their beams, and fits a normal to each.
Cloud make_cloud(std::span<const Xy> points_m);

/// The direction in which the surfaces of a cloud hold nothing, as along a corridor; else zero.
Xy blind_direction(std::span<const Return> cloud);

struct Match {
  Pose2 pose;
  Matrix information{};  ///< From the scan alone, along the grid's axes.
  double fit = 0;        ///< From 0 to 1: how much of the cloud lies on the grid's surfaces.
};

/// Point-to-line ICP from `start`, drawn towards `prior` by its information.
Match match(const Grid& grid, std::span<const Return> cloud, const Pose2& start, const Pose2& prior,
            const Matrix& prior_information, double reach_m);

}  // namespace tb::laser
