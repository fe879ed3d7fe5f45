#pragma once

#include <tb/samples.hpp>

namespace tb::kernel {

/// Maps a source's own clock onto the run's timeline:
///   timeline = local + offset + drift (local - epoch)
/// Offset and drift are given, or fitted to sync pulses by least squares that forget slowly.
class Clock {
 public:
  Clock() = default;
  /// The epoch is the first time that is mapped.
  Clock(Time offset_ns, double drift) : offset_ns_(offset_ns), drift_(drift) {}

  /// From now on the mapping comes from pulses, and there is none until the first.
  void await_pulses(Time memory_ns);
  void observe(const SyncPulse& pulse);

  [[nodiscard]] bool is_known() const { return known_; }
  [[nodiscard]] Time to_timeline(Time local_ns) {
    if (epoch_ns_ == kNever) epoch_ns_ = local_ns;
    if (drift_ == 0) return local_ns + offset_ns_;
    return local_ns + offset_ns_ + std::llround(drift_ * static_cast<double>(local_ns - epoch_ns_));
  }

  [[nodiscard]] Time offset_ns() const { return offset_ns_; }
  [[nodiscard]] double drift() const { return drift_; }

 private:
  Time offset_ns_ = 0;
  double drift_ = 0;
  Time epoch_ns_ = kNever;
  bool known_ = true;

  // Weighted sums over the pulses, of x (local time) and y (offset), about the present fit.
  Time memory_ns_ = 0;
  Time last_pulse_ns_ = kNever;
  double weight_ = 0;
  double sum_xx_ = 0;
  double sum_xy_ = 0;
  double scatter_ns_ = 0;
  int pulses_ = 0;
  int outliers_ = 0;
};

}  // namespace tb::kernel
