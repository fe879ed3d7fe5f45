#pragma once

#include "graph.hpp"

namespace tb::smoother {

struct SolverSettings {
  int max_iterations = 6;
  double tolerance = 1e-4;  ///< It stops once a step would lower the cost by less than this share.
  double relinearise_above = 0.02;  ///< See `NormalEquations::linearise`.
  int max_pcg_iterations = 8;
};

struct Solution {
  double cost = 0;
  int iterations = 0;
  double last_fall = 0;  ///< Of the cost, by the last step, if the iterations ran out; else 0.
};

/// Both move `graph.values` to the least cost.
using Solver = Solution (*)(Graph& graph, const SolverSettings& settings);

/// Levenberg-Marquardt on the Schur complement, by preconditioned conjugate gradients.
Solution solve_lmpcg(Graph& graph, const SolverSettings& settings);
/// Only in a build with Ceres.
Solution solve_ceres(Graph& graph, const SolverSettings& settings);

}  // namespace tb::smoother
