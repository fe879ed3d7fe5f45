#pragma once

#include <tb/message.hpp>

// What a sensor, or its driver, says of itself. Each goes on a channel beside the sensor's samples,
// and has the same sensor.

namespace tb {

/// On `gnss0.status`: the receiver's own interference monitors.
struct GnssStatus {
  enum Level : std::uint8_t { kUnknown = 0, kClear = 1, kWarning = 2, kCritical = 3 };

  Time time_ns = 0;
  std::uint32_t jamming = kUnknown;
  std::uint32_t spoofing = kUnknown;
  double jamming_indicator = kAbsent;  ///< Of narrow-band interference, from 0 to 1.

  static constexpr const char* kType = "gnss_status";
  static void describe(Fields<GnssStatus>& f) {
    f.add("jamming", &GnssStatus::jamming);
    f.add("spoofing", &GnssStatus::spoofing);
    f.add_optional("jamming_indicator", &GnssStatus::jamming_indicator);
  }
};

/// On `imu0.status`: what the driver saw at the full rate, before it filtered and thinned.
struct ImuStatus {
  Time time_ns = 0;
  double accel_clips = kAbsent;  ///< Samples at full scale so far, on all axes together.
  double gyro_clips = kAbsent;
  double vibration_mps2 = kAbsent;  ///< On the worst axis, by the autopilot's own measure.

  static constexpr const char* kType = "imu_status";
  static void describe(Fields<ImuStatus>& f) {
    f.add_optional("accel_clips", &ImuStatus::accel_clips);
    f.add_optional("gyro_clips", &ImuStatus::gyro_clips);
    f.add_optional("vibration", &ImuStatus::vibration_mps2, "m/s^2");
  }
};

/// On `baro0.announced` and the like: the samples step here, and that is no fault. It arrives
/// before the first sample that it applies to.
struct Announcement {
  enum Cause : std::uint8_t { kRecalibrated = 1, kOtherDevice = 2 };

  Time time_ns = 0;
  std::uint32_t cause = kRecalibrated;

  static constexpr const char* kType = "announcement";
  static void describe(Fields<Announcement>& f) { f.add("cause", &Announcement::cause); }
};

}  // namespace tb
