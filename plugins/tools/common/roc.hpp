#pragma once

#include <array>
#include <optional>

#include "clusters.hpp"

// What a strategy would give if all of its thresholds were scaled together. A statistic's peak
// grows with the wait and with the phase of the flight, fault or no fault. So an injected fault is
// held against the same seconds of the same flight without it, and a real one against healthy
// windows of its own length. docs/statistics.md gives the method.

namespace tb::tools {

using Points = std::vector<std::array<double, 2>>;

/// The tests' largest ratio of statistic to threshold, over all runs of a strategy.
struct Peaks {
  struct Stretch {
    std::size_t cluster;
    std::vector<float> seconds{};  ///< Healthy, and one after another.
  };
  struct Fault {
    std::size_t cluster;
    double length_s;
    Points records{};  ///< By when after the onset the ratio had risen to what.
    /// Of an injected one: the peak of its window, and that of the same seconds with no fault.
    std::optional<std::pair<float, float>> twins{};

    [[nodiscard]] int window_s(int longest_s) const {
      return static_cast<int>(std::fmin(std::fmax(length_s, 1), longest_s));
    }
  };

  std::vector<Stretch> healthy;
  std::vector<Fault> faults;
};

struct Curves {
  Points roc{};               ///< The shares of healthy windows, and of faults, that alarm.
  Points precision_recall{};  ///< Recall, then precision.
  Interval roc_area{};
  double precision_recall_area = kAbsent;
  double chance_precision = kAbsent;  ///< What that area is for a test that knows nothing.
  /// With the thresholds scaled to the given rate of false alarms:
  double threshold_scale = kAbsent;
  Interval detected{};
  Interval delay_s{};
};

/// A fault counts for its first `window_s` seconds, but for the delay.
Curves curves_of(const Peaks& peaks, int window_s, double false_alarms_per_hour);

}  // namespace tb::tools
