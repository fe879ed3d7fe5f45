#pragma once

#include <tb/protection_level.hpp>

#include "detection.hpp"

namespace tb::scores {

/// Whether the user was warned when the error was large: by a bound, a level or a right alarm.
class Integrity {
 public:
  void add(const ProtectionLevel& level) { latest_ = level; }
  /// Notes which level stands at an estimate's time, ten times a second.
  void sample(Time time_ns);

  /// After `detection` has judged. `pairs` may be empty.
  [[nodiscard]] Figures judge(const KnownFaults& known, const Detection& detection, Span run,
                              Pairs pairs, double alert_limit_m) const;

 private:
  [[nodiscard]] Figures availability(const KnownFaults& known) const;

  ProtectionLevel latest_{.time_ns = kNever};
  Time sampled_ns_ = kNever;
  Spool<ProtectionLevel> levels_;
};

}  // namespace tb::scores
