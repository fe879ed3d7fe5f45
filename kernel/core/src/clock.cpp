#include "clock.hpp"

namespace tb::kernel {
namespace {

constexpr int kPulsesBeforeGating = 5;
constexpr int kOutliersThatMeanAStep = 3;
constexpr double kGateInScatters = 10;
constexpr double kLeastGateNs = 1e5;
constexpr double kLargestDrift = 0.01;

}  // namespace

void Clock::await_pulses(Time memory_ns) {
  memory_ns_ = memory_ns;
  known_ = false;
}

// Welford's update, with the epoch at the pulses' mean so that the doubles stay small.
void Clock::observe(const SyncPulse& pulse) {
  const auto error_ns = static_cast<double>(pulse.reference_ns - to_timeline(pulse.time_ns));
  if (pulses_ >= kPulsesBeforeGating &&
      std::abs(error_ns) > std::max(kGateInScatters * scatter_ns_, kLeastGateNs)) {
    if (++outliers_ < kOutliersThatMeanAStep) return;
    pulses_ = 0;
  }
  outliers_ = 0;
  known_ = true;

  if (pulses_++ == 0) {
    epoch_ns_ = last_pulse_ns_ = pulse.time_ns;
    offset_ns_ = pulse.reference_ns - pulse.time_ns;
    weight_ = 1;
    sum_xx_ = sum_xy_ = scatter_ns_ = 0;
    return;
  }
  scatter_ns_ += (std::abs(error_ns) - scatter_ns_) / std::min(pulses_ - 1, 20);
  const Time gap_ns = pulse.time_ns - last_pulse_ns_;
  last_pulse_ns_ = pulse.time_ns;
  const double kept = std::exp(-static_cast<double>(gap_ns) / static_cast<double>(memory_ns_));
  const auto x = static_cast<double>(pulse.time_ns - epoch_ns_);
  const auto y = static_cast<double>(pulse.reference_ns - pulse.time_ns - offset_ns_);
  weight_ = (kept * weight_) + 1;
  sum_xx_ = (kept * sum_xx_) + (x * x * (1 - (1 / weight_)));
  sum_xy_ = (kept * sum_xy_) + (x * y * (1 - (1 / weight_)));
  epoch_ns_ += std::llround(x / weight_);
  offset_ns_ += std::llround(y / weight_);
  if (sum_xx_ > 0) drift_ = std::clamp(sum_xy_ / sum_xx_, -kLargestDrift, kLargestDrift);
}

}  // namespace tb::kernel
