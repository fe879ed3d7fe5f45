#include "bundle.hpp"

#include <Eigen/Cholesky>

namespace tb::vision {
namespace {

// Residuals beyond this many sigmas count for less and less.
constexpr double kCauchySigmas = 1.5;
// A landmark's last value keeps this share of its information: enough to hold the scale, and too
// little to hold a wrong shape.
constexpr double kMemory = 0.003;
constexpr double kDamping = 1e-2;
constexpr double kHeld = 1e14;
constexpr double kFurthestM = 1e4;
constexpr double kSettledSigmas = 0.05;

using Vector6 = Eigen::Matrix<double, 6, 1>;
using Slope = Eigen::Matrix<double, 2, 6>;

struct Sighting {
  Eigen::Index view;
  Eigen::Matrix<double, 2, 3> across;  ///< Two unit vectors square to the bearing.
};

/// One landmark's part of the problem.
struct Ray {
  Landmark* landmark = nullptr;
  Eigen::Index host = 0;
  Vector3 bearing_host;
  std::vector<Sighting> sightings;
  double prior_per_m = 0;
  double prior_information_m2 = 0;

  double information_m2 = 0;
  double gradient = 0;
  Eigen::VectorXd coupling;  ///< With the position and attitude of each view.
};

/// The normal equations of the views. Only the lower triangle is filled.
struct Normal {
  Eigen::MatrixXd information;
  Eigen::VectorXd gradient;
};

std::vector<Ray> rays_of(Bundle& bundle, double usual_nearness_per_m) {
  std::vector<Ray> rays;
  for (auto& [id, landmark] : bundle.landmarks) {
    Ray ray;
    for (Eigen::Index i = 0; i < std::ssize(bundle.views); ++i) {
      const Feature* feature = bundle.views[i].find(id);
      if (feature == nullptr) continue;
      const Vector3 bearing = vector(feature->bearing_camera);
      if (ray.landmark == nullptr) {
        ray.landmark = &landmark;
        ray.host = i;
        ray.bearing_host = bearing;
        continue;
      }
      Sighting& sighting = ray.sightings.emplace_back(i);
      sighting.across.row(0) = bearing.unitOrthogonal();
      sighting.across.row(1) = bearing.cross(bearing.unitOrthogonal());
    }
    if (ray.sightings.empty()) continue;
    const double sigma_per_m = std::max(usual_nearness_per_m, landmark.nearness_per_m);
    ray.prior_per_m = landmark.nearness_per_m;
    ray.prior_information_m2 =
        (kMemory * landmark.information_m2) + (1 / (sigma_per_m * sigma_per_m));
    rays.push_back(std::move(ray));
  }
  return rays;
}

/// Adds the ray's sightings to `normal`, and then takes the landmark out of it.
void eliminate(const std::vector<View>& views, double noise_rad, Ray& ray, Normal& normal) {
  const View& host = views[ray.host];
  const double nearness = ray.landmark->nearness_per_m;
  const Vector3 bearing_map = host.R_map_camera * ray.bearing_host;
  const Eigen::Index h = 6 * ray.host;
  ray.coupling.setZero(normal.gradient.size());
  ray.information_m2 = 0;
  ray.gradient = ray.prior_information_m2 * (ray.prior_per_m - nearness);
  for (const Sighting& sighting : ray.sightings) {
    const View& view = views[sighting.view];
    const Vector3 baseline_m = host.p_map_camera_m - view.p_map_camera_m;
    const Vector3 towards = bearing_map + nearness * baseline_m;
    const Eigen::Matrix<double, 2, 3> flat =
        sighting.across * view.R_map_camera.transpose() / towards.norm();
    const Eigen::Vector2d miss_rad = -flat * towards;
    const Eigen::Matrix<double, 2, 3> by_towards =
        flat + miss_rad * towards.transpose() / towards.squaredNorm();
    Slope by_host;
    by_host << nearness * by_towards, -by_towards * skew(bearing_map);
    Slope by_view;
    by_view << -nearness * by_towards, by_towards * skew(towards);
    const Eigen::Vector2d by_nearness = by_towards * baseline_m;

    const double weight =
        1 / ((noise_rad * noise_rad) + (miss_rad.squaredNorm() / (kCauchySigmas * kCauchySigmas)));
    const Eigen::Index v = 6 * sighting.view;
    const Eigen::Matrix<double, 6, 2> host_weighted = weight * by_host.transpose();
    const Eigen::Matrix<double, 6, 2> view_weighted = weight * by_view.transpose();
    normal.information.block<6, 6>(h, h).noalias() += host_weighted * by_host;
    normal.information.block<6, 6>(v, h).noalias() += view_weighted * by_host;
    normal.information.block<6, 6>(v, v).noalias() += view_weighted * by_view;
    normal.gradient.segment<6>(h) += host_weighted * miss_rad;
    normal.gradient.segment<6>(v) += view_weighted * miss_rad;
    ray.coupling.segment<6>(h) += host_weighted * by_nearness;
    ray.coupling.segment<6>(v) += view_weighted * by_nearness;
    ray.information_m2 += weight * by_nearness.squaredNorm();
    ray.gradient += weight * by_nearness.dot(miss_rad);
    ray.landmark->misfit_rad = miss_rad.norm();
  }
  const double variance = 1 / (ray.information_m2 + ray.prior_information_m2);
  const Eigen::Index end = (6 * ray.sightings.back().view) + 6;
  for (Eigen::Index i = h; i < end; ++i) {
    normal.information.col(i).segment(i, end - i) -=
        variance * ray.coupling[i] * ray.coupling.segment(i, end - i);
  }
  normal.gradient -= variance * ray.gradient * ray.coupling;
}

}  // namespace

const Feature* View::find(std::int64_t id) const {
  const auto found = std::ranges::lower_bound(features, id, {}, &Feature::id);
  return found != features.end() && found->id == id ? &*found : nullptr;
}

Bundle::Covariance Bundle::adjust(double noise_rad, double usual_nearness_per_m, int iterations,
                                  bool turns) {
  std::vector<Ray> rays = rays_of(*this, usual_nearness_per_m);
  const Eigen::Index size = 6 * std::ssize(views);
  Eigen::LDLT<Eigen::MatrixXd> solver;
  for (int iteration = 0; iteration < iterations; ++iteration) {
    Normal normal{Eigen::MatrixXd::Zero(size, size), Eigen::VectorXd::Zero(size)};
    for (Ray& ray : rays) eliminate(views, noise_rad, ray, normal);
    for (Eigen::Index i = 0; i < size; ++i)
      normal.information(i, i) += i < 6 || (!turns && i % 6 >= 3) ? kHeld : kDamping;
    const Eigen::VectorXd step = solver.compute(normal.information).solve(normal.gradient);
    if (!step.allFinite()) break;

    double largest_rad = 0;
    for (Eigen::Index i = 0; i < std::ssize(views); ++i) {
      const Vector6 change = step.segment<6>(6 * i);
      views[i].p_map_camera_m += change.head<3>();
      views[i].R_map_camera =
          (exp_so3(change.tail<3>()) * Quaternion(views[i].R_map_camera)).normalized().matrix();
      largest_rad = std::max(
          {largest_rad, usual_nearness_per_m * change.head<3>().norm(), change.tail<3>().norm()});
    }
    for (const Ray& ray : rays) {
      const double change_per_m =
          (ray.gradient - ray.coupling.dot(step)) / (ray.information_m2 + ray.prior_information_m2);
      ray.landmark->nearness_per_m =
          std::max(1 / kFurthestM, ray.landmark->nearness_per_m + change_per_m);
    }
    if (largest_rad < kSettledSigmas * noise_rad) break;
  }
  if (turns) {
    for (const Ray& ray : rays) ray.landmark->information_m2 = ray.information_m2;
  }

  Covariance covariance;
  for (Eigen::Index i = 0; i < 6; ++i) {
    Eigen::VectorXd difference = Eigen::VectorXd::Unit(size, size - 6 + i);
    difference[size - 12 + i] = -1;
    const Eigen::VectorXd column = solver.solve(difference);
    covariance.col(i) = column.tail<6>() - column.segment<6>(size - 12);
  }
  return covariance;
}

std::size_t Bundle::host_of(std::int64_t id, std::size_t first) const {
  while (first < views.size() && views[first].find(id) == nullptr) ++first;
  return first;
}

double Bundle::nearness_ratio(std::int64_t id, const View& view) const {
  const View& host = views[host_of(id)];
  const Vector3 towards =
      host.R_map_camera * vector(host.find(id)->bearing_camera) +
      landmarks.at(id).nearness_per_m * (host.p_map_camera_m - view.p_map_camera_m);
  return 1 / std::max(towards.norm(), 1e-3);
}

void Bundle::remove_view(std::size_t index) {
  for (const Feature& feature : views[index].features) {
    if (!landmarks.contains(feature.id) || host_of(feature.id) != index) continue;
    const std::size_t next = host_of(feature.id, index + 1);
    if (next == views.size()) {
      landmarks.erase(feature.id);
    } else {
      landmarks[feature.id].nearness_per_m *= nearness_ratio(feature.id, views[next]);
    }
  }
  views.erase(views.begin() + static_cast<std::ptrdiff_t>(index));
}

void Bundle::rescale(double factor) {
  const Vector3 centre_m = views.back().p_map_camera_m;
  for (View& view : views) view.p_map_camera_m = factor * (view.p_map_camera_m - centre_m);
  for (auto& [id, landmark] : landmarks) {
    landmark.nearness_per_m /= factor;
    landmark.information_m2 *= factor * factor;
  }
}

}  // namespace tb::vision
