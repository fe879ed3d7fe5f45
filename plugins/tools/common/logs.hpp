#pragma once

#include "study.hpp"

namespace tb::tools {

/// The matches of a glob in `folder`. The glob `**` is every log in it, at any depth.
std::vector<fs::path> find_logs(const fs::path& folder, const std::string& pattern);

/// Gives each flight its labels, and drops those with a fault from scenarios that want none.
/// Throws BadInput if a label names no log.
void attach_labels(std::vector<Part>& flights);

}  // namespace tb::tools
