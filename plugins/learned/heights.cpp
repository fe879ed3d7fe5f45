#include "heights.hpp"

#include <cmath>

namespace tb::learned {
namespace {

constexpr Time kLongestGapNs = 1'500'000'000;

}  // namespace

void Heights::add(Time time_ns, double height_m) {
  if (std::isfinite(height_m) && (samples_.empty() || time_ns > samples_.back().time_ns)) {
    samples_.push_back({time_ns, height_m});
  }
}

double Heights::at(Time time_ns) const {
  const auto after = std::ranges::lower_bound(samples_, time_ns, {}, &Sample::time_ns);
  if (after == samples_.end()) return kAbsent;
  if (after->time_ns == time_ns) return after->height_m;
  if (after == samples_.begin()) return kAbsent;
  const Sample& before = after[-1];
  const Time gap_ns = after->time_ns - before.time_ns;
  if (gap_ns > kLongestGapNs) return kAbsent;
  return std::lerp(before.height_m, after->height_m,
                   to_seconds(time_ns - before.time_ns) / to_seconds(gap_ns));
}

double Heights::mean_around(Time time_ns, Time span_ns) const {
  const auto place = [this](Time bound_ns) {
    return std::ranges::lower_bound(samples_, bound_ns, {}, &Sample::time_ns);
  };
  const std::span within(place(time_ns - (span_ns / 2)), place(time_ns + (span_ns / 2)));
  double sum_m = 0;
  for (const Sample& it : within) sum_m += it.height_m;
  return within.empty() ? at(time_ns) : sum_m / static_cast<double>(within.size());
}

Heights Heights::error_against(const Heights& reference, int aligned) const {
  Heights errors;
  for (const Sample& it : samples_) errors.add(it.time_ns, it.height_m - reference.at(it.time_ns));
  const auto count = std::min<std::size_t>(aligned, errors.samples_.size());
  double offset_m = 0;
  for (const Sample& it : std::span(errors.samples_).first(count)) {
    offset_m += it.height_m / static_cast<double>(count);
  }
  for (Sample& it : errors.samples_) it.height_m -= offset_m;
  return errors;
}

}  // namespace tb::learned
