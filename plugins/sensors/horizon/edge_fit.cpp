#include "edge_fit.hpp"

namespace tb::horizon {
namespace {

constexpr double kSpacingPx = 4;
constexpr int kReachPx = 6;
constexpr int kHazePx = 6;
constexpr double kFallShare = 0.2;
constexpr double kInlierPx = 3;
constexpr double kLeastInlierShare = 0.65;
constexpr double kLeastLengthShare = 0.35;
constexpr double kLeastStepInScatters = 0.7;
constexpr double kLeastStep = 4;  // in grey levels

/// Along the guess and across it, from its foot.
struct EdgePoint {
  double along_px;
  double across_px;
  double step;
};

/// At the steepest fall from sky to ground, or rise if `sign` is -1.
std::optional<EdgePoint> edge_at(const Picture& picture, const Line& guess, double along_px,
                                 double sign) {
  const double sine = std::sin(guess.angle_rad);
  const double cosine = std::cos(guess.angle_rad);
  const auto sample = [&](double out_px) {
    return picture.at((out_px * sine) + (along_px * cosine), (out_px * cosine) - (along_px * sine));
  };
  std::array<double, (2 * kReachPx) + 3> profile{};
  for (std::size_t i = 0; i < profile.size(); ++i) {
    profile[i] = sample(guess.distance_px + static_cast<double>(i) - kReachPx - 1);
  }
  if (std::isnan(profile[kReachPx - 1] + profile[kReachPx + 3])) return {};
  const auto step = [&](std::size_t i) {
    return std::fmax(sign * (profile[i - 1] - profile[i + 1]), 0);
  };
  std::size_t best = 2;
  for (std::size_t i = 3; i + 2 < profile.size(); ++i) best = step(i) > step(best) ? i : best;

  // Far ground fades into the haze, so the skyline is where the fall begins, not where it is
  // steepest.
  const double out_px = guess.distance_px + static_cast<double>(best) - kReachPx - 1;
  const auto height = [&](int up) { return sign * sample(out_px - up); };
  double sky = height(0);
  for (int up = 1; up <= kHazePx; ++up) sky = std::fmax(sky, height(up));
  const double level = sky - (kFallShare * (sky - std::fmin(height(-1), height(-2))));
  int up = -1;
  while (up < kHazePx && height(up + 1) < level) ++up;
  const double rest =
      std::fmin(std::fmax((level - height(up)) / (height(up + 1) - height(up)), 0), 1);
  return EdgePoint{along_px, out_px - guess.distance_px - up - rest, step(best)};
}

/// across = offset + slope along
struct Regression {
  double offset_px = 0;
  double slope = 0;
  double weight = 0;
  double centre_px = 0;
  double spread_px2 = 0;

  [[nodiscard]] double miss_px(const EdgePoint& point) const {
    return point.across_px - offset_px - (slope * point.along_px);
  }
};

/// One step of least squares in which points far from the last fit count little.
Regression refit(const std::vector<EdgePoint>& points, const Regression& last, double scale_px) {
  Regression fit;
  double mean_px = 0;
  double product_px2 = 0;
  for (const EdgePoint& point : points) {
    const double weight = 1 / std::pow(1 + std::pow(last.miss_px(point) / scale_px, 2), 2);
    const double from_centre_px = point.along_px - fit.centre_px;
    fit.weight += weight;
    fit.centre_px += from_centre_px * weight / fit.weight;
    mean_px += (point.across_px - mean_px) * weight / fit.weight;
    fit.spread_px2 += weight * from_centre_px * (point.along_px - fit.centre_px);
    product_px2 += weight * from_centre_px * (point.across_px - mean_px);
  }
  fit.slope = product_px2 / fit.spread_px2;
  fit.offset_px = mean_px - (fit.slope * fit.centre_px);
  return fit;
}

}  // namespace

std::optional<Sighting> fit_edge(const Picture& picture, const Line& guess) {
  const Moments at = picture.sky_of(guess);
  const Moments above = at - picture.sky_of({guess.angle_rad, guess.distance_px - 4});
  const Moments below = picture.sky_of({guess.angle_rad, guess.distance_px + 4}) - at;
  const double step = above.mean() - below.mean();
  const double sign = step >= 0 ? 1 : -1;
  // Rough ground has an edge somewhere near any line, but no step that stands out of its scatter.
  if (step * step <
      kLeastStepInScatters * kLeastStepInScatters * (above.variance() + below.variance()))
    return {};

  std::vector<EdgePoint> points;
  const auto most =
      static_cast<int>(std::hypot(picture.width(), picture.height()) / 2 / kSpacingPx);
  for (int i = -most; i <= most; ++i) {
    if (const auto point = edge_at(picture, guess, i * kSpacingPx, sign)) points.push_back(*point);
  }
  const auto count = static_cast<double>(points.size());
  if (count < 6 ||
      count * kSpacingPx < kLeastLengthShare * std::min(picture.width(), picture.height()))
    return {};

  Regression fit;
  for (const double scale_px : {8, 5, 4, 4}) fit = refit(points, fit, scale_px);
  double inliers = 0;
  double step_sum = 0;
  double square_sum_px2 = 0;
  for (const EdgePoint& point : points) {
    if (std::abs(fit.miss_px(point)) > kInlierPx || point.step < kLeastStep) continue;
    ++inliers;
    step_sum += point.step;
    square_sum_px2 += std::pow(fit.miss_px(point), 2);
  }
  if (inliers < kLeastInlierShare * count) return {};

  // Hills and lenses bend the edge smoothly, so neighbouring points count as only a few.
  const double sigma_px = std::sqrt(square_sum_px2 / inliers / 4);
  const double turn_rad = std::atan(fit.slope);
  return Sighting{
      {guess.angle_rad - turn_rad, (guess.distance_px + fit.offset_px) * std::cos(turn_rad)},
      sigma_px / std::sqrt(fit.spread_px2 / fit.weight),
      sigma_px,
      step_sum * (sign > 0 ? 1 : 0.5)};
}

}  // namespace tb::horizon
