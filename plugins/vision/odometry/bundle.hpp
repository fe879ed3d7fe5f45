#pragma once

#include <map>
#include <tb/archive.hpp>
#include <tb/features.hpp>
#include <tb/geometry.hpp>

namespace tb::vision {

/// One image, and where the camera was in the map.
struct View {
  Time time_ns = 0;
  Vector3 p_map_camera_m = Vector3::Zero();
  Matrix3 R_map_camera = Matrix3::Identity();
  std::vector<Feature> features;  ///< By rising id.

  void state(Archive& archive) { archive(time_ns, p_map_camera_m, R_map_camera, features); }
  /// Null if it does not have that feature.
  [[nodiscard]] const Feature* find(std::int64_t id) const;
};

/// A point on the ray along which the oldest view that has it saw it.
struct Landmark {
  double nearness_per_m = 0;  ///< One over its distance along that ray.
  double information_m2 = 0;  ///< Of the nearness, if the views are right.
  double misfit_rad = 0;      ///< In the newest view.
};

/// The latest views and their landmarks, which bundle adjustment fits to each other.
struct Bundle {
  using Covariance = Eigen::Matrix<double, 6, 6>;

  std::vector<View> views;  ///< Oldest first. That one is held still.
  std::map<std::int64_t, Landmark> landmarks;

  /// Robust Gauss-Newton, with the landmarks eliminated. Their last values hold the scale, which
  /// images cannot tell. It returns the covariance of the newest view's position and attitude less
  /// those of the one before, along the map's axes, for bearings as noisy as `noise_rad`.
  Covariance adjust(double noise_rad, double usual_nearness_per_m, int iterations, bool turns);

  void state(Archive& archive) { archive(views, landmarks); }
  /// Landmarks that it holds pass to the next view that has them, or are forgotten.
  void remove_view(std::size_t index);
  /// Multiplies every length.
  void rescale(double factor);
  /// The index of the oldest view that has the feature, from `first` on; or the number of views.
  [[nodiscard]] std::size_t host_of(std::int64_t id, std::size_t first = 0) const;
  /// The landmark's nearness to `view`, as a multiple of that to its host.
  [[nodiscard]] double nearness_ratio(std::int64_t id, const View& view) const;
};

}  // namespace tb::vision
