#include "adaptive_noise.hpp"

#include <utility>

namespace tb::eskf {
namespace {

// A sigma grows by at most a factor of e in this time, so a fault is found before it is learned.
constexpr double kMemoryS = 20;
constexpr double kWarmUpS = 5;
constexpr std::uint32_t kMostOutliers = 3;
// Over longer spans the residual shows the IMU's errors as much as the sensor's.
constexpr double kLongestSpanS = 1.1;
constexpr double kMedianOfDifference = 0.954;  // of two unit normals
constexpr double kLeastSigma = 0.25;
// In variance. The trackers themselves scatter by this much.
constexpr double kDeadBand = 2;
// An error that wanders more than this allows is a drift, and is for the detectors to judge.
constexpr double kMostForCorrelation = 3;
// Beyond this a sensor has failed.
constexpr double kLargestFactor = 4;

void track_median(float& sigma, double difference, double step) {
  const bool above = std::abs(difference) > kMedianOfDifference * sigma;
  sigma = static_cast<float>(
      std::clamp(above ? sigma * (1 + step) : sigma / (1 + step), kLeastSigma, 2 * kLargestFactor));
}

double factor_of(double near_variance, double far_variance) {
  if (near_variance <= 0) return 1;
  const double ratio = std::max(far_variance / near_variance, 1.0);
  const double variance =
      near_variance * std::clamp(ratio * ((2 * ratio) - 1) / kDeadBand, 1.0, kMostForCorrelation);
  // A ramp joins 1, at the edge of the dead band, to the full value at twice that.
  const double ramp = 1 + ((variance - kDeadBand) * (2 - (1 / kDeadBand)));
  return std::clamp(std::sqrt(std::max(std::min(variance, ramp), 1.0)), 1.0, kLargestFactor);
}

}  // namespace

void AdaptiveNoise::apply(tb_residual& residual) const {
  for (std::size_t i = 0; i < residual.rows; ++i) {
    if (rows_[i].now.factor == 1 || rows_[i].axes != residual.axes[i]) continue;
    for (std::size_t j = 0; j < residual.rows; ++j) {
      residual.noise[i][j] *= rows_[i].now.factor;
      residual.noise[j][i] *= rows_[i].now.factor;
    }
  }
}

void AdaptiveNoise::learn(Time time_ns, const tb_residual& residual,
                          std::span<const double> variances, bool healthy) {
  const double dt_s = to_seconds(time_ns - std::exchange(last_ns_, time_ns));
  unhealthy_ = healthy ? 0 : unhealthy_ + 1;
  if (unhealthy_ > kMostOutliers && age_s_ >= kWarmUpS) fail(time_ns);
  const bool usable = (healthy && to_seconds(time_ns - failed_ns_) > kMemoryS) || age_s_ < kWarmUpS;
  if (!usable || dt_s > kLongestSpanS) unbroken_ = 0;
  if (!usable) return;
  if (unbroken_ > 0) {
    age_s_ += dt_s;
    ++count_;
  }
  // The first samples settle it quickly, as they would a mean.
  const double step = std::max(dt_s / kMemoryS, age_s_ < kWarmUpS ? 1.5 / (count_ + 5) : 0);
  for (std::size_t i = 0; i < residual.rows; ++i) {
    Row& row = rows_[i];
    if (row.axes != residual.axes[i]) row = {.axes = residual.axes[i]};
    const double stated_variance = residual.noise[i][i] / (row.now.factor * row.now.factor);
    if (!(stated_variance > 0)) continue;
    const double z = residual.residual[i] / std::sqrt(stated_variance);
    if (unbroken_ > 0) {
      track_median(row.now.near_sigma, z - row.past.front(), step);
      if (unbroken_ >= kLag && kLag * dt_s <= kLongestSpanS)
        track_median(row.now.far_sigma, z - row.past.back(), step);
      const double predicted = (variances[i] - residual.noise[i][i]) / stated_variance;
      row.now.factor =
          static_cast<float>(factor_of((row.now.near_sigma * row.now.near_sigma) - predicted,
                                       (row.now.far_sigma * row.now.far_sigma) - predicted));
    }
    std::shift_right(row.past.begin(), row.past.end(), 1);
    row.past.front() = static_cast<float>(z);
  }
  ++unbroken_;
  if (age_s_ >= kWarmUpS && age_s_ - kept_s_ < kMemoryS) return;
  kept_s_ = age_s_;
  for (Row& row : rows_) {
    row.older = age_s_ < kWarmUpS ? row.now : row.old;
    row.old = row.now;
  }
}

/// What was learned just before a fault showed was its beginning. And a fault that comes and goes
/// must not be learned in its lulls.
void AdaptiveNoise::fail(Time time_ns) {
  failed_ns_ = time_ns;
  for (Row& row : rows_) row.now = row.old = row.older;
}

std::pair<Axes, double> AdaptiveNoise::worst() const {
  const Row& row =
      *std::ranges::max_element(rows_, {}, [](const Row& it) { return it.now.factor; });
  return {row.axes, row.now.factor};
}

}  // namespace tb::eskf
