#include "tracker.hpp"

#include <bit>
#include <opencv2/imgproc.hpp>
#include <opencv2/video/tracking.hpp>
#include <tb/lens.hpp>

#include "corners.hpp"
#include "epipolar.hpp"

namespace tb::vision {
namespace {

/// Between detection frames. The checks need some parallax, but not a wholly new view.
constexpr int kFewestFrames = 4;
constexpr int kMostFrames = 20;
constexpr int kOrbPatchPx = 17;

}  // namespace

Tracker::Tracker(const Settings& settings)
    : settings_(settings),
      enhancer_(settings),
      orb_(cv::ORB::create(0, 2, 1, 0, 0, 2, cv::ORB::FAST_SCORE, kOrbPatchPx)) {}

void Tracker::prepare(const cv::Mat& grey) {
  enhancer_.apply(grey);
  std::swap(pyramid_, last_pyramid_);
  cv::pyrDown(enhanced(), half_);
  cv::buildOpticalFlowPyramid(settings_.align ? half_ : enhanced(), pyramid_,
                              {settings_.window_px, settings_.window_px},
                              settings_.levels - (settings_.align ? 1 : 0), true,
                              cv::BORDER_REFLECT_101, cv::BORDER_CONSTANT, false);
}

std::vector<cv::Point2f> Tracker::positions() const {
  std::vector<cv::Point2f> all_px(features_.size());
  std::ranges::transform(features_, all_px.begin(), &Followed::at_px);
  return all_px;
}

/// Where a camera with no distortion would see it.
std::optional<cv::Point2f> Tracker::ideal(cv::Point2f at_px) const {
  if (!camera_) return at_px;
  const auto ray = bearing_of(*camera_, at_px.x, at_px.y);
  if (!ray || (*ray)[2] < 0.3) return std::nullopt;
  return cv::Point2d((*ray)[0], (*ray)[1]) * (camera_->focal_px[0] / (*ray)[2]);
}

/// KLT, from where each feature would be after `ahead_s` at its last velocity. If patches will
/// refine the result, it stops at half size.
std::vector<std::optional<cv::Point2f>> Tracker::flow(float ahead_s) const {
  const float scale = settings_.align ? 0.5F : 1;
  std::vector<cv::Point2f> before_px;
  std::vector<cv::Point2f> after_px;
  for (const Followed& it : features_) {
    before_px.push_back(scale * it.at_px);
    after_px.push_back(scale * (it.at_px + (ahead_s * it.velocity_pxps)));
  }
  std::vector<std::uint8_t> found;
  std::vector<float> errors;
  cv::calcOpticalFlowPyrLK(
      last_pyramid_, pyramid_, before_px, after_px, found, errors,
      {settings_.window_px, settings_.window_px}, settings_.levels,
      {cv::TermCriteria::COUNT | cv::TermCriteria::EPS, 15, settings_.align ? 0.1 : 0.01},
      cv::OPTFLOW_USE_INITIAL_FLOW | cv::OPTFLOW_LK_GET_MIN_EIGENVALS);
  std::vector<std::optional<cv::Point2f>> results(found.size());
  for (std::size_t i = 0; i < found.size(); ++i) {
    if (found[i] != 0) results[i] = after_px[i] / scale;
  }
  return results;
}

/// Refines where optical flow put a feature. False if it is lost.
bool Tracker::settle(Followed& feature, cv::Point2f& at_px) const {
  if (feature.patch) {
    if (!feature.patch->align(enhancer_.linear(), settings_.min_correlation, at_px)) return false;
    if (feature.patch->is_worn()) {
      if (const auto fresh = Patch::cut(enhancer_.linear(), at_px, settings_.patch_px))
        *feature.patch = *fresh;
    }
  }
  const cv::Rect2f inside(cv::Point(4, 4), cv::Point(enhanced().size()) - cv::Point(5, 5));
  return inside.contains(at_px) && (mask_.empty() || mask_(at_px) != 0);
}

void Tracker::follow(double dt_s, TrackingQuality& quality) {
  ++frames_since_detection_;
  if (features_.empty()) return;
  const auto step_s = static_cast<float>(std::max(dt_s, 1e-6));
  auto found_px = flow(settings_.predict ? step_s : 0);
  std::vector<Followed> kept;
  const auto take_found = [&] {
    for (std::size_t i = 0; i < features_.size(); ++i) {
      Followed& feature = features_[i];
      if (!found_px[i] || !settle(feature, *found_px[i])) continue;
      feature.velocity_pxps = (*found_px[i] - feature.at_px) / step_s;
      feature.at_px = *found_px[i];
      ++feature.age_frames;
      kept.push_back(std::move(feature));
      features_[i].id = -1;
    }
    std::erase_if(features_, [](const Followed& it) { return it.id < 0; });
  };
  take_found();
  if (settings_.predict && features_.size() > kept.size()) {  // the motion may have stopped
    found_px = flow(0);
    take_found();
    std::ranges::sort(kept, {}, &Followed::id);
  }
  quality.lost = features_.size();
  features_ = std::move(kept);

  if (settings_.orb_check) {
    describe(0);
    quality.refused_orb = std::erase_if(features_, [this](const Followed& it) {
      return cv::norm(it.descriptor, it.reference, cv::NORM_HAMMING) > settings_.orb_distance;
    });
  }
  if (settings_.epipolar_check) quality.refused_epipolar = check_geometry();
  if (settings_.bins) thin_out();
}

/// At half size, which costs a quarter as much and leaves the fixed pattern out. They are upright,
/// since the view turns little between detection frames.
void Tracker::describe(std::size_t first) {
  std::vector<cv::KeyPoint> points;
  for (std::size_t i = first; i < features_.size(); ++i)
    points.emplace_back(features_[i].at_px / 2, kOrbPatchPx, 0, 0, 0, static_cast<int>(i));
  if (points.empty()) return;
  cv::Mat descriptors;
  orb_->compute(half_, points, descriptors);
  for (int row = 0; row < descriptors.rows; ++row)
    features_[points[row].class_id].descriptor = Followed::Descriptor(descriptors.ptr(row));
}

std::uint32_t Tracker::check_geometry() {
  std::vector<Followed*> checked;
  std::vector<cv::Point2f> before_px;
  std::vector<cv::Point2f> after_px;
  for (Followed& feature : features_) {
    feature.is_outlier = false;
    const auto now_px = ideal(feature.at_px);
    if (!feature.reference_ideal_px || !now_px) continue;
    checked.push_back(&feature);
    before_px.push_back(*feature.reference_ideal_px);
    after_px.push_back(*now_px);
  }
  const std::vector<bool> inliers = epipolar_inliers(before_px, after_px, settings_.epipolar_px);
  for (std::size_t i = 0; i < checked.size(); ++i) {
    checked[i]->is_outlier = !inliers[i];
    checked[i]->strikes =
        ((checked[i]->strikes << 1) | (inliers[i] ? 0 : 1)) & ((1U << settings_.votes) - 1);
  }
  std::erase_if(features_, [this](const Followed& it) {
    return 2 * std::popcount(it.strikes) > settings_.votes;
  });
  return std::ranges::count(inliers, false);
}

/// The oldest of a crowded bin stay.
void Tracker::thin_out() {
  Bins bins(enhanced().size(), settings_.bin_px);
  std::erase_if(features_,
                [&](const Followed& it) { return ++bins[it.at_px] > settings_.per_bin; });
}

bool Tracker::is_detection_due() const {
  if (2 * features_.size() <= count_at_detection_ || frames_since_detection_ >= kMostFrames)
    return true;
  return frames_since_detection_ >= kFewestFrames &&
         static_cast<double>(features_.size()) < settings_.refill * settings_.features;
}

void Tracker::add(const std::vector<cv::Point2f>& corners, std::size_t most) {
  const auto known = std::ssize(features_);
  for (const cv::Point2f& at_px : corners) {
    if (features_.size() >= most) break;
    Followed feature{.id = next_id_, .at_px = at_px};
    const auto patch = Patch::cut(enhancer_.linear(), at_px, settings_.patch_px);
    // A corner of the fixed pattern would stand still, and pass for a hover.
    if (!patch || patch->contrast() < settings_.min_contrast * enhancer_.noise()) continue;
    if (settings_.align) feature.patch = std::make_unique<Patch>(*patch);
    if (known > 0) {
      feature.velocity_pxps =
          std::ranges::min_element(features_.begin(), features_.begin() + known, {},
                                   [&](const Followed& it) { return cv::norm(it.at_px - at_px); })
              ->velocity_pxps;
    }
    features_.push_back(std::move(feature));
    ++next_id_;
  }
}

void Tracker::replenish() {
  const cv::Rect whole({}, enhanced().size());
  const bool is_due = is_detection_due();
  if (is_due) {
    // With a new reference, one that has slipped would pass from here on.
    std::erase_if(features_, [](const Followed& it) { return it.is_outlier; });
  }
  const std::size_t known = features_.size();
  if (is_due && std::cmp_less(known, settings_.features)) {
    add(find_corners(enhanced(), mask_, whole, positions(), false, settings_), settings_.features);
  }
  const cv::Point2d middle_px = camera_ ? cv::Point2d(camera_->centre_px[0], camera_->centre_px[1])
                                        : cv::Point2d(whole.br()) / 2;
  const cv::Point2d half_px = cv::Point2d(whole.br()) * (settings_.centre_share / 2);
  const cv::Rect centre(cv::Point(middle_px - half_px), cv::Point(middle_px + half_px));
  if (settings_.centre_feature && std::ranges::none_of(features_, [&](const Followed& it) {
        return centre.contains(it.at_px);
      }))
    add(find_corners(enhanced(), mask_, centre, positions(), true, settings_),
        features_.size() + 1);

  if (settings_.orb_check) describe(known);
  for (std::size_t i = is_due ? 0 : known; i < features_.size(); ++i) {
    features_[i].reference = features_[i].descriptor;
    if (is_due) features_[i].reference_ideal_px = ideal(features_[i].at_px);
  }
  if (is_due) {
    frames_since_detection_ = 0;
    count_at_detection_ = features_.size();
  }
}

}  // namespace tb::vision
