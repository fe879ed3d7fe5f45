#include "prefilter.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <utility>

namespace tb {
namespace {

constexpr std::size_t kSamplesForRate = 32;
constexpr double kLeastGapPeriods = 2.5;  // anything shorter may be jitter
constexpr Time kLongestBridgeNs = 100'000'000;

/// From the mean step, which jitter hardly moves, with gaps left out.
double rate_hz(const std::vector<Imu>& samples) {
  std::vector<double> steps_s;
  for (std::size_t i = 1; i < samples.size(); ++i) {
    steps_s.push_back(to_seconds(samples[i].time_ns - samples[i - 1].time_ns));
  }
  std::ranges::sort(steps_s);
  const double gap_s = kLeastGapPeriods * steps_s[steps_s.size() * 3 / 4];
  std::erase_if(steps_s, [=](double step_s) { return step_s > gap_s; });
  return static_cast<double>(steps_s.size()) / std::accumulate(steps_s.begin(), steps_s.end(), 0.0);
}

}  // namespace

Prefilter::Prefilter(Setup& setup, std::function<void(const Imu&)> pass_on)
    : pass_on_(std::move(pass_on)),
      name_(setup.name()),
      order_(setup.integer("prefilter.order", 0, between(0, 12),
                           "Of a Chebyshev type II low-pass; 0 for none")),
      edge_hz_(setup.number("prefilter.stop_band", 50, between(1, 1e5, "Hz"),
                            "Where its stop band begins")),
      attenuation_db_(setup.number("prefilter.attenuation", 40, between(3, 120, "dB"),
                                   "Throughout its stop band")),
      input_hz_(setup.number("input_rate", 0, between(0, 1e5, "Hz"),
                             "For the prefilter and output_rate; 0 finds it from the samples")),
      output_hz_(setup.number("output_rate", 0, between(0, 1e5, "Hz"),
                              "Keep every nth sample, to come nearest to this; 0 keeps all")) {
  if (order_ > 0 && input_hz_ > 0 && 2 * edge_hz_ >= input_hz_) {
    setup.refuse("prefilter.stop_band", "must be below half of input_rate");
  }
}

void Prefilter::take(const Imu& imu) {
  double sum = 0;
  for (std::size_t i = 0; i < 3; ++i) sum += imu.gyro_radps[i] + imu.accel_mps2[i];
  // A recursive filter would never forget a NaN.
  if (!std::isfinite(sum) || imu.time_ns <= last_ns_) return;
  const Time step_ns = imu.time_ns - std::exchange(last_ns_, imu.time_ns);
  if (stride_ > 0) return process(imu, step_ns);

  held_.push_back(imu);
  if (input_hz_ == 0) {
    if (held_.size() < kSamplesForRate) return;
    input_hz_ = rate_hz(held_);
  }
  design();
  Time before_ns = kNever;
  for (const Imu& held : std::exchange(held_, {})) {
    process(held, held.time_ns - std::exchange(before_ns, held.time_ns));
  }
}

void Prefilter::design() {
  stride_ =
      output_hz_ > 0 ? static_cast<int>(std::clamp(0.5 + (input_hz_ / output_hz_), 1.0, 1e9)) : 1;
  if (order_ == 0) return;
  if (2 * edge_hz_ >= input_hz_) {
    throw BadInput(fmt::format(
        "its samples come at {:.4g} Hz, so sensor.{}.prefilter.stop_band must be below {:.4g} Hz",
        input_hz_, name_, input_hz_ / 2));
  }
  sections_ = design_chebyshev2(order_, edge_hz_ / input_hz_, attenuation_db_);
  memories_.resize(sections_.size());
  const double delay = group_delay(sections_);
  delay_ns_ = from_seconds(delay / input_hz_);
  warm_up_length_ = 1 + static_cast<int>(std::min(std::round(2 * delay), 1e9));
}

void Prefilter::process(const Imu& imu, Time step_ns) {
  if (const double periods = to_seconds(step_ns) * input_hz_; periods > kLeastGapPeriods) {
    if (step_ns > kLongestBridgeNs || warmed_ < warm_up_length_) warmed_ = 0;
    // The output stands in for what is missing, since any one input is mostly vibration.
    const Values held = output_;
    for (auto left = warmed_ > 0 ? std::lround(periods) - 1 : 0; left > 0; --left) filter(held);
  }
  const auto& [time_ns, gyro, accel] = imu;
  const Values values{gyro[0], gyro[1], gyro[2], accel[0], accel[1], accel[2]};
  if (warmed_ < warm_up_length_) {
    warm_up(values);
  } else {
    filter(values);
  }
  if (warmed_ < warm_up_length_ || skip_-- > 0) return;
  skip_ = stride_ - 1;
  const Values& y = output_;
  pass_on_({time_ns - delay_ns_, {y[0], y[1], y[2]}, {y[3], y[4], y[5]}});
}

/// A mean over twice the delay lags as the filter does, so the filter starts as if settled on it.
void Prefilter::warm_up(const Values& values) {
  if (warmed_++ == 0) {
    output_ = {};
    skip_ = warm_up_length_ - 1;  // the mean had no slope, and the filter needs a moment to find it
  }
  for (std::size_t i = 0; i < values.size(); ++i) {
    output_[i] += (values[i] - output_[i]) / warmed_;
    for (std::size_t k = 0; k < sections_.size(); ++k) {
      memories_[k].first[i] = (1 - sections_[k].b0) * output_[i];
      memories_[k].second[i] = (sections_[k].b2 - sections_[k].a2) * output_[i];
    }
  }
}

void Prefilter::filter(Values values) {
  for (std::size_t k = 0; k < sections_.size(); ++k) {
    const Section& s = sections_[k];
    auto& [first, second] = memories_[k];
    for (std::size_t i = 0; i < values.size(); ++i) {  // transposed direct form II
      const double in = values[i];
      values[i] = (s.b0 * in) + first[i];
      first[i] = (s.b1 * in) - (s.a1 * values[i]) + second[i];
      second[i] = (s.b2 * in) - (s.a2 * values[i]);
    }
  }
  output_ = values;
}

}  // namespace tb
