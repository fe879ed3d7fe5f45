#include "tracker.hpp"

#include <numbers>

#include "edge_fit.hpp"

namespace tb::horizon {
namespace {

constexpr double kAngleStepRad = 0.035;
constexpr double kDistanceStepPx = 2;
constexpr std::size_t kBandSteps = 2;
constexpr std::size_t kProposals = 4;
constexpr double kLeastSideShare = 0.02;
// Below this spread, in grey levels, a frame is blank: black, white, or inside a cloud.
constexpr double kLeastSpread = 3;

struct Scored {
  Line line;
  double score;
};

/// The share of the picture's variance that splitting it there explains.
double separability(const Moments& sky, const Moments& whole) {
  const Moments ground = whole - sky;
  return sky.count * ground.count * std::pow(sky.mean() - ground.mean(), 2) /
         (whole.count * whole.count * whole.variance());
}

/// The step across line `i`, against the scatter in the bands on either side.
double step_score(const std::vector<Moments>& skies, std::size_t i, const Moments& whole) {
  if (i < kBandSteps || i + kBandSteps >= skies.size()) return 0;
  const Moments above = skies[i] - skies[i - kBandSteps];
  const Moments below = skies[i + kBandSteps] - skies[i];
  if (above.count < 20 || below.count < 20) return 0;
  const double step = above.mean() - below.mean();
  return std::max(step, -0.5 * step) * std::sqrt(std::min(above.count, below.count)) *
         (0.2 + separability(skies[i], whole)) /
         (std::sqrt(above.variance() + below.variance()) + 10);
}

bool is_beside(const Line& a, const Line& b) {
  return std::abs(a.angle_rad - b.angle_rad) < 3.5 * kAngleStepRad &&
         std::abs(a.distance_px - b.distance_px) < 3.5 * kDistanceStepPx;
}

/// Fits the best few that differ. If two then fit about as well, it is no time to guess.
std::optional<Sighting> best_fit(const Picture& picture, std::vector<Scored> scored) {
  std::vector<Sighting> fits;
  for (std::size_t i = 0; i < kProposals && !scored.empty(); ++i) {
    const Scored best = std::ranges::max(scored, {}, &Scored::score);
    std::erase_if(scored, [&](const Scored& it) {
      return is_beside(it.line, best.line) || it.score < 0.4 * best.score;
    });
    if (auto fit = fit_edge(picture, best.line)) {
      const Moments sky = picture.sky_of(fit->line);
      if (sky.count == 0 || sky.count == picture.whole().count) continue;
      fit->merit *= 0.2 + separability(sky, picture.whole());
      fits.push_back(*fit);
    }
  }
  if (fits.empty()) return {};
  const Sighting best = std::ranges::max(fits, {}, &Sighting::merit);
  const bool rivalled = std::ranges::any_of(fits, [&](const Sighting& it) {
    return it.merit > 0.8 * best.merit && !is_beside(it.line, best.line);
  });
  return rivalled ? std::nullopt : std::optional(best);
}

}  // namespace

std::optional<Sighting> Tracker::track(const Picture& picture) {
  candidates_.clear();
  std::optional<Sighting> found;
  if (picture.whole().variance() > kLeastSpread * kLeastSpread) {
    found = search(picture, last_);
    if (!found && last_) found = search(picture, {});
  }
  last_ = found ? std::optional(found->line) : std::nullopt;
  return found;
}

std::optional<Sighting> Tracker::search(const Picture& picture, const std::optional<Line>& near) {
  // With nothing to go by, the sky is taken to be on the upper side.
  const Line middle = near.value_or(Line{});
  const auto turns = static_cast<int>((near ? turn_rad_ : std::numbers::pi / 2) / kAngleStepRad);
  const Moments& whole = picture.whole();
  std::vector<Scored> scored;
  std::vector<Moments> skies;
  for (int turn = -turns; turn <= turns; ++turn) {
    const double angle_rad = middle.angle_rad + (turn * kAngleStepRad);
    const double reach_px = near ? shift_share_ * picture.height() : picture.reach_px(angle_rad);
    const int shifts = static_cast<int>(reach_px / kDistanceStepPx) + static_cast<int>(kBandSteps);
    const std::size_t first = candidates_.size();
    skies.clear();
    for (int shift = -shifts; shift <= shifts; ++shift) {
      skies.push_back(picture.sky_of(candidates_.emplace_back(
          Line{angle_rad, middle.distance_px + (shift * kDistanceStepPx)})));
    }
    for (std::size_t i = 0; i < skies.size(); ++i) {
      const Moments ground = whole - skies[i];
      if (std::min(skies[i].count, ground.count) < kLeastSideShare * whole.count) continue;
      const double score = papers_method_ ? 1 / (skies[i].variance() + ground.variance())
                                          : step_score(skies, i, whole);
      if (score > 0) scored.push_back({candidates_[first + i], score});
    }
  }
  if (scored.empty()) return {};
  if (!papers_method_) return best_fit(picture, std::move(scored));
  return Sighting{std::ranges::max(scored, {}, &Scored::score).line, kAngleStepRad / 2,
                  kDistanceStepPx / 2};
}

}  // namespace tb::horizon
