#include "graph.hpp"

namespace tb::smoother {

void Factor::evaluate_at(const Values& values, Eigen::VectorXd& residual,
                         Eigen::MatrixXd* slope) const {
  std::array<const double*, 4> blocks{};
  std::size_t count = 0;
  for (const int frame : frames) blocks.at(count++) = values.frames[frame].data();
  for (const int group : groups) blocks.at(count++) = values.slow.col(group).data();
  residual.resize(rows);
  if (slope != nullptr) {
    slope->setZero(rows,
                   (Nav::kErrors * std::ssize(frames)) + (values.slow.rows() * std::ssize(groups)));
  }
  evaluate(blocks.data(), residual, slope);
}

Sighting Sighting::of_bearing(int landmark, int frame, const Vector3& bearing_imu,
                              double sigma_rad) {
  Sighting sighting{landmark, frame, {}};
  const Vector3 first = bearing_imu.unitOrthogonal() / sigma_rad;
  sighting.across << first.transpose(), bearing_imu.cross(first).transpose();
  return sighting;
}

Sighting Sighting::of_range(int landmark, int frame, double inverse_range, double sigma) {
  return {landmark, frame, Eigen::Matrix<double, 2, 3>::Zero(), inverse_range, 1 / sigma};
}

Eigen::Vector2d sighting_residual(const Sighting& sighting, const Ray& ray, double inverse_depth,
                                  const Viewpoint& root, const Viewpoint& observer,
                                  const Vector3& p_imu_camera_m, SightingSlopes* slopes) {
  const Vector3 from_root = root.R * (ray.direction + inverse_depth * ray.origin_m);
  const Vector3 baseline_m = root.p_m - observer.p_m;
  const Vector3 in_world = from_root + inverse_depth * baseline_m;
  const Vector3 z = observer.R.transpose() * in_world - inverse_depth * p_imu_camera_m;
  const double inverse_length = 1 / z.norm();
  const Vector3 unit = z * inverse_length;

  Eigen::Vector2d scaled = sighting.across * unit;  // the part that goes as 1 / |z|
  scaled.x() += sighting.range_weight * inverse_depth * inverse_length;
  if (slopes != nullptr) {
    const Eigen::Matrix<double, 2, 3> by_z =
        (sighting.across - scaled * unit.transpose()) * inverse_length;
    const Eigen::Matrix<double, 2, 3> by_world = by_z * observer.R.transpose();
    slopes->depth = by_world * (root.R * ray.origin_m + baseline_m) - by_z * p_imu_camera_m;
    slopes->depth.x() += sighting.range_weight * inverse_length;
    for (int i = 0; i < 2; ++i) {
      const Vector3 row = by_world.row(i);
      slopes->root.block<1, 3>(i, 0) = inverse_depth * row;
      slopes->root.block<1, 3>(i, 3) = from_root.cross(row);
      slopes->observer.block<1, 3>(i, 0) = -inverse_depth * row;
      slopes->observer.block<1, 3>(i, 3) = row.cross(in_world);
    }
  }
  return {scaled.x() - (sighting.range_weight * sighting.inverse_range), scaled.y()};
}

double Graph::cost(const Values& at) const {
  double sum = 0;
  Eigen::VectorXd errors;
  for (const auto& factor : factors) {
    factor->evaluate_at(at, errors, nullptr);
    sum += errors.squaredNorm();
  }
  const std::vector<Viewpoint> viewpoints = viewpoints_of(at.frames);
  for (const Sighting& sighting : sightings)
    sum += huber.loss(residual(sighting, at, viewpoints).squaredNorm());
  return sum / 2;
}

}  // namespace tb::smoother
