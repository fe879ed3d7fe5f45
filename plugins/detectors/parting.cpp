#include "parting.hpp"

namespace tb {
namespace {

constexpr Time kMarkSpacingNs = 190'000'000;

double distance_squared(const Triple& a, const Triple& b) {
  return std::pow(a[0] - b[0], 2) + std::pow(a[1] - b[1], 2) + std::pow(a[2] - b[2], 2);
}

}  // namespace

DriftTest::Finding DriftTest::add(const Step& step) {
  const Time time_ns = now_.time_ns = step.time_ns;
  now_.share_squared = std::pow(healthy_.share, 2) + std::pow(step.angle_sigma_rad, 2);
  now_.variance_m2 = step.variance_m2;
  for (std::size_t i = 0; i < 3; ++i) {
    now_.gap_m[i] += step.gap_m[i];
    now_.place_m[i] += step.travel_m[i];
  }
  shorten(longest_ns_);

  double largest = 0;
  Time onset_ns = time_ns;
  // Each window is a quarter longer than the last, so the work grows only as the log of the
  // longest.
  for (std::size_t back = 1; back <= marks_.size(); back += 1 + (back / 4)) {
    const Mark& then = marks_[marks_.size() - back];
    const double span_s = to_seconds(time_ns - then.time_ns);
    const double variance_m2 =
        std::pow(healthy_.noise_m, 2) + now_.variance_m2 + then.variance_m2 +
        (std::pow(healthy_.walk, 2) * std::min(span_s, healthy_.walk_time_s)) +
        std::pow(healthy_.drift_mps * span_s, 2) +
        (then.share_squared * distance_squared(now_.place_m, then.place_m));
    const double square = distance_squared(now_.gap_m, then.gap_m) / variance_m2;
    if (!(square <= largest)) {
      largest = square;
      onset_ns = then.time_ns;
    }
  }
  if (marks_.empty() || time_ns - marks_.back().time_ns >= kMarkSpacingNs) marks_.push_back(now_);
  return {std::sqrt(largest), onset_ns};
}

void DriftTest::shorten(Time span_ns) {
  while (!marks_.empty() && marks_.front().time_ns < now_.time_ns - span_ns) marks_.pop_front();
}

}  // namespace tb
