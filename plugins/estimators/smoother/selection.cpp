#include "selection.hpp"

namespace tb::smoother {
namespace {

/// In the world's axes, the landmark lies along direction + rho baseline from a glimpse's camera.
struct Pair {
  Vector3 bearing;
  Vector3 baseline_m;
};

class Triangulation {
 public:
  Triangulation(const Landmark& landmark, std::span<const Viewpoint> viewpoints,
                const Vector3& p_imu_camera_m)
      : direction_(viewpoints[landmark.ray.root].R * landmark.ray.direction) {
    const Viewpoint& root = viewpoints[landmark.ray.root];
    for (const Glimpse& glimpse : landmark.glimpses) {
      const Viewpoint& from = viewpoints[glimpse.frame];
      pairs_.push_back({from.R * vector(glimpse.bearing_imu),
                        root.p_m - from.p_m + (root.R - from.R) * p_imu_camera_m});
    }
  }

  /// Least squares over those glimpses that `use` picks. The first glimpse is always part of it.
  template <class Use>
  [[nodiscard]] double fit(Use use) const {
    double pull = 0;
    double information = 0;
    for (std::size_t i = 1; i < pairs_.size(); ++i) {
      if (!use(i)) continue;
      const Vector3 across_m = pairs_[i].bearing.cross(pairs_[i].baseline_m);
      pull -= across_m.dot(pairs_[i].bearing.cross(direction_));
      information += across_m.squaredNorm();
    }
    return information > 0 ? pull / information : 0;
  }

  /// One glimpse fixes a depth, so RANSAC can afford to try them all.
  [[nodiscard]] double consensus(double limit_rad) const {
    double best = 0;
    double least = std::numeric_limits<double>::infinity();
    for (std::size_t sample = 1; sample < pairs_.size(); ++sample) {
      const double trial = fit([&](std::size_t i) { return i == sample; });
      double cost = 0;
      for (std::size_t i = 1; i < pairs_.size(); ++i)
        cost += std::pow(std::min(error_rad(i, trial), limit_rad), 2);
      if (cost < least) std::tie(best, least) = std::pair(trial, cost);
    }
    return fit([&](std::size_t i) { return error_rad(i, best) <= limit_rad; });
  }

  [[nodiscard]] double error_rad(std::size_t i, double inverse_depth) const {
    return ((direction_ + inverse_depth * pairs_[i].baseline_m).normalized() - pairs_[i].bearing)
        .norm();
  }
  [[nodiscard]] double inverse_range(std::size_t i, double inverse_depth) const {
    return inverse_depth / (direction_ + inverse_depth * pairs_[i].baseline_m).norm();
  }

  /// Of the sum of I - s s' over the rays s. For rays that lie close, its least eigenvalue is their
  /// scatter, and its greatest their count.
  [[nodiscard]] double condition_number() const {
    Vector3 mean = Vector3::Zero();
    for (const Pair& pair : pairs_) mean += pair.bearing / static_cast<double>(pairs_.size());
    return 1 / std::max(1 - mean.squaredNorm(), 1e-12);
  }

 private:
  Vector3 direction_;
  std::vector<Pair> pairs_;
};

struct Choice {
  Landmark* landmark;
  double inverse_depth;
  double condition;
};

/// Drops the glimpses that do not fit. False if the landmark cannot be right.
bool verify(Landmark& landmark, const Triangulation& rays, double inverse_depth, bool has_parallax,
            const SelectionSettings& settings, double limit_rad) {
  if (has_parallax && settings.depth_sign && inverse_depth <= 0) return false;
  const Glimpse* ranged = landmark.best_range();
  if (has_parallax && ranged != nullptr && settings.range_agreement > 0) {
    const double share =
        ranged->range_m * rays.inverse_range(ranged - landmark.glimpses.data(), inverse_depth);
    if (std::abs(share - 1) > settings.range_agreement) return false;
  }
  std::vector<Glimpse> kept;
  for (std::size_t i = 0; i < landmark.glimpses.size(); ++i) {
    if (rays.error_rad(i, inverse_depth) <= limit_rad) kept.push_back(landmark.glimpses[i]);
  }
  if (3 * kept.size() <= 2 * landmark.glimpses.size()) return false;
  landmark.glimpses = std::move(kept);
  return true;
}

/// Landmarks with a range come first: they carry the scale.
Choice with_range(Choice choice, bool has_parallax) {
  const Glimpse* ranged = choice.landmark->best_range();
  if (ranged == nullptr) return choice;
  if (!has_parallax || ranged == choice.landmark->glimpses.data())
    choice.inverse_depth = 1 / ranged->range_m;
  choice.condition = 0;
  return choice;
}

void admit(std::vector<Choice>& choices, std::ptrdiff_t count) {
  std::ranges::stable_sort(choices, {}, &Choice::condition);
  choices.resize(std::clamp<std::ptrdiff_t>(count, 0, std::ssize(choices)));
  for (const Choice& choice : choices) {
    choice.landmark->active = true;
    choice.landmark->inverse_depth = choice.inverse_depth;
  }
}

}  // namespace

void select_landmarks(Landmarks& landmarks, const std::vector<Nav>& frames, Time now_ns,
                      const SelectionSettings& settings, bool trust_frames) {
  const std::vector<Viewpoint> viewpoints = viewpoints_of(frames);
  const auto in_view = [&] {
    return std::ranges::count_if(
        landmarks.all(), [&](const Landmark& it) { return it.active && it.seen_ns == now_ns; });
  };
  const std::ptrdiff_t room = settings.max_landmarks - in_view();
  const bool starved = in_view() < settings.min_landmarks;
  const bool checked = trust_frames && settings.triangulation;
  const double limit_rad =
      settings.reprojection_sigmas > 0 ? settings.reprojection_sigmas * landmarks.noise_rad() : 2;

  std::vector<Choice> sound;
  std::vector<Choice> flat;
  for (Landmark& landmark : landmarks.all()) {
    const bool due = !checked || starved ||
                     std::ssize(landmark.glimpses) >= settings.min_observations ||
                     now_ns - landmark.seen_ns > settings.timeout_ns;
    if (landmark.active || landmark.glimpses.size() < 2 || !due) continue;
    const bool has_parallax =
        trust_frames && landmark.parallax_rad(viewpoints) >= landmarks.settings().min_parallax_rad;
    if (checked && !has_parallax && !(starved && settings.hover_fallback)) continue;

    const Triangulation rays(landmark, viewpoints, landmarks.p_imu_camera_m());
    double inverse_depth = checked && settings.ransac ? rays.consensus(limit_rad)
                                                      : rays.fit([](std::size_t) { return true; });
    if (checked && !verify(landmark, rays, inverse_depth, has_parallax, settings, limit_rad)) {
      landmark.glimpses.clear();  // if its track goes on, it starts again
      continue;
    }
    if (!has_parallax || inverse_depth <= 0) inverse_depth = landmarks.nominal_inverse_depth();
    (has_parallax || !checked ? sound : flat)
        .push_back(with_range({&landmark, inverse_depth, rays.condition_number()}, has_parallax));
  }

  std::ptrdiff_t count = room;
  if (checked && !starved) count = std::min<std::ptrdiff_t>(count, settings.max_new);
  if (checked && std::ssize(sound) > settings.min_landmarks)
    count = std::min(count, std::lround(settings.best_share * static_cast<double>(sound.size())));
  admit(sound, count);
  admit(flat, (2 * std::ptrdiff_t{settings.min_landmarks}) - in_view());
  std::erase_if(landmarks.all(), [](const Landmark& it) { return it.glimpses.empty(); });
}

}  // namespace tb::smoother
