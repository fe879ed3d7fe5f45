#pragma once

#include <algorithm>
#include <cstring>
#include <tb/guard.hpp>

namespace tb {

/// A tie of the gyro with a compass alone. The compass is far the likelier to be wrong, and would
/// teach a loosened filter false biases. A gyro that has failed soon shows in the track as well.
inline bool is_about_heading(const tb_fault& fault, std::uint64_t imu_bit) {
  return fault.isolated == 0 &&
         std::all_of(fault.suspects, fault.suspects + fault.suspect_count, [&](const tb_part& it) {
           return it.sensors == imu_bit || it.axes == TB_AXIS_YAW;
         });
}

/// What becomes of an IMU's samples. An estimator with a sound spare leaves a rejected IMU. One
/// with none must go on with it, and takes the noise scale as how far to distrust it.
inline tb_verdict imu_verdict(const FaultRecords& faults, std::uint64_t sensor_bit) {
  constexpr double kDisputed = 25;
  constexpr double kBiased = 100;
  constexpr double kFrozen = 2500;  // it no longer feels the vehicle at all
  tb_verdict verdict = kFuseVerdict;
  for (const tb_fault& fault : faults) {
    const Axes axes = axes_of(fault, sensor_bit);
    if (axes == 0 || fault.state == TB_SUSPECT || is_about_heading(fault, sensor_bit)) continue;
    if (is_conviction(fault)) verdict.rejected_axes |= axes;
    const bool frozen = is_conviction(fault) && std::strcmp(fault.kind, "stuck") == 0;
    verdict.noise_scale = std::max(verdict.noise_scale, frozen                ? kFrozen
                                                        : fault.isolated != 0 ? kBiased
                                                                              : kDisputed);
  }
  return verdict;
}

}  // namespace tb
