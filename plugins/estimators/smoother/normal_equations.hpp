#pragma once

#include "graph.hpp"

namespace tb::smoother {

/// The Gauss-Newton system of a graph, split into navigation states and inverse depths:
///   [B  E] [x]     [g]
///   [E' C] [d] = - [h]      with C diagonal.
/// In x come all poses, then all velocities, then the slow states, so that E is one dense block.
class NormalEquations {
 public:
  explicit NormalEquations(const Graph& graph);

  /// Linearises at `values` and returns the cost. A sighting keeps its slopes until what it depends
  /// on has moved by `threshold`: in radians, or as a share of a depth or of a step between frames.
  double linearise(const Values& values, double threshold = 0);

  /// The Schur complement S = B - E C^-1 E' and its gradient, with `damping` on both diagonals.
  [[nodiscard]] Eigen::MatrixXd reduced(double damping) const;
  [[nodiscard]] Eigen::VectorXd reduced_gradient(double damping) const;
  /// S x, without forming S.
  [[nodiscard]] Eigen::VectorXd reduced_times(const Eigen::VectorXd& x, double damping) const;
  /// The d that goes with x.
  [[nodiscard]] Eigen::VectorXd depth_step(const Eigen::VectorXd& x, double damping) const;
  /// By how much the damped step should lower the cost.
  [[nodiscard]] double expected_fall(const Eigen::VectorXd& x, const Eigen::VectorXd& d,
                                     double damping) const;
  [[nodiscard]] Values stepped(Values values, const Eigen::VectorXd& x,
                               const Eigen::VectorXd& d) const;

  /// What the graph says of its last frame and last group, all else being marginalised.
  struct Marginal {
    Eigen::MatrixXd information;
    Eigen::VectorXd gradient;
  };
  [[nodiscard]] Marginal newest() const;
  /// Of each inverse depth, given the frames.
  [[nodiscard]] const Eigen::VectorXd& depth_information() const { return C_; }
  [[nodiscard]] std::size_t relinearised() const { return relinearised_; }

 private:
  struct Cached {
    SightingSlopes slopes;
    double weight = 0;
  };

  /// In x, of these frames' errors and then these groups'.
  [[nodiscard]] std::vector<int> places(std::span<const int> frames,
                                        std::span<const int> groups) const;
  [[nodiscard]] Eigen::VectorXd inverse_of_c(double damping) const;
  void mark_moved(const Values& values, double threshold);
  double linearise_sightings(const Values& values);
  void accumulate(const Sighting& sighting, const SightingSlopes& slopes, double weight);

  const Graph* graph_;
  Eigen::Index poses_;
  std::vector<std::vector<int>> factor_places_;
  Values linearised_at_;
  std::vector<char> frame_moved_;
  std::vector<char> landmark_moved_;
  bool afresh_ = true;
  std::size_t relinearised_ = 0;
  std::vector<Cached> cache_;
  Eigen::MatrixXd seen_;  ///< The sightings' share of B: blocks on and below the diagonal.
  Eigen::MatrixXd B_;     ///< Its lower triangle.
  Eigen::MatrixXd E_;
  Eigen::VectorXd C_;
  Eigen::VectorXd g_;
  Eigen::VectorXd h_;
};

}  // namespace tb::smoother
