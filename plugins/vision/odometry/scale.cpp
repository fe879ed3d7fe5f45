#include "scale.hpp"

#include <Eigen/LU>

namespace tb::vision {
namespace {

constexpr std::size_t kNeighbours = 12;
constexpr std::size_t kLeastNeighbours = 6;
constexpr double kWidestRad = 0.35;
constexpr double kVaguestShare = 0.3;
// A surface leaves its plane by this share of the range, and by as much again for each radian.
constexpr double kRoughness = 0.01;
constexpr double kRoughnessPerRad = 0.1;
constexpr int kReweightings = 6;

/// Over a plane, nearness is linear in the bearing.
struct Neighbour {
  Vector3 bearing;
  double angle_rad;
  double nearness_per_m;
  double variance;
};

std::vector<Neighbour> neighbours_of(const Bundle& bundle, const Vector3& beam_camera) {
  std::vector<Neighbour> neighbours;
  for (const Feature& feature : bundle.views.back().features) {
    const Vector3 bearing = vector(feature.bearing_camera);
    const double angle_rad = (bearing - beam_camera).norm();
    const auto found = bundle.landmarks.find(feature.id);
    if (angle_rad > kWidestRad || found == bundle.landmarks.end()) continue;
    const Landmark& landmark = found->second;
    const double share = 1 / (landmark.nearness_per_m * std::sqrt(landmark.information_m2));
    if (share > kVaguestShare) continue;
    const double nearness_per_m =
        landmark.nearness_per_m * bundle.nearness_ratio(feature.id, bundle.views.back());
    const double sigma_per_m =
        nearness_per_m * std::hypot(share, kRoughness + (kRoughnessPerRad * angle_rad));
    neighbours.push_back({bearing, angle_rad, nearness_per_m, sigma_per_m * sigma_per_m});
  }
  std::ranges::sort(neighbours, {}, &Neighbour::angle_rad);
  if (neighbours.size() > kNeighbours) neighbours.resize(kNeighbours);
  return neighbours;
}

}  // namespace

std::optional<ScaleMiss> compare_with_range(const Bundle& bundle, const Vector3& beam_camera,
                                            double range_m, double range_sigma_m) {
  const std::vector<Neighbour> neighbours = neighbours_of(bundle, beam_camera);
  if (neighbours.size() < kLeastNeighbours) return {};
  Vector3 plane = Vector3::Zero();
  Matrix3 covariance;
  double squares = 0;
  for (int round = 0; round < kReweightings; ++round) {
    Matrix3 information = Matrix3::Zero();
    Vector3 pull = Vector3::Zero();
    squares = 0;
    for (const Neighbour& point : neighbours) {
      const double miss = round == 0 ? 0 : point.nearness_per_m - plane.dot(point.bearing);
      const double weight = 1 / (point.variance + (miss * miss / 2));
      information += weight * point.bearing * point.bearing.transpose();
      pull += weight * point.nearness_per_m * point.bearing;
      squares += miss * miss / point.variance;
    }
    covariance = information.inverse();
    plane = covariance * pull;
  }
  const double nearness_per_m = plane.dot(beam_camera);
  // Where a wall meets the street, no one plane fits.
  const double unevenness = std::max(1.0, squares / static_cast<double>(neighbours.size() - 3));
  const double variance =
      (unevenness * beam_camera.dot(covariance * beam_camera) / std::pow(nearness_per_m, 2)) +
      std::pow(range_sigma_m / range_m, 2);
  if (nearness_per_m <= 0 || !std::isfinite(variance) || variance <= 0) return {};
  return ScaleMiss{std::log(range_m * nearness_per_m), variance};
}

}  // namespace tb::vision
