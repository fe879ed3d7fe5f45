#include "roc.hpp"

#include <algorithm>
#include <map>

namespace tb::tools {
namespace {

constexpr std::size_t kMostPoints = 400;

struct Window {
  float peak;
  std::size_t cluster;
};
/// From the lowest peak to the highest.
using Windows = std::vector<Window>;

Windows healthy_windows(const Peaks& peaks, int length_s) {
  Windows windows;
  for (const auto& [cluster, seconds] : peaks.healthy) {
    // From the end, so that what is left over is the filter's start.
    for (auto end = seconds.end(); end - seconds.begin() >= length_s; end -= length_s)
      windows.push_back({*std::max_element(end - length_s, end), cluster});
  }
  std::ranges::sort(windows, {}, &Window::peak);
  return windows;
}

/// The share of `windows` that are lower, with ties counting as `tie`.
double share_below(const Windows& windows, float peak, double tie = 0.5) {
  const auto equal = std::ranges::equal_range(windows, peak, {}, &Window::peak);
  return (static_cast<double>(equal.begin() - windows.begin()) +
          (tie * static_cast<double>(equal.size()))) /
         static_cast<double>(windows.size());
}

struct Sample {
  Windows faulty;
  Windows healthy;
};
struct Stratum {
  int length_s;
  bool has_twins;

  auto operator<=>(const Stratum&) const = default;
};
using Samples = std::map<Stratum, Sample>;

Samples samples_of(const Peaks& peaks, int window_s) {
  Samples samples;
  for (const Peaks::Fault& fault : peaks.faults) {
    const int length_s = fault.window_s(window_s);
    float peak = 0;
    for (const auto& [time_s, ratio] : fault.records) {
      if (time_s <= length_s) peak = static_cast<float>(ratio);
    }
    Sample& sample = samples[{length_s, fault.twins.has_value()}];
    sample.faulty.push_back({fault.twins ? fault.twins->first : peak, fault.cluster});
    if (fault.twins) sample.healthy.push_back({fault.twins->second, fault.cluster});
  }
  for (auto& [stratum, sample] : samples) {
    if (!stratum.has_twins) sample.healthy = healthy_windows(peaks, stratum.length_s);
    std::ranges::sort(sample.faulty, {}, &Window::peak);
    std::ranges::sort(sample.healthy, {}, &Window::peak);
  }
  return samples;
}

/// Mann and Whitney's statistic. Its variance is DeLong's, summed by cluster as Obuchowski does,
/// and the interval is Student's on the log odds.
Interval area_of(const Samples& samples, double faults) {
  std::map<Stratum, double> areas;
  double area = 0;
  for (const auto& [stratum, it] : samples) {
    for (const Window& fault : it.faulty) areas[stratum] += share_below(it.healthy, fault.peak);
    area += areas[stratum] / faults;
  }
  std::map<std::size_t, double> influences;
  std::map<std::size_t, Tally> with_faults;
  for (const auto& [stratum, it] : samples) {
    const auto own = static_cast<double>(it.faulty.size());
    for (const auto& [peak, cluster] : it.faulty) {
      influences[cluster] += (share_below(it.healthy, peak) - area) / faults;
      with_faults[cluster] += {share_below(it.healthy, peak), 1};
    }
    for (const auto& [peak, cluster] : it.healthy) {
      influences[cluster] += (1 - share_below(it.faulty, peak) - (areas[stratum] / own)) * own /
                             faults / static_cast<double>(it.healthy.size());
    }
  }
  const auto size = static_cast<double>(with_faults.size());
  double variance = 0;
  for (const auto& [cluster, influence] : influences) variance += influence * influence;
  area = std::clamp(area, 0.0, 1.0);
  if (size < 2 || variance < 1e-20) return share_of(area * size, size);
  const double odds = area / (1 - area);
  const double factor = std::exp(student_quantile(size - 1) *
                                 std::sqrt(variance * size / (size - 1)) / (area * (1 - area)));
  return {area, 1 - (1 / (1 + (odds / factor))), 1 - (1 / (1 + (odds * factor)))};
}

void thin(Points& points) {
  Points kept;
  for (std::size_t i = 0; i + 1 < points.size(); i += 1 + (points.size() / kMostPoints))
    kept.push_back(points[i]);
  kept.push_back(points.back());
  points = kept;
}

/// Lowers the thresholds past each fault's peak in turn.
void trace(const Samples& samples, double faults, Curves& curves) {
  std::map<std::array<double, 2>, double>
      counts;  // by the share of healthy windows over, and as high
  double healthy = 0;
  double real_faults = 0;
  for (const auto& [stratum, it] : samples)
    real_faults += stratum.has_twins ? 0 : static_cast<double>(it.faulty.size());
  for (const auto& [stratum, it] : samples) {
    for (const auto& [peak, cluster] : it.faulty)
      ++counts[{1 - share_below(it.healthy, peak, 1), 1 - share_below(it.healthy, peak, 0)}];
    // Each length cuts up the same healthy time, which must count only once.
    const double share =
        stratum.has_twins ? 1 : static_cast<double>(it.faulty.size()) / real_faults;
    healthy += share * static_cast<double>(it.healthy.size());
  }
  curves.roc = {{0, 0}};
  curves.precision_recall_area = 0;
  curves.chance_precision = faults / (faults + healthy);
  double hits = 0;
  for (const auto& [shares, count] : counts) {
    const double before = std::max(curves.roc.back()[0], shares[0]);
    const double after = std::max(before, shares[1]);
    const double precision = (hits + count) / (hits + count + (after * healthy));
    curves.roc.insert(curves.roc.end(),
                      {{before, hits / faults}, {after, (hits + count) / faults}});
    curves.precision_recall.insert(
        curves.precision_recall.end(),
        {{hits / faults, precision}, {(hits + count) / faults, precision}});
    curves.precision_recall_area += precision * count / faults;
    hits += count;
  }
  curves.roc.push_back({1, 1});
  thin(curves.roc);
  thin(curves.precision_recall);
}

void match_rate(const Peaks& peaks, int window_s, double per_hour, Curves& curves) {
  const Windows healthy = healthy_windows(peaks, window_s);
  const auto allowed =
      static_cast<std::size_t>(per_hour * static_cast<double>(healthy.size()) * window_s / 3600);
  if (allowed >= healthy.size()) return;
  const float threshold = healthy[healthy.size() - 1 - allowed].peak;
  Tallies detected;
  Tallies delays;
  for (const Peaks::Fault& fault : peaks.faults) {
    detected.resize(std::max(detected.size(), fault.cluster + 1));
    delays.resize(detected.size());
    const auto first = std::ranges::find_if(
        fault.records, [&](auto& it) { return static_cast<float>(it[1]) > threshold; });
    detected[fault.cluster] += {first != fault.records.end() ? 1.0 : 0.0, 1};
    if (first != fault.records.end()) delays[fault.cluster] += {(*first)[0], 1};
  }
  curves.threshold_scale = threshold;
  curves.detected = clustered_share(detected);
  curves.delay_s = clustered_mean(delays);
  if (curves.delay_s.low < 0) curves.delay_s.low = 0;
}

}  // namespace

Curves curves_of(const Peaks& peaks, int window_s, double false_alarms_per_hour) {
  int longest_s = 0;
  for (const Peaks::Stretch& it : peaks.healthy)
    longest_s = std::max(longest_s, static_cast<int>(it.seconds.size()));
  if (longest_s == 0 || peaks.faults.empty()) return {};
  window_s = std::min(window_s, longest_s);
  const Samples samples = samples_of(peaks, window_s);
  const auto faults = static_cast<double>(peaks.faults.size());
  Curves curves{.roc_area = area_of(samples, faults)};
  trace(samples, faults, curves);
  match_rate(peaks, window_s, false_alarms_per_hour, curves);
  return curves;
}

}  // namespace tb::tools
