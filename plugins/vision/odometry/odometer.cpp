#include "odometer.hpp"

#include "scale.hpp"

namespace tb::vision {
namespace {

constexpr int kIterations = 4;
// Level ground seen twice has a second solution, with another turn. Until the map has this many
// frames, a first fit holds the gyro's turn, and so starts the real fit near the right one.
constexpr int kYoungFrames = 5;
constexpr double kOutlierSigmas = 4;
constexpr double kKeyframeOverlap = 0.7;
constexpr double kLongestStepS = 1.5;
constexpr double kScaleCauchySigmas = 2;
// A map has collapsed if, in this many frames in a row, the range is this many times the distance
// of three quarters of its landmarks. One that was begun with no parallax can, at take-off.
constexpr int kCollapsedFrames = 3;
constexpr double kCollapsedRatio = 2.5;
// It has burst if its median distance grows this many times in one frame.
constexpr double kBurstRatio = 10;

Triple sigmas(const Matrix3& turn, const Matrix3& covariance, double factor) {
  return triple(factor * (turn * covariance * turn.transpose()).diagonal().cwiseAbs().cwiseSqrt());
}

}  // namespace

OdometryStep Odometer::take(const FeatureFrame& frame, const Quaternion& q_before_now) {
  const auto features = elements<Feature>(frame.features);
  View view{.time_ns = frame.time_ns, .features = {features.begin(), features.end()}};
  OdometryStep step{frame.time_ns};
  has_range_ |= frame.scene_range_m > 0;
  if (bundle_.views.empty()) {
    restart(std::move(view), frame);
    return step;
  }
  const Matrix3 R_imu_camera = quaternion(frame.q_imu_camera).matrix();
  const Vector3 arm_m = vector(frame.p_imu_camera_m);
  const View& last = bundle_.views.back();
  step.span_s = to_seconds(frame.time_ns - last.time_ns);
  Matrix3 turn = R_imu_camera.transpose() * q_before_now * R_imu_camera;
  Vector3 move_m = step.span_s * v_camera_mps_;
  view.R_map_camera = last.R_map_camera * turn;
  view.p_map_camera_m = last.p_map_camera_m + last.R_map_camera * move_m;
  bundle_.views.push_back(view);

  Bundle::Covariance covariance;
  if (step.span_s < kLongestStepS && track(frame, step, covariance)) {
    const double nearness_before_per_m = usual_nearness_per_m_;
    keep_to_scale(frame, step);
    const View& now = bundle_.views.back();
    const View& before = bundle_.views.end()[-2];
    turn = before.R_map_camera.transpose() * now.R_map_camera;
    move_m = before.R_map_camera.transpose() * (now.p_map_camera_m - before.p_map_camera_m);
    const Matrix3 R_imu_map = R_imu_camera * before.R_map_camera.transpose();
    const double fit = step.misfit_rad / frame.noise_rad;
    step.position_sigma_m = sigmas(R_imu_map, covariance.topLeftCorner<3, 3>(),
                                   fit * nearness_before_per_m / usual_nearness_per_m_);
    step.attitude_sigma_rad = sigmas(R_imu_map, covariance.bottomRightCorner<3, 3>(), fit);
    step.depth_m = 1 / usual_nearness_per_m_;
    step.map_age_s = to_seconds(frame.time_ns - since_ns_);
    step.tracked = 1;
    thin_views();
  } else {
    restart(std::move(view), frame);
  }
  v_camera_mps_ = turn.transpose() * move_m / step.span_s;
  const Quaternion q_imu(R_imu_camera * turn * R_imu_camera.transpose());
  step.q_before_now = xyzw(q_imu.normalized());
  step.p_before_now_m = triple(R_imu_camera * move_m + arm_m - q_imu * arm_m);
  return step;
}

void Odometer::restart(View view, const FeatureFrame& frame) {
  if (frame.scene_range_m > 0) usual_nearness_per_m_ = 1 / frame.scene_range_m;
  bundle_ = {{std::move(view)}, {}};
  add_landmarks();
  scale_variance_ = 1;
  since_ns_ = frame.time_ns;
  young_frames_ = kYoungFrames;
  collapsed_frames_ = 0;
}

/// A new landmark starts at the depth of the nearest old one in the image.
void Odometer::add_landmarks() {
  const View& view = bundle_.views.back();
  std::vector<const Feature*> known;
  for (const Feature& feature : view.features) {
    if (bundle_.landmarks.contains(feature.id)) known.push_back(&feature);
  }
  for (const Feature& feature : view.features) {
    if (bundle_.landmarks.contains(feature.id)) continue;
    const auto nearest = std::ranges::max_element(known, {}, [&](const Feature* other) {
      return vector(other->bearing_camera).dot(vector(feature.bearing_camera));
    });
    bundle_.landmarks[feature.id].nearness_per_m =
        known.empty() ? usual_nearness_per_m_ : bundle_.landmarks[(*nearest)->id].nearness_per_m;
  }
}

bool Odometer::track(const FeatureFrame& frame, OdometryStep& step,
                     Bundle::Covariance& covariance) {
  const double noise_rad = frame.noise_rad;
  const View& view = bundle_.views.back();
  std::vector<std::int64_t> carried;
  for (const Feature& feature : view.features) {
    if (bundle_.landmarks.contains(feature.id)) carried.push_back(feature.id);
  }
  if (std::ssize(carried) < settings_.least_features) return false;
  const auto known = static_cast<double>(bundle_.views.end()[-2].features.size());
  if (young_frames_ > 0) {
    --young_frames_;
    bundle_.adjust(3 * noise_rad, usual_nearness_per_m_, 2 * kIterations, false);
  } else {
    // Widely at first, since the guess may be many pixels off.
    bundle_.adjust(5 * noise_rad, usual_nearness_per_m_, 1, false);
  }
  covariance = bundle_.adjust(noise_rad, usual_nearness_per_m_, kIterations, true);

  std::vector<double> nearnesses_per_m;
  double squares_rad2 = 0;
  for (const std::int64_t id : carried) {
    const Landmark& landmark = bundle_.landmarks[id];
    if (landmark.misfit_rad < kOutlierSigmas * noise_rad) {
      squares_rad2 += landmark.misfit_rad * landmark.misfit_rad;
      nearnesses_per_m.push_back(landmark.nearness_per_m * bundle_.nearness_ratio(id, view));
      continue;
    }
    // A track that has slipped starts afresh from here.
    for (std::size_t i = 0; i + 1 < bundle_.views.size(); ++i)
      std::erase_if(bundle_.views[i].features, [&](const Feature& it) { return it.id == id; });
    bundle_.landmarks.erase(id);
  }
  const auto inliers = std::ssize(nearnesses_per_m);
  if (inliers < settings_.least_features || 2 * inliers < std::ssize(carried) ||
      !covariance.allFinite()) {
    return false;
  }
  std::ranges::sort(nearnesses_per_m);
  if (!is_plausible(nearnesses_per_m, frame.scene_range_m)) return false;
  step.inliers = static_cast<double>(inliers);
  step.kept_share = step.inliers / known;
  step.misfit_rad = std::sqrt(squares_rad2 / (2 * step.inliers));
  usual_nearness_per_m_ = nearnesses_per_m[inliers / 2];
  add_landmarks();
  return true;
}

/// The scale's filter would take the ranges of such a map for outliers, and never mend it.
bool Odometer::is_plausible(const std::vector<double>& rising_per_m, double range_m) {
  const bool too_near = range_m * rising_per_m[rising_per_m.size() / 4] > kCollapsedRatio;
  collapsed_frames_ = too_near ? collapsed_frames_ + 1 : 0;
  return collapsed_frames_ < kCollapsedFrames &&
         kBurstRatio * rising_per_m[rising_per_m.size() / 2] > usual_nearness_per_m_;
}

/// A Kalman filter on the logarithm of the scale, which few features let drift faster.
void Odometer::keep_to_scale(const FeatureFrame& frame, OdometryStep& step) {
  scale_variance_ += std::pow(settings_.scale_drift, 2) * step.span_s * 100 / step.inliers;
  const auto miss = frame.scene_range_m > 0
                        ? compare_with_range(bundle_, settings_.beam_camera, frame.scene_range_m,
                                             settings_.range_sigma_m)
                        : std::nullopt;
  if (miss) {
    const double surprise =
        std::pow(miss->log_ratio / kScaleCauchySigmas, 2) / (scale_variance_ + miss->variance);
    const double gain = scale_variance_ / (scale_variance_ + (miss->variance * (1 + surprise)));
    const double factor = std::exp(gain * miss->log_ratio);
    bundle_.rescale(factor);
    usual_nearness_per_m_ /= factor;
    scale_variance_ *= 1 - gain;
    step.scale_miss = miss->log_ratio;
  }
  if (has_range_) step.scale_sigma = std::sqrt(scale_variance_);
}

/// The view before the newest stays as a keyframe if it adds parallax or features.
void Odometer::thin_views() {
  const std::size_t count = bundle_.views.size();
  if (count < 3) return;
  const View& candidate = bundle_.views[count - 2];
  const View& keyframe = bundle_.views[count - 3];
  const auto shared = std::ranges::count_if(
      candidate.features, [&](const Feature& it) { return keyframe.find(it.id) != nullptr; });
  const double parallax_rad =
      usual_nearness_per_m_ * (candidate.p_map_camera_m - keyframe.p_map_camera_m).norm();
  const bool overlaps = static_cast<double>(shared) >
                        kKeyframeOverlap * static_cast<double>(candidate.features.size());
  if (overlaps && parallax_rad < settings_.parallax_rad) {
    bundle_.remove_view(count - 2);
  } else if (std::cmp_greater(count - 1, settings_.keyframes)) {
    bundle_.remove_view(0);
  }
}

}  // namespace tb::vision
