#include "normal_equations.hpp"

#include <Eigen/Cholesky>

namespace tb::smoother {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

constexpr Index kPose = 6;
constexpr double kLeastDepthInformation = 1e-9;
constexpr double kWeightDrift = 0.25;

}  // namespace

NormalEquations::NormalEquations(const Graph& graph)
    : graph_(&graph),
      poses_(kPose * std::ssize(graph.values.frames)),
      cache_(graph.sightings.size()) {
  for (const auto& factor : graph.factors)
    factor_places_.push_back(places(factor->frames, factor->groups));
}

std::vector<int> NormalEquations::places(std::span<const int> frames,
                                         std::span<const int> groups) const {
  const auto poses = static_cast<int>(poses_);
  const auto slow = static_cast<int>(graph_->values.slow.rows());
  std::vector<int> list;
  for (const int frame : frames) {
    for (const int first : {6 * frame, poses + (3 * frame), (6 * frame) + 3})
      list.insert(list.end(), {first, first + 1, first + 2});
  }
  for (const int group : groups) {
    for (int i = 0; i < slow; ++i) list.push_back((poses * 3 / 2) + (slow * group) + i);
  }
  return list;
}

void NormalEquations::mark_moved(const Values& values, double threshold) {
  afresh_ = linearised_at_.frames.empty() || threshold == 0;
  frame_moved_.assign(values.frames.size(), 0);
  landmark_moved_.assign(values.inverse_depths.size(), 0);
  if (!afresh_) {
    const double step_m =
        (values.frames.back().p_world_imu_m - values.frames.front().p_world_imu_m).norm() /
        static_cast<double>(values.frames.size());
    for (std::size_t i = 0; i < values.frames.size(); ++i) {
      const Vector9 moved = minus(values.frames[i], linearised_at_.frames[i]);
      if (moved.head<3>().norm() <= threshold * step_m && moved.tail<3>().norm() <= threshold)
        continue;
      frame_moved_[i] = 1;
      linearised_at_.frames[i] = values.frames[i];
    }
    for (std::size_t i = 0; i < values.inverse_depths.size(); ++i) {
      double& before = linearised_at_.inverse_depths[i];
      if (std::abs(values.inverse_depths[i] - before) <= threshold * std::abs(before)) continue;
      landmark_moved_[i] = 1;
      before = values.inverse_depths[i];
    }
    // To take a sighting out and put it back costs twice as much as to put it in.
    afresh_ = 2 * std::ranges::count(frame_moved_, 1) > std::ssize(frame_moved_) ||
              2 * std::ranges::count(landmark_moved_, 1) > std::ssize(landmark_moved_);
  }
  if (afresh_) linearised_at_ = values;
}

void NormalEquations::accumulate(const Sighting& sighting, const SightingSlopes& slopes,
                                 double weight) {
  C_[sighting.landmark] += weight * slopes.depth.squaredNorm();
  const Index root = kPose * graph_->rays[sighting.landmark].root;
  const Index observer = kPose * sighting.frame;
  if (root == observer) return;  // the two slopes cancel
  const Eigen::Matrix<double, 6, 2> by_root = weight * slopes.root.transpose();
  const Eigen::Matrix<double, 6, 2> by_observer = weight * slopes.observer.transpose();
  seen_.block<6, 6>(root, root).noalias() += by_root * slopes.root;
  seen_.block<6, 6>(observer, root).noalias() += by_observer * slopes.root;
  seen_.block<6, 6>(observer, observer).noalias() += by_observer * slopes.observer;
  E_.block<6, 1>(root, sighting.landmark).noalias() += by_root * slopes.depth;
  E_.block<6, 1>(observer, sighting.landmark).noalias() += by_observer * slopes.depth;
}

double NormalEquations::linearise_sightings(const Values& values) {
  const Index landmarks = std::ssize(values.inverse_depths);
  if (afresh_) {
    seen_.setZero(poses_, poses_);
    E_.setZero(poses_, landmarks);
    C_.setZero(landmarks);
  }
  h_.setZero(landmarks);
  const std::vector<Viewpoint> viewpoints = viewpoints_of(values.frames);
  double sum = 0;
  for (std::size_t i = 0; i < cache_.size(); ++i) {
    const Sighting& sighting = graph_->sightings[i];
    const int root = graph_->rays[sighting.landmark].root;
    auto& [slopes, cached_weight] = cache_[i];
    const bool moved = afresh_ || (frame_moved_[root] | frame_moved_[sighting.frame] |
                                   landmark_moved_[sighting.landmark]) != 0;
    if (moved && !afresh_) accumulate(sighting, slopes, -cached_weight);
    const Eigen::Vector2d residual =
        graph_->residual(sighting, values, viewpoints, moved ? &slopes : nullptr);
    const double weight = graph_->huber.weight(residual.squaredNorm());
    if (moved || std::abs(weight - cached_weight) > kWeightDrift * weight) {
      accumulate(sighting, slopes, moved ? weight : weight - cached_weight);
      cached_weight = weight;
    }
    relinearised_ += moved ? 1 : 0;
    sum += graph_->huber.loss(residual.squaredNorm());
    const Eigen::Vector2d pull = weight * residual;
    h_[sighting.landmark] += slopes.depth.dot(pull);
    if (root == sighting.frame) continue;
    g_.segment<6>(kPose * root).noalias() += slopes.root.transpose() * pull;
    g_.segment<6>(kPose * sighting.frame).noalias() += slopes.observer.transpose() * pull;
  }
  return sum;
}

double NormalEquations::linearise(const Values& values, double threshold) {
  const Index size = (poses_ * 3 / 2) + values.slow.size();
  g_.setZero(size);
  mark_moved(values, threshold);
  double sum = linearise_sightings(values);
  B_.setZero(size, size);
  B_.topLeftCorner(poses_, poses_) = seen_;

  VectorXd residual;
  MatrixXd slope;
  std::vector<Index> used;
  for (std::size_t k = 0; k < factor_places_.size(); ++k) {
    graph_->factors[k]->evaluate_at(values, residual, &slope);
    sum += residual.squaredNorm();
    used.clear();
    for (Index j = 0; j < slope.cols(); ++j) {
      if (!(slope.col(j).array() == 0).all()) used.push_back(j);
    }
    const std::vector<int>& at = factor_places_[k];
    for (const Index j : used) {
      g_[at[j]] += slope.col(j).dot(residual);
      for (const Index i : used) {
        if (at[i] >= at[j]) B_(at[i], at[j]) += slope.col(i).dot(slope.col(j));
      }
    }
  }
  return sum / 2;
}

VectorXd NormalEquations::inverse_of_c(double damping) const {
  return (C_.array().max(0) + (damping + kLeastDepthInformation)).inverse();
}

MatrixXd NormalEquations::reduced(double damping) const {
  MatrixXd S = B_;
  S.diagonal().array() += damping;
  if (E_.cols() == 0) return S;
  const MatrixXd scaled = E_ * inverse_of_c(damping).cwiseSqrt().asDiagonal();
  S.topLeftCorner(poses_, poses_).selfadjointView<Eigen::Lower>().rankUpdate(scaled, -1);
  return S;
}

VectorXd NormalEquations::reduced_gradient(double damping) const {
  VectorXd gradient = g_;
  const VectorXd pull = h_.cwiseProduct(inverse_of_c(damping));
  gradient.head(poses_).noalias() -= E_ * pull;
  return gradient;
}

VectorXd NormalEquations::reduced_times(const VectorXd& x, double damping) const {
  VectorXd product = B_.selfadjointView<Eigen::Lower>() * x + damping * x;
  const VectorXd pull = (E_.transpose() * x.head(poses_)).cwiseProduct(inverse_of_c(damping));
  product.head(poses_).noalias() -= E_ * pull;
  return product;
}

VectorXd NormalEquations::depth_step(const VectorXd& x, double damping) const {
  return -(h_ + E_.transpose() * x.head(poses_)).cwiseProduct(inverse_of_c(damping));
}

double NormalEquations::expected_fall(const VectorXd& x, const VectorXd& d, double damping) const {
  return ((damping * (x.squaredNorm() + d.squaredNorm())) - g_.dot(x) - h_.dot(d)) / 2;
}

Values NormalEquations::stepped(Values values, const VectorXd& x, const VectorXd& d) const {
  for (Index i = 0; i < std::ssize(values.frames); ++i) {
    Vector9 error;
    error << x.segment<3>(kPose * i), x.segment<3>(poses_ + (3 * i)), x.segment<3>((kPose * i) + 3);
    values.frames[i] = plus(values.frames[i], error);
  }
  values.slow.reshaped() += x.tail(values.slow.size());
  VectorXd::Map(values.inverse_depths.data(), d.size()) += d;
  return values;
}

// With the kept states last, S = L L' has the marginal's own factor in its bottom corner.
NormalEquations::Marginal NormalEquations::newest() const {
  const Values& values = graph_->values;
  const std::vector<int> kept = places(std::array{static_cast<int>(values.frames.size()) - 1},
                                       std::array{static_cast<int>(values.slow.cols()) - 1});
  std::vector<int> order;
  for (int i = 0; i < B_.rows(); ++i) {
    if (std::ranges::count(kept, i) == 0) order.push_back(i);
  }
  order.insert(order.end(), kept.begin(), kept.end());

  const MatrixXd S = reduced(kLeastDepthInformation).selfadjointView<Eigen::Lower>();
  const Eigen::LLT<MatrixXd> cholesky(S(order, order));
  const Index count = std::ssize(kept);
  if (cholesky.info() != Eigen::Success)
    return {MatrixXd::Constant(count, count, kAbsent), VectorXd::Zero(count)};
  const VectorXd gradient = reduced_gradient(kLeastDepthInformation)(order);
  const VectorXd half = cholesky.matrixL().solve(gradient);
  const MatrixXd L =
      cholesky.matrixLLT().bottomRightCorner(count, count).triangularView<Eigen::Lower>();
  return {L.lazyProduct(L.transpose()), L * half.tail(count)};
}

}  // namespace tb::smoother
