#include "twin_agreement.hpp"

#include <tb/guard.hpp>
#include <utility>

namespace tb {
namespace {

constexpr double kSmoothingS = 0.2;
constexpr double kLearningS = 20;
constexpr double kWarmUpS = 2;
constexpr double kStaleS = 0.25;
constexpr double kSlowPeriodS = 0.08;
// Of a slow pair: how near two samples must be in time, and how many are averaged.
constexpr double kSameMomentS = 0.025;
constexpr double kSlowSamples = 4;
constexpr double kSlowSigmas = 3;

double square(const Triple& v) { return (v[0] * v[0]) + (v[1] * v[1]) + (v[2] * v[2]); }
double length(const Triple& v) { return std::sqrt(square(v)); }
Triple minus(const Triple& a, const Triple& b) { return {a[0] - b[0], a[1] - b[1], a[2] - b[2]}; }

/// 1 - exp(-dt / memory), nearly.
double weight_of(double dt_s, double memory_s) {
  return std::min(dt_s / (memory_s + (dt_s / 2)), 1.0);
}

void approach(Triple& value, const Triple& target, double weight) {
  for (std::size_t i = 0; i < 3; ++i) value[i] += weight * (target[i] - value[i]);
}

}  // namespace

void TwinAgreement::add(std::uint64_t sensor, Time time_ns, const Triple& reading) {
  sensors_ |= sensor;
  now_ns_ = std::max(now_ns_, time_ns);
  Twin& twin = twins_[sensor];
  const Time before_ns = std::exchange(twin.time_ns, time_ns);
  const double dt_s = to_seconds(time_ns - before_ns);
  if (before_ns != kNever) twin.period.add(dt_s);
  const double weight = weight_of(dt_s, kSmoothingS);
  twin.latest = reading;
  approach(twin.smooth, reading, weight);
  twin.variance += weight * (square(minus(reading, twin.smooth)) - twin.variance);
  // Fast ones are low-passed, so there is no more to learn from every sample.
  if (twin.period.seconds() < kSlowPeriodS &&
      to_seconds(time_ns - twin.offered_ns) < kSameMomentS / 2)
    return;
  twin.offered_ns = time_ns;

  for (const auto& [other_sensor, other] : twins_) {
    if (other_sensor == sensor) continue;
    Pair& pair = pairs_[sensor | other_sensor];
    const double period_s = std::max(twin.period.seconds(), other.period.seconds());
    const double apart_s = std::abs(to_seconds(time_ns - other.time_ns));
    const double since_s = to_seconds(time_ns - pair.time_ns);
    // A slow pair is compared once for each slow sample, whichever of the two comes last.
    const bool due = period_s > kSlowPeriodS ? apart_s < kSameMomentS && since_s > period_s / 2
                                             : apart_s < kStaleS && sensor > other_sensor;
    if (due && period_s > 0)
      compare(pair, sensor < other_sensor ? twin : other, sensor < other_sensor ? other : twin);
  }
}

void TwinAgreement::compare(Pair& pair, const Twin& low, const Twin& high) const {
  const double period_s = std::max(low.period.seconds(), high.period.seconds());
  const bool slow = period_s > kSlowPeriodS;
  const double memory_s = slow ? kSlowSamples * period_s : kSmoothingS;
  const Time time_ns = std::max(low.time_ns, high.time_ns);
  const double dt_s = to_seconds(time_ns - std::exchange(pair.time_ns, time_ns));
  if (time_ns > pair.stale_ns) pair.first_ns = time_ns;
  pair.stale_ns = time_ns + from_seconds(slow ? memory_s : kStaleS);
  const double age_s = to_seconds(time_ns - pair.first_ns);
  const double weight = weight_of(dt_s, memory_s);

  // The quieter of the two, so that a fault does not raise its own limit. What scale and mounting
  // make of the usual reading, such as gravity, is already in the offset.
  pair.activity = std::max(
      std::min(length(minus(low.smooth, pair.usual)), length(minus(high.smooth, pair.usual))),
      pair.activity * (1 - weight));
  // A slow one cannot see its own vibration.
  const auto [least, most] = std::minmax(low.variance, high.variance);
  double limit =
      limit_ + (scale_error_ * pair.activity) + (vibration_share_ * std::sqrt(slow ? most : least));
  Triple gap = minus(high.smooth, low.smooth);
  if (slow) {
    const Triple latest = minus(high.latest, low.latest);
    // From successive differences, in which a bias shows only once.
    const double step = length(minus(latest, std::exchange(pair.latest_gap, latest)));
    pair.gap_variance += weight * ((step * step / 2) - pair.gap_variance);
    // So few samples may agree by luck, so it forgets a scatter more slowly than it learns one.
    pair.held_variance = std::max(pair.gap_variance, pair.held_variance * (1 - (weight / 4)));
    approach(pair.smooth_gap, latest, weight);
    gap = pair.smooth_gap;
    limit += kSlowSigmas * std::sqrt(pair.held_variance / (2 * kSlowSamples));
  }
  const double ratio =
      age_s > std::max(kWarmUpS, 2 * memory_s) ? length(minus(gap, pair.offset)) / limit : 0;
  // A slow result stands for many tests in a row, so it takes two to count.
  const double before = std::exchange(pair.latest_ratio, ratio);
  pair.ratio = slow ? std::min(ratio, before) : ratio;
  if (ratio > 1) return;
  const double learning = std::min(dt_s / std::min(age_s + dt_s, kLearningS), 1.0);
  approach(pair.offset, gap, learning);
  approach(pair.usual, low.smooth, learning);
}

void TwinAgreement::relearn(std::uint64_t sensor) {
  for (auto& [both, pair] : pairs_) {
    if ((both & sensor) != 0) pair.stale_ns = kNever;
  }
}

bool TwinAgreement::is_running(const Pair& pair) const {
  return now_ns_ <= pair.stale_ns && to_seconds(pair.time_ns - pair.first_ns) > kWarmUpS;
}

double TwinAgreement::ratio_of(std::uint64_t sensors) const {
  const auto found = pairs_.find(sensors);
  return found != pairs_.end() && is_running(found->second) ? found->second.ratio : 0;
}

std::uint64_t TwinAgreement::worst_pair() const {
  std::uint64_t worst = 0;
  for (const auto& [both, pair] : pairs_) {
    if (is_running(pair) && (worst == 0 || pair.ratio > ratio_of(worst))) worst = both;
  }
  return worst;
}

std::uint64_t TwinAgreement::compared() const {
  std::uint64_t sensors = 0;
  for (const auto& [both, pair] : pairs_) sensors |= is_running(pair) ? both : 0;
  return sensors;
}

std::uint64_t TwinAgreement::disputing() const {
  std::uint64_t sensors = 0;
  for (const auto& [both, pair] : pairs_) sensors |= is_running(pair) && pair.ratio > 1 ? both : 0;
  return sensors;
}

std::uint64_t TwinAgreement::outvoted() const {
  const std::uint64_t rivals = worst_pair();
  if (ratio_of(rivals) <= 1) return 0;
  std::uint64_t accused = 0;
  for_each_sensor(compared() & ~rivals, [&](std::uint64_t witness) {
    for_each_sensor(rivals, [&](std::uint64_t one) {
      const auto ally = pairs_.find(witness | (rivals & ~one));
      if (ally != pairs_.end() && is_running(ally->second) && ally->second.ratio < 1 &&
          ratio_of(witness | one) > std::max(2 * ally->second.ratio, 0.6))
        accused |= one;
    });
  });
  return accused == rivals ? 0 : accused;
}

}  // namespace tb
