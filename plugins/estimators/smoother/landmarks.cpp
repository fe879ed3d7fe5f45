#include "landmarks.hpp"

#include <Eigen/Cholesky>

namespace tb::smoother {
namespace {

constexpr std::size_t kLeastForFix = 8;
constexpr std::size_t kLeastForMedian = 10;
// Sigmas of an assumed inverse depth, as multiples of it. With no parallax the assumption is what
// holds a hover. With parallax it only keeps the scale from running off while nothing shows it.
constexpr double kUnseenDepthSpread = 1;
constexpr double kSeenDepthSpread = 20;

Vector3 point_in_root(const Landmark& landmark) {
  return landmark.ray.direction + landmark.inverse_depth * landmark.ray.origin_m;
}

}  // namespace

const Glimpse* Landmark::best_range() const {
  const Glimpse* best = nullptr;
  for (const Glimpse& glimpse : glimpses) {
    if (!(glimpse.range_m > 0 && glimpse.range_sigma_m > 0)) continue;
    if (best == nullptr ||
        glimpse.range_sigma_m * best->range_m < best->range_sigma_m * glimpse.range_m)
      best = &glimpse;
  }
  return best;
}

double Landmark::parallax_rad(std::span<const Viewpoint> viewpoints) const {
  const Vector3 first = viewpoints[ray.root].R * ray.direction;
  double widest = 0;
  for (const Glimpse& glimpse : glimpses) {
    if (glimpse.frame >= std::ssize(viewpoints)) break;
    widest = std::max(
        widest, (viewpoints[glimpse.frame].R * vector(glimpse.bearing_imu) - first).squaredNorm());
  }
  return std::sqrt(widest);
}

void Landmark::root_at_first(const Vector3& p_imu_camera_m) {
  ray = {glimpses.front().frame, vector(glimpses.front().bearing_imu), p_imu_camera_m};
  carried = false;
}

void Landmark::state(Archive& archive) {
  std::size_t count = glimpses.size();
  archive(id, seen_ns, active, carried, ray.root, ray.direction, ray.origin_m, inverse_depth,
          depth_information, count);
  glimpses.resize(count);
  archive.bytes(glimpses.data(), count * sizeof(Glimpse));
}

void Landmarks::observe(int frame, const FeatureFrame& image) {
  view_.p_imu_camera_m = image.p_imu_camera_m;
  view_.noise_rad = image.noise_rad;
  if (image.scene_range_m > 0) view_.nominal_inverse_depth = 1 / image.scene_range_m;
  if (view_.nominal_inverse_depth == 0) view_.nominal_inverse_depth = 1 / settings_.nominal_depth_m;

  const Matrix3 R_imu_camera(quaternion(image.q_imu_camera));
  for (const Feature& feature : elements<Feature>(image.features)) {
    if (!vector(feature.bearing_camera).allFinite()) continue;
    auto it = std::ranges::lower_bound(all_, feature.id, {}, &Landmark::id);
    if (it == all_.end() || it->id != feature.id) (it = all_.emplace(it))->id = feature.id;
    it->seen_ns = image.time_ns;
    it->glimpses.push_back({frame, triple(R_imu_camera * vector(feature.bearing_camera)),
                            settings_.range_priors ? feature.range_m : kAbsent,
                            feature.range_sigma_m});
    if (!it->active && it->glimpses.size() == 1) it->root_at_first(p_imu_camera_m());
  }
}

std::vector<Landmark*> Landmarks::add_to(Graph& graph) {
  const std::vector<Viewpoint> viewpoints = viewpoints_of(graph.values.frames);
  const int last = static_cast<int>(viewpoints.size()) - 1;
  graph.p_imu_camera_m = p_imu_camera_m();
  std::vector<Landmark*> added;
  for (Landmark& landmark : all_) {
    if (!landmark.active || landmark.ray.root >= last) continue;
    const int index = static_cast<int>(added.size());
    added.push_back(&landmark);
    graph.rays.push_back(landmark.ray);
    graph.values.inverse_depths.push_back(landmark.inverse_depth);
    for (const Glimpse& glimpse : landmark.glimpses) {
      if (glimpse.frame > landmark.ray.root && glimpse.frame <= last)
        graph.sightings.push_back(
            Sighting::of_bearing(index, glimpse.frame, vector(glimpse.bearing_imu), noise_rad()));
    }
    add_depth_prior(graph, landmark, viewpoints);
  }
  return added;
}

void Landmarks::add_depth_prior(Graph& graph, const Landmark& landmark,
                                std::span<const Viewpoint> viewpoints) const {
  const int index = static_cast<int>(graph.rays.size()) - 1;
  if (const Glimpse* ranged = landmark.best_range();
      ranged != nullptr && ranged->frame < std::ssize(viewpoints)) {
    const double inverse = 1 / ranged->range_m;
    graph.sightings.push_back(Sighting::of_range(index, ranged->frame, inverse,
                                                 ranged->range_sigma_m * inverse * inverse));
    return;
  }
  const double nominal = nominal_inverse_depth();
  const double baseline_m = (viewpoints.back().p_m - viewpoints[landmark.ray.root].p_m).norm();
  const bool seen = std::max(landmark.parallax_rad(viewpoints), nominal * baseline_m) >=
                    settings_.min_parallax_rad;
  graph.sightings.push_back(Sighting::of_range(
      index, landmark.ray.root, nominal, nominal * (seen ? kSeenDepthSpread : kUnseenDepthSpread)));
}

double Landmarks::prune(const std::vector<Nav>& frames) {
  const std::vector<Viewpoint> viewpoints = viewpoints_of(frames);
  const double limit_rad = settings_.outlier_sigmas * noise_rad();
  std::size_t tested = 0;
  std::size_t dropped = 0;
  std::vector<double> inverse_depths;
  std::erase_if(all_, [&](Landmark& landmark) {
    if (!landmark.active) return false;
    const Viewpoint& root = viewpoints[landmark.ray.root];
    const Vector3 in_world = root.R * point_in_root(landmark);
    const std::size_t before = landmark.glimpses.size();
    const std::size_t misfits = std::erase_if(landmark.glimpses, [&](const Glimpse& glimpse) {
      const Viewpoint& from = viewpoints[glimpse.frame];
      const Vector3 z =
          from.R.transpose() * (in_world + landmark.inverse_depth * (root.p_m - from.p_m)) -
          landmark.inverse_depth * p_imu_camera_m();
      return !((z.normalized() - vector(glimpse.bearing_imu)).norm() <= limit_rad);
    });
    tested += before - (landmark.carried || before == 0 ? 0 : 1);
    dropped += misfits;
    const bool behind =
        landmark.inverse_depth * std::sqrt(landmark.depth_information) < -settings_.outlier_sigmas;
    if (landmark.parallax_rad(viewpoints) >= settings_.min_parallax_rad &&
        landmark.inverse_depth > 0)
      inverse_depths.push_back(landmark.inverse_depth);
    // If its track goes on, it starts again as a candidate.
    return behind || (misfits > 0 && landmark.glimpses.size() <= std::max<std::size_t>(misfits, 1));
  });
  if (inverse_depths.size() >= kLeastForMedian) {
    const auto middle = inverse_depths.begin() + (std::ssize(inverse_depths) / 2);
    std::ranges::nth_element(inverse_depths, middle);
    view_.nominal_inverse_depth = *middle;
  }
  return tested > 0 ? static_cast<double>(dropped) / static_cast<double>(tested) : 0;
}

/// The ray stays where it was in the world, and is only written in the keyframe's axes.
void Landmarks::carry(Landmark& landmark, const std::vector<Nav>& frames, int keyframe) const {
  const Nav& from = frames[landmark.ray.root];
  const Quaternion q_key_world = frames[keyframe].q_world_imu.conjugate();
  Ray& ray = landmark.ray;
  ray = {keyframe, q_key_world * (from.q_world_imu * ray.direction),
         q_key_world * (from.q_world_imu * ray.origin_m + from.p_world_imu_m -
                        frames[keyframe].p_world_imu_m)};
  landmark.carried = true;
  if (landmark.glimpses.front().frame == keyframe)
    landmark.glimpses.front().range_m = kAbsent;  // it is in the prior
  if (settings_.carry_roots) return;
  landmark.inverse_depth /=
      (point_in_root(landmark) - landmark.inverse_depth * p_imu_camera_m()).norm();
  landmark.root_at_first(p_imu_camera_m());
}

void Landmarks::slide(const std::vector<Nav>& frames, int keyframe) {
  std::erase_if(all_, [&](Landmark& landmark) {
    std::erase_if(landmark.glimpses, [&](const Glimpse& it) { return it.frame < keyframe; });
    if (landmark.glimpses.empty()) return true;
    if (landmark.ray.root < keyframe && landmark.active) carry(landmark, frames, keyframe);
    if (!landmark.active) landmark.root_at_first(p_imu_camera_m());
    landmark.ray.root -= keyframe;
    for (Glimpse& glimpse : landmark.glimpses) glimpse.frame -= keyframe;
    return false;
  });
}

std::optional<Landmarks::Fix> Landmarks::locate(const FeatureFrame& image,
                                                const std::vector<Nav>& frames,
                                                const Nav& predicted) const {
  const Matrix3 R_imu_camera(quaternion(image.q_imu_camera));
  const std::vector<Viewpoint> viewpoints = viewpoints_of(frames);
  struct Seen {
    Eigen::Vector2d residual;
    SightingSlopes slopes;
    double variance = 0;
  };
  std::vector<Seen> known;
  for (const Feature& feature : elements<Feature>(image.features)) {
    const auto it = std::ranges::lower_bound(all_, feature.id, {}, &Landmark::id);
    if (it == all_.end() || it->id != feature.id || !it->active || !(it->depth_information > 0))
      continue;
    Seen& seen = known.emplace_back();
    seen.residual = sighting_residual(
        Sighting::of_bearing(0, 0, R_imu_camera * vector(feature.bearing_camera), noise_rad()),
        it->ray, it->inverse_depth, viewpoints[it->ray.root], Viewpoint(predicted),
        p_imu_camera_m(), &seen.slopes);
    seen.variance =
        2 + (seen.slopes.depth.squaredNorm() / it->depth_information);  // the ray has noise too
  }
  if (known.size() < kLeastForFix) return {};

  Fix fix{Vector6::Zero(), {}};
  for (int pass = 0; pass < 3; ++pass) {
    Vector6 gradient = Vector6::Zero();
    fix.information.setZero();
    for (const auto& [residual, slopes, variance] : known) {
      const double weight =
          Huber().weight((residual + slopes.observer * fix.difference).squaredNorm() / variance) /
          variance;
      fix.information.noalias() += weight * slopes.observer.transpose() * slopes.observer;
      gradient.noalias() += weight * slopes.observer.transpose() * residual;
    }
    fix.difference = -fix.information.llt().solve(gradient);
  }
  return fix.difference.allFinite() ? std::optional(fix) : std::nullopt;
}

}  // namespace tb::smoother
