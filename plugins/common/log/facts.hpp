#pragma once

#include "contents.hpp"

namespace tb::log {

/// After the survey, and once the streams have channels: the vehicle's type and the year in the
/// group `log`, and in `logged` the settings that the autopilot's parameters imply.
std::vector<Fact> facts_of(const Contents& contents);

}  // namespace tb::log
