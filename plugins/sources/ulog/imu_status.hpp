#pragma once

#include <tb/status.hpp>

#include "devices.hpp"

namespace tb::ulog {

/// Keeps the clip counts of each IMU channel. They only rise, though the device behind a channel
/// may change. `vehicle_imu_status` counts every clipped sample, but comes once a second; the flags
/// in `sensor_combined` tell of the selected IMU's at once.
class ImuStatuses {
 public:
  explicit ImuStatuses(log::Contents& contents) : log_(&contents) {}

  /// The stream of `sensor_combined`.
  void lead(log::Stream& samples, bool flags_gyro) {
    samples_ = &samples;
    flags_gyro_ = flags_gyro;
  }
  /// Each has a bit for an axis.
  void add_flags(Time time_ns, std::uint32_t accel, std::uint32_t gyro);
  /// `logged` has the device's own totals.
  void add_totals(const Devices& imus, Devices::Id device, const ImuStatus& logged);

 private:
  /// For the accelerometer or the gyro.
  struct Count {
    double total = kAbsent;
    double flagged = 0;  ///< Since the last logged total.

    void add(double logged, double logged_before);
  };
  struct Counts {
    Count accel, gyro;
    double vibration_mps2 = kAbsent;
    Time told_ns = kNever;
    log::Stream* stream = nullptr;
  };

  void tell(Counts& counts, Time time_ns);

  log::Contents* log_;
  log::Stream* samples_ = nullptr;
  bool flags_gyro_ = false;
  Counts selected_;
  Time first_flags_ns_ = kNever;
  std::map<Devices::Id, Counts> seats_;
  std::map<Devices::Id, ImuStatus> logged_;
};

}  // namespace tb::ulog
