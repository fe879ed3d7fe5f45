#include "twin_agreement.hpp"

#include <utility>

namespace tb {
namespace {

constexpr double kSmoothingS = 0.2;
constexpr double kLearningS = 20;
constexpr double kWarmUpS = 2;
constexpr double kStaleS = 0.25;

}  // namespace

void TwinAgreement::add(std::uint64_t sensor, Time time_ns, const Triple& reading) {
  sensors_ |= sensor;
  Twin& twin = twins_[sensor];
  const double dt_s = to_seconds(time_ns - std::exchange(twin.time_ns, time_ns));
  if (dt_s > kStaleS) twin.first_ns = time_ns;
  const double weight = 1 - std::exp(-dt_s / kSmoothingS);
  double square = 0;
  for (std::size_t i = 0; i < 3; ++i) {
    twin.smooth[i] += weight * (reading[i] - twin.smooth[i]);
    square += (reading[i] - twin.smooth[i]) * (reading[i] - twin.smooth[i]);
  }
  twin.variance += weight * (square - twin.variance);

  const Twin& first = twins_.begin()->second;
  twin.ratio = 0;
  if (&twin == &first || to_seconds(time_ns - first.time_ns) > kStaleS) return;
  const auto length = [](const Triple& v) { return std::hypot(v[0], v[1], v[2]); };
  // The quieter of the two, so that a fault does not raise its own limit.
  activity_ =
      std::max(std::min(length(twin.smooth), length(first.smooth)), activity_ * (1 - weight));
  Triple gap{};
  for (std::size_t i = 0; i < 3; ++i) gap[i] = twin.smooth[i] - first.smooth[i] - twin.offset[i];
  const double age_s = to_seconds(time_ns - std::max(twin.first_ns, first.first_ns));
  if (age_s > kWarmUpS)
    twin.ratio =
        length(gap) / (limit_ + (scale_error_ * activity_) +
                       (vibration_share_ * std::sqrt(std::min(twin.variance, first.variance))));
  if (twin.ratio > 1) return;
  for (std::size_t i = 0; i < 3; ++i)
    twin.offset[i] += gap[i] * std::min(dt_s / std::min(age_s + dt_s, kLearningS), 1.0);
}

double TwinAgreement::ratio() const {
  double largest = 0;
  for (const auto& [sensor, twin] : twins_) largest = std::max(largest, twin.ratio);
  return largest;
}

}  // namespace tb
