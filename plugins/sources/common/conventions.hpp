#pragma once

#include "dialect.hpp"
#include "headings.hpp"

// Tables that ulog2csv and mavlogdump write keep their autopilot's names, units and frames, and
// state none of them.

namespace tb::table {

enum class Origin : std::uint8_t { kUnknown, kPx4, kArduPilot, kMavlink };

/// Told by headings that nothing else uses.
Origin origin_of(const Survey& survey);
/// As in "PX4's".
const char* name_of(Origin origin);

/// The headings, with the autopilot's own put in our words and given their units.
std::vector<Heading> headings_of(const Survey& survey, Origin origin);

}  // namespace tb::table
