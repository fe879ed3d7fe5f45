#pragma once

#include "../common/plan.hpp"

namespace tb::tools {

/// What can be settled only once the logs have been opened. It checks the labels' sensors, skips
/// the autopilot where a fault is injected, and moves faults into the time that is scored.
/// Throws BadInput, also if nothing is left to run.
void fit_to_logs(const Study& study, std::vector<Case>& cases, const fs::path& command, int jobs);

}  // namespace tb::tools
