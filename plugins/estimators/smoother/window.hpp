#pragma once

#include "factors.hpp"
#include "selection.hpp"
#include "solver.hpp"

namespace tb::smoother {

struct WindowSettings {
  int group_size = 5;  ///< Frames from one keyframe to the next.
  int groups = 2;      ///< Whole groups kept behind the one that is filling.
  Solver solve = solve_lmpcg;
  SolverSettings solver;
  LandmarkSettings landmarks;
  SelectionSettings selection;
};

/// The state at one moment and what is known of it: nine errors, then the slow states.
struct Belief {
  Nav nav;
  Eigen::VectorXd slow;
  Eigen::MatrixXd covariance;
};

/// The fixed-lag smoother: the recent frames, all that was measured between them, and a prior that
/// stands for everything older.
class Window {
 public:
  explicit Window(const WindowSettings& settings)
      : settings_(settings), landmarks_(settings.landmarks) {}

  /// Once, before `open`. The extras follow the six biases.
  void declare(std::vector<Aid> aids, std::span<const Wander> extras);

  void open(const Belief& belief, const FeatureFrame& image);
  void close();
  [[nodiscard]] bool is_open() const { return !values_.frames.empty(); }

  void integrate(const Inertial& imu, double dt_s);
  /// The IMU's sum since the newest frame.
  [[nodiscard]] const Preintegration& pending() const { return pending_; }
  /// Makes the present the earlier moment of that aid's next measurement.
  void mark(std::size_t aid, const State& state) { marks_[aid] = moment(state); }
  /// Keeps a measurement of the present. `weight` whitens the rows that count.
  void aid(std::size_t aid, const State& state, std::span<const std::byte> measurement,
           std::uint32_t model_rows, const Eigen::MatrixXd& weight);

  /// Adds the present as a frame, and lets in the features that are ready.
  void add_frame(const FeatureFrame& image, bool trust_frames);
  struct Outcome {
    Solution solution;
    Belief newest;
    int landmarks = 0;
    double outlier_share = 0;
  };
  Outcome optimise(int iteration_factor = 1);
  /// Marginalises the groups that have grown too old.
  void slide();

  /// Of the first `frames`. It refers to the window, so it lasts only until that changes.
  Graph graph(int frames, std::vector<Landmark*>* landmarks = nullptr);
  [[nodiscard]] int frames() const { return static_cast<int>(values_.frames.size()); }
  [[nodiscard]] std::optional<Landmarks::Fix> locate(const FeatureFrame& image) const {
    return landmarks_.locate(image, values_.frames, predicted());
  }

  void state(Archive& archive);

 private:
  /// From a frame to the next.
  struct Link {
    Delta delta;
    Matrix9 weight;
  };

  [[nodiscard]] Nav predicted() const;
  [[nodiscard]] Moment moment(const State& state) const;
  void begin_link();

  WindowSettings settings_;
  std::vector<Aid> aids_;
  std::vector<Wander> wanders_;

  Prior prior_;
  Values values_;  ///< The landmarks hold their own depths.
  std::vector<Link> links_;
  Preintegration pending_;
  std::vector<Aiding> aidings_;
  std::vector<Moment> marks_;
  Landmarks landmarks_;
};

}  // namespace tb::smoother
