#pragma once

#include <tb/learned.hpp>

#include "step_gauge.hpp"

// What a learned model is told of each step, and what it answers. Training and flight share it.

namespace tb::vision {

learned::Quantities step_inputs();
/// Those named `tracking_*` are NaN for odometry that gives only poses.
std::vector<double> inputs_of(const StepGauge::Reading& reading);

/// The errors of steps span four orders of magnitude, so these are multiples of the yardstick.
learned::Quantities step_outputs();

}  // namespace tb::vision
