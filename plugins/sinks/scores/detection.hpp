#pragma once

#include <tb/bus.hpp>

#include "accuracy.hpp"
#include "known_faults.hpp"

namespace tb::scores {

/// A fault from when it was raised until it was cleared or narrowed.
struct Alarm {
  enum Verdict : std::uint8_t {
    kRight,     ///< It names a sensor that is in a fault's window.
    kFalse,     ///< It came in healthy time.
    kWrong,     ///< It came in a fault's window, and names only sound sensors.
    kRepeated,  ///< It narrows or repeats an alarm that is not to be counted twice.
    kUnscored
  };
  static constexpr std::array kVerdictNames{"right", "false", "wrong", "repeated", "unscored"};

  std::string sensors;
  std::uint64_t suspects;
  Span standing;
  std::optional<std::size_t> narrows;  ///< The index of that alarm.
  Verdict verdict = kUnscored;
};

/// What became of a known fault.
struct Episode {
  std::string outcome = "missed";  ///< Or isolated, ambiguous or wrong.
  std::string blamed{};
  double delay_s = kAbsent;  ///< It has one if it was detected, even with the outcome `wrong`.
  double time_to_alert_s = kAbsent;
  double time_to_recover_s = kAbsent;
  bool passed_limit = false;
};

/// Holds the alarms that were raised against the faults that are known.
class Detection {
 public:
  explicit Detection(const KnownFaults& known) : known_(known) {}

  /// `sensor` is computed from `origins`, so a fault of theirs may rightly show in it.
  void derive(std::uint64_t sensor, std::uint64_t origins) { origins_[sensor] |= origins; }
  void add(const FaultEvent& event);

  /// At the end. Fills in the episodes and the alarms' verdicts.
  Figures judge(Span run, Pairs pairs, double alert_limit_m);

  /// One for each known fault.
  [[nodiscard]] const std::vector<Episode>& episodes() const { return episodes_; }
  [[nodiscard]] const std::vector<Alarm>& alarms() const { return alarms_; }
  /// Whether an alarm stands that was right when it came, or is right now.
  [[nodiscard]] bool warns_rightly(Time time_ns) const;

 private:
  [[nodiscard]] Alarm::Verdict verdict_on(const Alarm& alarm) const;
  [[nodiscard]] bool detects(const Alarm& alarm, const KnownFault& fault) const;
  [[nodiscard]] Episode attribute(const KnownFault& fault) const;
  void follow_error(const KnownFault& fault, Episode& episode, Pairs pairs,
                    double alert_limit_m) const;
  [[nodiscard]] Figures judge_alarms(Span run);

  const KnownFaults& known_;
  std::map<std::uint64_t, std::uint64_t> origins_;
  std::vector<Alarm> alarms_;
  std::vector<Episode> episodes_;
};

}  // namespace tb::scores
