#pragma once

#include <tb/archive.hpp>

#include "graph.hpp"

namespace tb::smoother {

/// W, such that W'W is the inverse of the covariance.
Eigen::MatrixXd whitening(Eigen::MatrixXd covariance);

/// What is known of the oldest frame and its group from all that came before.
struct Prior {
  Nav nav;
  Eigen::VectorXd slow;
  Eigen::MatrixXd weight;  ///< The residual is weight (error from here) + offset.
  Eigen::VectorXd offset;

  /// From the cost e' information e / 2 + gradient' e. Directions with no information are clipped.
  static Prior from_information(const Nav& nav, const Eigen::VectorXd& slow,
                                const Eigen::MatrixXd& information,
                                const Eigen::VectorXd& gradient);
  void state(Archive& archive);
};

/// A moment between frames, for a measurement that was not taken with an image.
struct Moment {
  int frame = -1;  ///< The one before it.
  Delta since_frame;
  Triple gyro_radps{};
  Triple accel_mps2{};
};

/// A sensor model, and where its extras are among the slow states.
struct Aid {
  const tb_model* model = nullptr;
  std::vector<int> extras;
};

/// A measurement that the filter absorbed, kept so that it can be linearised again.
struct Aiding {
  std::size_t aid = 0;
  Moment now;
  Moment before;
  std::uint32_t model_rows = 0;
  Eigen::Matrix<double, TB_MAX_ROWS, TB_MAX_ROWS> weight;  ///< Zero for rows that were rejected.
  std::vector<std::max_align_t> measurement;

  void state(Archive& archive);
};

/// How one slow state wanders; see `tb_extra`.
struct Wander {
  double mean = 0;
  double random_walk = 0;
  double correlation_time_s = 0;
};

// Factors refer to what they are made from, which must outlive them.

/// On frame 0 and group 0.
std::unique_ptr<Factor> prior_factor(const Prior& prior);
/// From the frame before to `frame`, with the biases of `group`.
std::unique_ptr<Factor> inertial_factor(int frame, int group, const Delta& delta,
                                        const Matrix9& weight);
/// From the group before to `group`.
std::unique_ptr<Factor> wander_factor(int group, std::span<const Wander> wanders, double dt_s);
/// `group_size` is the frames in a group.
std::unique_ptr<Factor> aiding_factor(const Aiding& aiding, const Aid& aid, int group_size);

}  // namespace tb::smoother
