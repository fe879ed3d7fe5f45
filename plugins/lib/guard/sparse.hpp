#pragma once

#include <tb/period.hpp>
#include <tb/time.hpp>
#include <utility>

namespace tb {

inline constexpr double kSparsePeriodS = 0.16;

/// Tells an IMU, or an estimate, that comes too seldom for inertial navigation: below about 6 Hz,
/// as over a radio link. The gyro then says nothing of the turns between its samples.
class Sparseness {
 public:
  void add(Time time_ns) {
    const Time before_ns = std::exchange(time_ns_, time_ns);
    if (before_ns != kNever) period_.add(to_seconds(time_ns - before_ns));
  }
  [[nodiscard]] bool is_sparse() const { return period_.seconds() > kSparsePeriodS; }
  [[nodiscard]] double period_s() const { return period_.seconds(); }

 private:
  Time time_ns_ = kNever;
  Period period_;
};

}  // namespace tb
