#pragma once

#include <tb/bus.hpp>
#include <tb/injection.hpp>

#include "accuracy.hpp"

namespace tb::scores {

inline constexpr Time kForever = -kNever;

/// An injected fault, and what became of it.
struct Episode {
  std::string channel;
  Injection onset;
  Time end_ns = kForever;
  double peak = 0;  ///< The largest statistic over its threshold.

  std::string outcome = "missed";  ///< Or isolated, ambiguous or wrong.
  std::string blamed{};
  double delay_s = kAbsent;
  double time_to_alert_s = kAbsent;
  double time_to_recover_s = kAbsent;
  bool passed_limit = false;
};

/// Holds the faults that were raised against those that were injected.
class Detection {
 public:
  /// A fault's effects may last for `settle_ns` beyond its end.
  explicit Detection(Time settle_ns) : settle_ns_(settle_ns) {}

  void add(const std::string& channel, const Injection& injection);
  void add(const FaultEvent& event);
  void add(const TestResult& result);

  /// Of a run between these times. Fills in the episodes.
  Figures judge(Time first_ns, Time last_ns, Pairs pairs, double alert_limit_m);
  /// How the protection levels fared.
  [[nodiscard]] Figures integrity(Pairs pairs) const;

  [[nodiscard]] const std::vector<Episode>& episodes() const { return episodes_; }

 private:
  /// A fault from when it was raised until it was cleared or narrowed.
  struct Alarm {
    std::string sensors;
    std::uint64_t suspects;
    Time raised_ns;
    bool narrows;
    Time ended_ns = kForever;

    [[nodiscard]] bool names(std::string_view sensor) const;
    [[nodiscard]] bool stands(Time time_ns) const {
      return raised_ns <= time_ns && time_ns < ended_ns;
    }
  };

  [[nodiscard]] bool covers(const Episode& episode, Time time_ns) const;
  [[nodiscard]] bool is_healthy(Time time_ns) const;
  [[nodiscard]] bool is_explained(const Alarm& alarm) const;
  [[nodiscard]] double healthy_s(Time first_ns, Time last_ns) const;
  void attribute(Episode& episode) const;
  void follow_error(Episode& episode, Pairs pairs, double alert_limit_m) const;

  Time settle_ns_;
  std::vector<Episode> episodes_;
  std::vector<Alarm> alarms_;
  double healthy_peak_ = kAbsent;
};

}  // namespace tb::scores
