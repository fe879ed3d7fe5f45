#pragma once

#include "runs.hpp"

namespace tb::tools {

/// Gives each run with an injected fault its twin: the same flight and strategy with none. The ROC
/// curve needs it, and on a real log its trajectory may stand for truth. Returns the twins' jobs,
/// which must be done first.
std::vector<Job> plan_clean_runs(const Study& study, std::vector<Run>& runs,
                                 const fs::path& command, const fs::path& out);

}  // namespace tb::tools
