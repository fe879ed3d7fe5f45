#pragma once

#include <tb/message.hpp>

namespace tb {

/// On `onboard.verdicts`: what the autopilot's own filter made of its sensors, in the lane that
/// was in use. Like `onboard`, it is there for comparison, and only sinks may read it.
struct OnboardVerdicts {
  Time time_ns = 0;

  // Test ratios: an innovation divided by its gate. Above 1, the measurement was rejected.
  double velocity_ratio = kAbsent;
  double position_ratio = kAbsent;
  double height_ratio = kAbsent;
  double compass_ratio = kAbsent;
  double airspeed_ratio = kAbsent;
  double range_ratio = kAbsent;

  // In the autopilot's own bits, and 0 where it logs none.
  std::uint32_t fault_flags = 0;
  std::uint32_t timeout_flags = 0;
  std::uint32_t solution_flags = 0;

  std::uint32_t lane = 0;           ///< Which of its parallel filters flew the vehicle.
  std::uint32_t lane_switches = 0;  ///< Since the log began.

  static constexpr const char* kType = "onboard_verdicts";
  static void describe(Fields<OnboardVerdicts>& f) {
    f.add_optional("velocity_ratio", &OnboardVerdicts::velocity_ratio);
    f.add_optional("position_ratio", &OnboardVerdicts::position_ratio);
    f.add_optional("height_ratio", &OnboardVerdicts::height_ratio);
    f.add_optional("compass_ratio", &OnboardVerdicts::compass_ratio);
    f.add_optional("airspeed_ratio", &OnboardVerdicts::airspeed_ratio);
    f.add_optional("range_ratio", &OnboardVerdicts::range_ratio);
    f.add("fault_flags", &OnboardVerdicts::fault_flags);
    f.add("timeout_flags", &OnboardVerdicts::timeout_flags);
    f.add("solution_flags", &OnboardVerdicts::solution_flags);
    f.add("lane", &OnboardVerdicts::lane);
    f.add("lane_switches", &OnboardVerdicts::lane_switches);
  }
};

}  // namespace tb
