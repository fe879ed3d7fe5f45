#include "graph.hpp"

#include <Eigen/SparseCholesky>

namespace tb::laser {
namespace {

using Entries = std::vector<Eigen::Triplet<double>>;

void linearise(const Edge& edge, const std::vector<Pose2>& poses, bool is_strict, Entries& entries,
               Eigen::VectorXd& gradient) {
  constexpr double kInlier = 9;  // squared sigmas
  const Pose2& from = poses[edge.from];
  const Pose2& to = poses[edge.to];
  const Pose2 expected = from * edge.step;
  const Triple error =
      Pose2{expected.p_m - to.p_m, wrapped(expected.yaw_rad - to.yaw_rad)}.triple();
  const Matrix information = turned(edge.information, from.turn());
  const auto inner = [&](const Triple& a, const Triple& b) {
    const Triple product = times(information, b);
    return (a[0] * product[0]) + (a[1] * product[1]) + (a[2] * product[2]);
  };
  // At first a loop pulls however far open it is; then those that stay open are let go.
  const double trust = edge.is_loop ? 1 / (1 + (inner(error, error) / kInlier)) : 1;
  const double weight = is_strict ? trust * trust : std::sqrt(trust);
  const Xy arm_m = to.p_m - from.p_m;
  const std::array<Triple, 6> slopes{
      {{-1, 0, 0}, {0, -1, 0}, {arm_m.imag(), -arm_m.real(), -1}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
  const auto index = [&](int i) { return (3 * (i < 3 ? edge.from : edge.to)) + (i % 3); };
  for (int i = 0; i < 6; ++i) {
    gradient[index(i)] += weight * inner(slopes[i], error);
    for (int j = 0; j < 6; ++j)
      entries.emplace_back(index(i), index(j), weight * inner(slopes[i], slopes[j]));
  }
}

}  // namespace

void relax(std::vector<Pose2>& poses, const std::vector<Edge>& edges) {
  constexpr int kSteps = 16;
  const int size = 3 * static_cast<int>(poses.size());
  Eigen::SimplicialLDLT<Eigen::SparseMatrix<double>> solver;
  for (int step = 0; step < kSteps; ++step) {
    Entries entries{{0, 0, 1e9}, {1, 1, 1e9}, {2, 2, 1e9}};
    Eigen::VectorXd gradient = Eigen::VectorXd::Zero(size);
    for (const Edge& edge : edges) linearise(edge, poses, step >= kSteps / 2, entries, gradient);
    Eigen::SparseMatrix<double> hessian(size, size);
    hessian.setFromTriplets(entries.begin(), entries.end());
    if (solver.compute(hessian).info() != Eigen::Success) return;
    const Eigen::VectorXd move = solver.solve(gradient);
    for (int i = 0; i < size; i += 3) {
      poses[i / 3].p_m += Xy(move[i], move[i + 1]);
      poses[i / 3].yaw_rad += move[i + 2];
    }
  }
}

}  // namespace tb::laser
