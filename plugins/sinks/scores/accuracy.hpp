#pragma once

#include <map>

#include "../common/comparison.hpp"

// docs/scores.md defines each score.

namespace tb::scores {

using Figures = std::map<std::string, double>;
using Pairs = decltype(std::declval<Comparison>().pairs());

/// Infinite if the estimate is not a number.
double error_m(const Comparison::Pair& pair);

/// How long the reference takes to travel `distance_m` over the ground.
Time time_to_travel(Pairs pairs, double distance_m);

/// ATE, relative error, drift and NEES.
Figures accuracy(Pairs pairs);

/// The mean error over all segments of 100, 200, ... 800 m, as KITTI's odometry benchmark has it.
Figures segment_drift(Pairs pairs);

}  // namespace tb::scores
