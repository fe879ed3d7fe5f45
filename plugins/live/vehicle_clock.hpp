#pragma once

#include <algorithm>
#include <tb/message.hpp>

namespace tb::live {

/// The vehicle's time since boot, from ours. No stamp can lie in the future, which bounds the
/// offset from below; round trips add the link's delay. The run's timeline is that clock, shifted
/// so that it goes on after a reboot.
class VehicleClock {
 public:
  /// The stamp on the timeline. None if it is far off, until enough in a row agree that it is.
  std::optional<Time> place(Time stamp_ns, Time host_ns) {
    if (!is_known()) offset_ns_ = stamp_ns - host_ns;
    const Time ahead_ns = stamp_ns - since_boot(host_ns);
    if (ahead_ns > kJumpNs || ahead_ns < -5 * kJumpNs || stamp_ns < newest_ns_ - kJumpNs) {
      if (++strays_ < kStraysOfAJump) return {};
      shift_ns_ -= ahead_ns;
      offset_ns_ += ahead_ns;
      newest_ns_ = stamp_ns;
    }
    strays_ = 0;
    const Time leak_ns = is_known() ? (host_ns - heard_ns_) / kLeak : 0;
    offset_ns_ = std::max(offset_ns_ - leak_ns, stamp_ns - host_ns);
    heard_ns_ = host_ns;
    newest_ns_ = std::max(newest_ns_, stamp_ns);
    return stamp_ns + shift_ns_;
  }

  /// A slow round trip was probably slow one way, so only the quick ones count.
  void add_round_trip(Time sent_ns, Time vehicle_ns, Time host_ns) {
    round_trip_s_ = to_seconds(host_ns - sent_ns);
    quickest_s_ = std::fmin(1.1 * quickest_s_, round_trip_s_);
    const Time middle_ns = since_boot((sent_ns + host_ns) / 2);
    if (is_known() && round_trip_s_ < (2 * quickest_s_) + 1e-3 &&
        vehicle_ns > middle_ns - kJumpNs && vehicle_ns < middle_ns + kJumpNs) {
      offset_ns_ += (vehicle_ns - middle_ns) / 4;
    }
  }

  [[nodiscard]] bool is_known() const { return heard_ns_ != kNever; }
  [[nodiscard]] Time since_boot(Time host_ns) const { return host_ns + offset_ns_; }
  /// It never goes back.
  Time timeline(Time host_ns) {
    return now_ns_ = std::max(now_ns_, since_boot(host_ns) + shift_ns_);
  }
  [[nodiscard]] Time shift_ns() const { return shift_ns_; }
  [[nodiscard]] double round_trip_s() const { return round_trip_s_; }

 private:
  static constexpr Time kJumpNs = 2'000'000'000;
  static constexpr int kStraysOfAJump = 10;
  static constexpr Time kLeak = 5000;  // 200 ppm, to follow a vehicle whose clock is slow

  Time offset_ns_ = 0;
  Time shift_ns_ = 0;
  Time heard_ns_ = kNever;
  Time newest_ns_ = kNever;
  Time now_ns_ = kNever;
  int strays_ = 0;
  double round_trip_s_ = kAbsent;
  double quickest_s_ = kAbsent;
};

}  // namespace tb::live
