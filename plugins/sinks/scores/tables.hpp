#pragma once

#include "detection.hpp"
#include "peaks.hpp"

// The scorer's CSV files. docs/scores.md describes them.

namespace tb::scores {

std::string fault_table(const KnownFaults& known, const Detection& detection, const Peaks& peaks,
                        Span run);
std::string alarm_table(const Detection& detection);

}  // namespace tb::scores
