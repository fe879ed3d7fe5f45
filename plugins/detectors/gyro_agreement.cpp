#include "gyro_agreement.hpp"

#include <utility>

namespace tb {
namespace {

constexpr double kSmoothingS = 0.2;
constexpr double kLearningS = 20;
constexpr double kWarmUpS = 2;
constexpr double kStaleS = 0.25;

}  // namespace

void GyroAgreement::add(std::uint64_t sensor, Time time_ns, const Triple& rate_radps) {
  sensors_ |= sensor;
  Gyro& gyro = gyros_[sensor];
  const double dt_s = to_seconds(time_ns - std::exchange(gyro.time_ns, time_ns));
  if (dt_s > kStaleS) gyro.first_ns = time_ns;
  const double weight = 1 - std::exp(-dt_s / kSmoothingS);
  for (std::size_t i = 0; i < 3; ++i)
    gyro.smooth_radps[i] += weight * (rate_radps[i] - gyro.smooth_radps[i]);

  const Gyro& first = gyros_.begin()->second;
  gyro.ratio = 0;
  if (&gyro == &first || to_seconds(time_ns - first.time_ns) > kStaleS) return;
  const auto length = [](const Triple& v) { return std::hypot(v[0], v[1], v[2]); };
  // The quieter of the two, so that a fault does not raise its own limit.
  activity_radps_ = std::max(std::min(length(gyro.smooth_radps), length(first.smooth_radps)),
                             activity_radps_ * (1 - weight));
  Triple gap_radps{};
  for (std::size_t i = 0; i < 3; ++i)
    gap_radps[i] = gyro.smooth_radps[i] - first.smooth_radps[i] - gyro.offset_radps[i];
  const double age_s = to_seconds(time_ns - std::max(gyro.first_ns, first.first_ns));
  if (age_s > kWarmUpS)
    gyro.ratio = length(gap_radps) / (limit_radps_ + (scale_error_ * activity_radps_));
  if (gyro.ratio > 1) return;
  for (std::size_t i = 0; i < 3; ++i)
    gyro.offset_radps[i] += gap_radps[i] * std::min(dt_s / std::min(age_s + dt_s, kLearningS), 1.0);
}

double GyroAgreement::ratio() const {
  double largest = 0;
  for (const auto& [sensor, gyro] : gyros_) largest = std::max(largest, gyro.ratio);
  return largest;
}

}  // namespace tb
