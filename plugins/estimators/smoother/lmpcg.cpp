#include <Eigen/Cholesky>

#include "normal_equations.hpp"
#include "solver.hpp"

namespace tb::smoother {
namespace {

using Eigen::VectorXd;

constexpr double kLeastDamping = 1e-6;
constexpr double kDampingAfterMiss = 1;
constexpr double kPcgTolerance = 1e-4;  // on the square of the preconditioned residual

/// The IMU ties neighbouring frames too stiffly for a block-diagonal preconditioner. But S changes
/// little between iterations, so its first Cholesky factor serves those that follow.
class ReducedSolver {
 public:
  ReducedSolver(const NormalEquations& equations, int max_iterations)
      : equations_(&equations), max_iterations_(max_iterations) {}

  VectorXd solve(double damping) {
    const VectorXd rhs = -equations_->reduced_gradient(damping);
    VectorXd x = VectorXd::Zero(rhs.size());
    if (usable_ && conjugate_gradients(rhs, damping, x)) return x;
    factor_.compute(equations_->reduced(damping));
    usable_ = factor_.info() == Eigen::Success;
    return usable_ ? factor_.solve(rhs) : VectorXd(VectorXd::Constant(rhs.size(), kAbsent));
  }

 private:
  bool conjugate_gradients(VectorXd residual, double damping, VectorXd& x) const {
    VectorXd direction = factor_.solve(residual);
    double size = residual.dot(direction);
    const double enough = kPcgTolerance * size;
    for (int i = 0; i < max_iterations_ && size > enough; ++i) {
      const VectorXd product = equations_->reduced_times(direction, damping);
      const double length = size / direction.dot(product);
      x += length * direction;
      residual -= length * product;
      const VectorXd preconditioned = factor_.solve(residual);
      const double before = std::exchange(size, residual.dot(preconditioned));
      direction = preconditioned + (size / before) * direction;
    }
    return size <= enough;
  }

  const NormalEquations* equations_;
  int max_iterations_;
  Eigen::LLT<Eigen::MatrixXd> factor_;
  bool usable_ = false;
};

}  // namespace

Solution solve_lmpcg(Graph& graph, const SolverSettings& settings) {
  NormalEquations equations(graph);
  ReducedSolver reduced(equations, settings.max_pcg_iterations);
  Solution solution{.cost = equations.linearise(graph.values)};
  double damping = kLeastDamping;
  while (solution.iterations < settings.max_iterations && std::isfinite(solution.cost)) {
    ++solution.iterations;
    const VectorXd x = reduced.solve(damping);
    const VectorXd d = equations.depth_step(x, damping);
    Values trial = equations.stepped(graph.values, x, d);
    const double cost = graph.cost(trial);
    const double fall = solution.cost - cost;
    const double enough = settings.tolerance * std::max(solution.cost, 1.0);
    if (fall > 0) {
      graph.values = std::move(trial);
      solution.cost = cost;
    }
    solution.last_fall = equations.expected_fall(x, d, damping);
    if (solution.last_fall <= enough && !(fall > enough)) {
      solution.last_fall = 0;
      break;
    }
    damping = fall > 0 ? std::max(damping / 10, kLeastDamping)
                       : std::max(damping * 30, kDampingAfterMiss);
    if (fall > 0 && solution.iterations < settings.max_iterations)
      equations.linearise(graph.values, settings.relinearise_above);
  }
  return solution;
}

}  // namespace tb::smoother
