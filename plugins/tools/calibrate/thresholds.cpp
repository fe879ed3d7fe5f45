#include <fmt/format.h>

#include "fits.hpp"
#include "flights.hpp"

namespace tb::tools {
namespace {

constexpr double kMuted = 1e12;
// Alarms within this time count as one.
constexpr double kStretchS = 10;
constexpr double kMargin = 1.2;

/// CUSUM caps its sum at twice its own threshold, so a larger scale would silence it.
std::string key_of(const Configured& detector) {
  return detector.plugin == "cusum" ? "threshold" : "threshold_scale";
}

/// These hold a stream to a limit that the user means. What passes it is an outage, not noise.
bool is_watchdog(const Configured& detector) {
  return detector.plugin == "timeout" || detector.plugin == "stuck";
}

using Peaks = std::map<std::string, std::vector<double>>;

/// For each detector and stretch, the value of its key below which it would have raised a fault.
void add_peaks(const Replay& replay, const std::map<std::string, Configured>& detectors,
               Peaks& peaks) {
  std::map<std::string, std::string> table_of;
  for (const auto& [table, detector] : detectors) {
    for (const std::string& instance : detector.instances) table_of[instance] = table;
  }
  std::map<std::string, ConfirmedLevel> tests;
  std::map<std::string, double> stretch_ends_s;
  const auto add = [&](const Names& row) {
    const std::string& table = table_of.at(row[2]);
    const double time_s = to_number(row[0]);
    const double level = kMuted * to_number(row[3]) / to_number(row[4]);
    if (!std::isfinite(level)) return;
    if (!tests.contains(row[1])) {
      const Configured& detector = detectors.at(table);
      tests.try_emplace(row[1], static_cast<std::size_t>(detector.number("confirm")),
                        detector.number("confirm_time"));
    }
    if (!stretch_ends_s.contains(table) || time_s >= stretch_ends_s[table]) {
      stretch_ends_s[table] = time_s + kStretchS;
      peaks[table].push_back(0);
    }
    peaks[table].back() = std::max(peaks[table].back(), tests.at(row[1]).add(time_s, level));
  };
  replay.read("bus.tests", {"time", "test", "detector", "statistic", "threshold"}, add);
}

}  // namespace

FlatConfig muted(const Flights& flights, FlatConfig settings) {
  for (const auto& [table, detector] : flights.tables("detector")) {
    settings[table + "." + key_of(detector)] = fmt::format("{:g}", kMuted);
  }
  return settings;
}

double fit_thresholds(const Flights& flights, double rate_per_hour, Overlay& overlay) {
  const auto detectors = flights.tables("detector");
  Peaks peaks;
  double hours = 0;
  flights.replay(muted(flights, overlay.values), {"bus.tests"}, [&](const Replay& replay) {
    hours += replay.duration_s / 3600;
    add_peaks(replay, detectors, peaks);
  });
  for (const auto& [table, its_peaks] : peaks) {
    const Configured& detector = detectors.at(table);
    const double current = detector.number(key_of(detector));
    const double largest = std::ranges::max(its_peaks);
    const std::optional<double> level =
        level_passed_by(its_peaks, rate_per_hour * hours / static_cast<double>(peaks.size()));
    if (is_watchdog(detector) && largest > current) {
      overlay.notes.push_back(
          fmt::format("{} is left as it is, though a flight reached {:.3g} times its limit: is "
                      "that one healthy?",
                      table, largest / current));
    }
    if (is_watchdog(detector)) continue;
    if (!level && largest <= current) {
      overlay.notes.push_back(table + " is left as it is: too few results to fit, and no alarm.");
      continue;
    }
    if (largest > current && std::ranges::count(its_peaks, largest) > 2) {
      overlay.notes.push_back(table +
                              " reaches the same peak again and again. If that is its cap, this "
                              "threshold silences it: change its own parameters instead.");
    }
    overlay.values[table + "." + key_of(detector)] =
        fmt::format("{:.4g}", level.value_or(kMargin * largest));
  }
  return hours;
}

}  // namespace tb::tools
