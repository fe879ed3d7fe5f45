#include "drift_test.hpp"

namespace tb {
namespace {

constexpr Time kMarkSpacingNs = 190'000'000;
constexpr double kClearSigmas = 3;
constexpr double kMuchFaster = 3;
constexpr double kPlainSigmas = 5;

double distance_squared(const Triple& a, const Triple& b) {
  return std::pow(a[0] - b[0], 2) + std::pow(a[1] - b[1], 2) + std::pow(a[2] - b[2], 2);
}

}  // namespace

DriftTest::Finding DriftTest::add(const Step& step) {
  const Time time_ns = now_.time_ns = step.time_ns;
  now_.share_squared = std::pow(healthy_.share, 2) + std::pow(step.angle_sigma_rad, 2);
  now_.variance_m2 = step.variance_m2 + std::pow(healthy_.admitted * step.excess_m, 2);
  more_walk_m2ps_ = std::max(step.walk_m2ps - (healthy_.walk * healthy_.walk), 0.0);
  now_.strain_mps += step.strain_mps;
  for (std::size_t i = 0; i < 3; ++i) {
    now_.gap_m[i] += step.gap_m[i];
    now_.place_m[i] += step.travel_m[i];
  }
  shorten(longest_ns_);

  double largest = 0;
  std::size_t strongest = 0;
  // Each window is a quarter longer than the last, so the work grows only as the log of the
  // longest.
  for (std::size_t back = 1; back <= marks_.size(); back += 1 + (back / 4)) {
    if (const double square = sigmas_squared(mark(back)); !(square <= largest)) {
      largest = square;
      strongest = back;
    }
  }
  Finding finding{std::sqrt(largest), time_ns};
  if (strongest > 0) {
    const Mark& onset =
        mark(largest > kClearSigmas * kClearSigmas ? change_point(strongest) : strongest);
    finding.onset_ns = onset.time_ns;
    for (std::size_t i = 0; i < 3; ++i)
      finding.rate_mps[i] = (now_.gap_m[i] - onset.gap_m[i]) / to_seconds(time_ns - onset.time_ns);
  }
  if (marks_.empty() || time_ns - marks_.back().time_ns >= kMarkSpacingNs) marks_.push_back(now_);
  return finding;
}

// A new drift on top of a long, healthy one is strongest in the long window, which has the wrong
// onset and rate. So the window is split where two steady rates fit a random walk best, and the
// later part is taken if it stands out by itself and is much the faster.
std::size_t DriftTest::change_point(std::size_t window) const {
  const Mark& first = mark(window);
  std::size_t best = window;
  double best_fit = 0;
  for (std::size_t back = 1; back < window; back += 1 + (back / 8)) {
    const Mark& split = mark(back);
    const double before_s = to_seconds(split.time_ns - first.time_ns);
    const double after_s = to_seconds(now_.time_ns - split.time_ns);
    const double before = distance_squared(split.gap_m, first.gap_m) / before_s;
    const double after = distance_squared(now_.gap_m, split.gap_m) / after_s;
    if (before + after > best_fit &&
        after / after_s > kMuchFaster * kMuchFaster * before / before_s &&
        sigmas_squared(split) > kClearSigmas * kClearSigmas) {
      best_fit = before + after;
      best = back;
    }
  }
  return best;
}

double DriftTest::variance_since(const Mark& then) const {
  const double span_s = to_seconds(now_.time_ns - then.time_ns);
  return (healthy_.noise_m * healthy_.noise_m) + now_.variance_m2 + then.variance_m2 +
         (healthy_.walk * healthy_.walk * std::min(span_s, healthy_.walk_time_s)) +
         (more_walk_m2ps_ * span_s) + (healthy_.drift_mps * healthy_.drift_mps * span_s * span_s) +
         std::pow(healthy_.turn_s * (now_.strain_mps - then.strain_mps), 2) +
         (then.share_squared * distance_squared(now_.place_m, then.place_m));
}

double DriftTest::sigmas_squared(const Mark& then) const {
  return distance_squared(now_.gap_m, then.gap_m) / variance_since(then);
}

double DriftTest::sigma_m(double span_s) const {
  Mark then = now_;
  then.time_ns -= from_seconds(span_s);
  return std::sqrt(variance_since(then));
}

// Over the shortest window in which the drift would stand out, the gap has grown by far less.
void DriftTest::forget_if_over(const Triple& rate_mps, Time least_ns) {
  const double speed_mps = std::sqrt(distance_squared(rate_mps, {}));
  for (std::size_t back = 1; back <= marks_.size(); back += 1 + (back / 4)) {
    const Mark& then = mark(back);
    const Time span_ns = now_.time_ns - then.time_ns;
    const double expected_m = speed_mps * to_seconds(span_ns);
    if (span_ns < least_ns || expected_m < kPlainSigmas * std::sqrt(variance_since(then))) continue;
    if (std::sqrt(distance_squared(now_.gap_m, then.gap_m)) < expected_m / 3) shorten(span_ns);
    return;
  }
}

void DriftTest::skip(Time gap_ns) {
  for (std::size_t i = 0; i < marks_.size(); ++i)
    marks_[i].time_ns += std::max<Time>(gap_ns - kMarkSpacingNs, 0);
}

void DriftTest::shorten(Time span_ns) {
  while (!marks_.empty() && marks_.front().time_ns < now_.time_ns - span_ns) marks_.pop_front();
}

}  // namespace tb
