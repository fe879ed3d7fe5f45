#include <utility>

#include "ranking.hpp"

namespace tb::tools {
namespace {

/// What a run's `peaks.csv` holds.
struct PeakFile {
  std::vector<Peaks::Stretch> healthy;
  std::map<double, float> seconds;  ///< All of them, by when they start.
  std::map<std::size_t, Points> records;

  PeakFile(const fs::path& folder, std::size_t cluster) {
    double last_s = kAbsent;
    read_csv(folder / "peaks.csv", [&](const Names& cells) {
      if (cells.size() < 3) return;
      const double time_s = to_number(cells[1]);
      const double ratio = to_number(cells[2]);
      if (const double fault = to_number(cells[0]); fault >= 0 && fault < kMostRuns)
        records[static_cast<std::size_t>(fault)].push_back({time_s, ratio});
      if (cells[0] != "healthy" && cells[0] != "other") return;
      seconds[time_s] = static_cast<float>(ratio);
      if (cells[0] != "healthy") return;
      if (!(time_s - std::exchange(last_s, time_s) < 1.5)) healthy.push_back({cluster});
      healthy.back().seconds.push_back(static_cast<float>(ratio));
    });
  }

  /// Over the whole seconds that end within that span. Twins have the same ones.
  [[nodiscard]] float peak(double onset_s, int length_s) const {
    float highest = 0;
    const auto end = seconds.upper_bound(onset_s + length_s - 1);
    for (auto it = seconds.upper_bound(onset_s - 1); it != end; ++it)
      highest = std::max(highest, it->second);
    return highest;
  }
};

}  // namespace

Curves curves_of(const Study& study, const Contender& contender) {
  if (!study.has_curves || contender.total("faults") == 0) return {};
  Peaks peaks;
  std::map<fs::path, PeakFile> twins;
  for (const Run* run : contender.runs) {
    if (!run->result.finished()) continue;
    PeakFile own(run->job.out, run->cluster);
    // The healthy time of a run with a fault is mostly its start, which is not like the rest.
    const PeakFile* sound = &own;
    bool is_new = true;
    if (!run->clean_out.empty()) {
      const auto [twin, was_added] =
          twins.try_emplace(run->clean_out, run->clean_out, run->cluster);
      sound = &twin->second;
      is_new = was_added;
    }
    if (is_new) std::ranges::copy(sound->healthy, std::back_inserter(peaks.healthy));
    for (std::size_t i = 0; i < run->result.episodes.size(); ++i) {
      const Episode& it = run->result.episodes[i];
      Peaks::Fault fault{run->cluster, it.length_s, own.records[i]};
      if (!it.injector.empty()) {
        if (sound == &own || sound->seconds.empty() || std::isnan(it.onset_s)) continue;
        // Two seconds, so that the whole of the fault's first one is among them.
        const int length_s = std::max(fault.window_s(study.roc_window_s), 2);
        fault.twins = {own.peak(it.onset_s, length_s), sound->peak(it.onset_s, length_s)};
      }
      peaks.faults.push_back(fault);
    }
  }
  return curves_of(peaks, study.roc_window_s, study.false_alarms_per_hour);
}

}  // namespace tb::tools
