#pragma once

#include <memory>
#include <span>

#include "preintegration.hpp"

// The least-squares problem that both solvers take. All residuals are whitened.

namespace tb::smoother {

/// The unknowns. The frames from one keyframe up to the next are a group, and share slow states:
/// the six IMU biases, then the sensor models' extras.
struct Values {
  std::vector<Nav> frames;
  Eigen::MatrixXd slow;  ///< A column for each group.
  std::vector<double> inverse_depths;
};

/// A term in a few frames and groups, none of them twice.
class Factor {
 public:
  Factor(const Factor&) = delete;
  Factor& operator=(const Factor&) = delete;
  virtual ~Factor() = default;

  /// `blocks` points to the values of its frames, then of its groups. The columns of `slope` are
  /// their errors in that order; it arrives zeroed, and may be null.
  virtual void evaluate(const double* const* blocks, Eigen::VectorXd& residual,
                        Eigen::MatrixXd* slope) const = 0;

  void evaluate_at(const Values& values, Eigen::VectorXd& residual, Eigen::MatrixXd* slope) const;

  Eigen::Index rows = 0;
  std::vector<int> frames;
  std::vector<int> groups;

 protected:
  Factor() = default;
};

/// A landmark is at origin + direction / inverse_depth, in the IMU frame of its root. The origin is
/// the camera that first saw it, which stays so when a later frame becomes the root.
struct Ray {
  int root = 0;
  Vector3 direction = Vector3::UnitZ();
  Vector3 origin_m = Vector3::Zero();
};

/// A landmark as seen from one frame: its bearing, or else its inverse range.
struct Sighting {
  int landmark = 0;
  int frame = 0;
  Eigen::Matrix<double, 2, 3> across;  ///< Axes across the bearing in the IMU frame, over sigma.
  double inverse_range = 0;
  double range_weight = 0;  ///< One over the sigma of `inverse_range`; 0 for a bearing.

  static Sighting of_bearing(int landmark, int frame, const Vector3& bearing_imu, double sigma_rad);
  static Sighting of_range(int landmark, int frame, double inverse_range, double sigma);
};

/// A frame's pose, with the rotation worked out once.
struct Viewpoint {
  explicit Viewpoint(const Nav& nav) : R(nav.q_world_imu), p_m(nav.p_world_imu_m) {}

  Matrix3 R;
  Vector3 p_m;
};

/// By position and attitude of the root and of the observer, and by the inverse depth.
struct SightingSlopes {
  Eigen::Matrix<double, 2, 6, Eigen::RowMajor> root;
  Eigen::Matrix<double, 2, 6, Eigen::RowMajor> observer;
  Eigen::Vector2d depth;
};

/// From the observer's camera to the landmark, in its IMU frame, times the inverse depth:
///   z = R_j' (R_i (direction + rho origin) + rho (p_i - p_j)) - rho p_imu_camera
/// The residual of a bearing is across z / |z|, and that of a range is rho / |z| - 1 / range.
Eigen::Vector2d sighting_residual(const Sighting& sighting, const Ray& ray, double inverse_depth,
                                  const Viewpoint& root, const Viewpoint& observer,
                                  const Vector3& p_imu_camera_m, SightingSlopes* slopes = nullptr);

/// Huber's loss of a squared residual, and the weight that goes with it.
struct Huber {
  double corner = 1.5;

  [[nodiscard]] double loss(double square) const {
    return square <= corner * corner ? square : corner * ((2 * std::sqrt(square)) - corner);
  }
  [[nodiscard]] double weight(double square) const {
    return square <= corner * corner ? 1 : corner / std::sqrt(square);
  }
};

struct Graph {
  Values values;
  std::vector<std::unique_ptr<Factor>> factors;
  std::vector<Ray> rays;
  std::vector<Sighting> sightings;
  Vector3 p_imu_camera_m = Vector3::Zero();
  Huber huber;  ///< On the sightings.

  /// Half the sum of the losses.
  [[nodiscard]] double cost(const Values& at) const;
  [[nodiscard]] Eigen::Vector2d residual(const Sighting& sighting, const Values& at,
                                         std::span<const Viewpoint> viewpoints,
                                         SightingSlopes* slopes = nullptr) const {
    const Ray& ray = rays[sighting.landmark];
    return sighting_residual(sighting, ray, at.inverse_depths[sighting.landmark],
                             viewpoints[ray.root], viewpoints[sighting.frame], p_imu_camera_m,
                             slopes);
  }
};

inline std::vector<Viewpoint> viewpoints_of(const std::vector<Nav>& frames) {
  return {frames.begin(), frames.end()};
}

}  // namespace tb::smoother
