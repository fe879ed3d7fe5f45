#pragma once

#include <tb/learned.hpp>

// The only part of training that uses LibTorch.

namespace tb::tools {

/// Normalised examples, by step, then lane, then column. A target that is not scored is NaN.
struct Batch {
  int steps = 0;
  int lanes = 0;
  std::vector<float> inputs{};
  std::vector<float> targets{};
  /// For each lane, 1 if it goes on from the batch before, and 0 if it starts afresh.
  std::vector<float> continues{};
};

/// All that Adam needs to go on.
struct Optimiser {
  std::vector<float> weights;
  std::vector<float> momentum{};
  std::vector<float> power{};
  int updates = 0;
};

struct Lesson {
  double learning_rate = 1e-3;
  double weight_decay = 0;
  double focal_gamma = 0;
};

class Learner {
 public:
  Learner(const learned::Network& network, int inputs, int outputs);
  Learner(const Learner&) = delete;
  Learner& operator=(const Learner&) = delete;
  ~Learner();

  /// One step of Adam. Returns the batch's mean negative log-likelihood, without focal weights.
  double learn(const Batch& batch, const Lesson& lesson, Optimiser& optimiser);
  /// Means and then log variances, for each step and lane.
  std::vector<float> predict(const Batch& batch, const std::vector<float>& weights);
  /// The weights of a polynomial whose means fit by least squares, with constant variances.
  std::vector<float> least_squares(const Batch& batch);

 private:
  struct Graph;
  std::unique_ptr<Graph> graph_;
};

}  // namespace tb::tools
