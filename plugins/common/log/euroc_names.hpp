#pragma once

#include <string_view>

namespace tb::euroc {

inline constexpr std::string_view kTruthFolder = "state_groundtruth_estimate0";

/// Our own addition to the layout: a row for each sample, in the order in which they arrived.
inline constexpr std::string_view kArrivalsFile = "arrivals.csv";
inline constexpr std::string_view kArrivalsHeader = "#arrival [ns],folder,format_version 1";

/// Also ours: what the log that was recorded said of its vehicle, as a name and a number a row.
inline constexpr std::string_view kFactsFile = "facts.csv";
inline constexpr std::string_view kFactsHeader = "#name,value,format_version 1";

}  // namespace tb::euroc
