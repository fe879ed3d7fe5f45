#include <ceres/cost_function.h>
#include <ceres/loss_function.h>
#include <ceres/manifold.h>
#include <ceres/problem.h>
#include <ceres/solver.h>

#include "solver.hpp"

// The factors give slopes by a frame's nine errors, and Ceres asks for slopes by its ten values,
// to multiply them by the manifold's. So both are padded with a zero: the product is the same.

namespace tb::smoother {
namespace {

using RowMajor = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

class NavManifold final : public ceres::Manifold {
 public:
  [[nodiscard]] int AmbientSize() const override { return Nav::kValues; }
  [[nodiscard]] int TangentSize() const override { return Nav::kErrors; }

  bool Plus(const double* x, const double* delta, double* sum) const override {
    const Nav nav = plus(Nav::at(x), Vector9(delta));
    std::copy_n(nav.data(), Nav::kValues, sum);
    return true;
  }
  bool Minus(const double* y, const double* x, double* difference) const override {
    Vector9::Map(difference) = minus(Nav::at(y), Nav::at(x));
    return true;
  }
  bool PlusJacobian(const double* /*x*/, double* slope) const override {
    RowMajor::Map(slope, Nav::kValues, Nav::kErrors).setIdentity();
    return true;
  }
  bool MinusJacobian(const double* /*x*/, double* slope) const override {
    RowMajor::Map(slope, Nav::kErrors, Nav::kValues).setIdentity();
    return true;
  }
};

class FactorCost final : public ceres::CostFunction {
 public:
  FactorCost(const Factor& factor, int slow_count)
      : factor_(&factor),
        residual_(factor.rows),
        slope_(factor.rows,
               (Nav::kErrors * factor.frames.size()) + (slow_count * factor.groups.size())) {
    set_num_residuals(static_cast<int>(factor.rows));
    mutable_parameter_block_sizes()->assign(factor.frames.size(), Nav::kValues);
    mutable_parameter_block_sizes()->resize(factor.frames.size() + factor.groups.size(),
                                            slow_count);
  }

  bool Evaluate(const double* const* blocks, double* residuals, double** slopes) const override {
    factor_->evaluate(blocks, residual_, slopes != nullptr ? &slope_.setZero() : nullptr);
    Eigen::VectorXd::Map(residuals, factor_->rows) = residual_;
    Eigen::Index column = 0;
    for (std::size_t i = 0; slopes != nullptr && i < parameter_block_sizes().size(); ++i) {
      const int values = parameter_block_sizes()[i];
      const int errors = i < factor_->frames.size() ? Nav::kErrors : values;
      if (slopes[i] != nullptr)
        RowMajor::Map(slopes[i], factor_->rows, values).setZero().leftCols(errors) =
            slope_.middleCols(column, errors);
      column += errors;
    }
    return residual_.allFinite();
  }

 private:
  const Factor* factor_;
  mutable Eigen::VectorXd residual_;
  mutable Eigen::MatrixXd slope_;
};

/// Its blocks are the inverse depth, then the root and the observer unless they are the same.
class SightingCost final : public ceres::CostFunction {
 public:
  SightingCost(const Graph& graph, const Sighting& sighting)
      : graph_(&graph), sighting_(&sighting) {
    set_num_residuals(2);
    *mutable_parameter_block_sizes() = {1};
    if (graph.rays[sighting.landmark].root != sighting.frame)
      mutable_parameter_block_sizes()->resize(3, Nav::kValues);
  }

  bool Evaluate(const double* const* blocks, double* residuals, double** slopes) const override {
    const bool moves = parameter_block_sizes().size() > 1;
    SightingSlopes by;
    const Eigen::Vector2d residual =
        sighting_residual(*sighting_, graph_->rays[sighting_->landmark], *blocks[0],
                          Viewpoint(moves ? Nav::at(blocks[1]) : Nav()),
                          Viewpoint(moves ? Nav::at(blocks[2]) : Nav()), graph_->p_imu_camera_m,
                          slopes != nullptr ? &by : nullptr);
    Eigen::Vector2d::Map(residuals) = residual;
    if (slopes != nullptr && slopes[0] != nullptr) Eigen::Vector2d::Map(slopes[0]) = by.depth;
    for (int i = 1; slopes != nullptr && moves && i <= 2; ++i) {
      if (slopes[i] == nullptr) continue;
      auto slope = Eigen::Matrix<double, 2, Nav::kValues, Eigen::RowMajor>::Map(slopes[i]);
      const auto& by_pose = i == 1 ? by.root : by.observer;
      slope.setZero();
      slope.middleCols<3>(block::kPosition) = by_pose.leftCols<3>();
      slope.middleCols<3>(block::kAttitude) = by_pose.rightCols<3>();
    }
    return residual.allFinite();
  }

 private:
  const Graph* graph_;
  const Sighting* sighting_;
};

}  // namespace

Solution solve_ceres(Graph& graph, const SolverSettings& settings) {
  Values& values = graph.values;
  NavManifold manifold;
  ceres::HuberLoss huber(graph.huber.corner);
  ceres::Problem::Options ownership;
  ownership.loss_function_ownership = ownership.manifold_ownership = ceres::DO_NOT_TAKE_OWNERSHIP;
  ownership.disable_all_safety_checks = true;
  ceres::Problem problem(ownership);

  for (Nav& nav : values.frames) problem.AddParameterBlock(nav.data(), Nav::kValues, &manifold);
  for (const auto& factor : graph.factors) {
    std::vector<double*> blocks;
    for (const int frame : factor->frames) blocks.push_back(values.frames[frame].data());
    for (const int group : factor->groups) blocks.push_back(values.slow.col(group).data());
    problem.AddResidualBlock(new FactorCost(*factor, static_cast<int>(values.slow.rows())), nullptr,
                             blocks);
  }
  for (const Sighting& sighting : graph.sightings) {
    auto* cost = new SightingCost(graph, sighting);
    const std::array blocks{&values.inverse_depths[sighting.landmark],
                            values.frames[graph.rays[sighting.landmark].root].data(),
                            values.frames[sighting.frame].data()};
    problem.AddResidualBlock(cost, &huber, blocks.data(),
                             static_cast<int>(cost->parameter_block_sizes().size()));
  }

  ceres::Solver::Options options;
  options.linear_solver_type = ceres::DENSE_SCHUR;
  // Ceres orders each group by address, so the groups must be given for runs to repeat.
  options.linear_solver_ordering = std::make_shared<ceres::ParameterBlockOrdering>();
  for (double& depth : values.inverse_depths)
    options.linear_solver_ordering->AddElementToGroup(&depth, 0);
  for (Nav& nav : values.frames) options.linear_solver_ordering->AddElementToGroup(nav.data(), 1);
  for (auto group : values.slow.colwise())
    options.linear_solver_ordering->AddElementToGroup(group.data(), 2);
  if (values.inverse_depths.empty()) options.linear_solver_type = ceres::DENSE_NORMAL_CHOLESKY;
  options.initial_trust_region_radius = options.max_trust_region_radius;  // it starts close
  options.max_num_iterations = settings.max_iterations;
  options.function_tolerance = settings.tolerance;
  options.parameter_tolerance = 0;
  options.logging_type = ceres::SILENT;

  ceres::Solver::Summary summary;
  ceres::Solve(options, &problem, &summary);
  if (!summary.IsSolutionUsable()) return {.cost = kAbsent};
  return {summary.final_cost, static_cast<int>(summary.iterations.size()),
          summary.termination_type == ceres::CONVERGENCE
              ? 0
              : std::abs(summary.iterations.back().cost_change)};
}

}  // namespace tb::smoother
