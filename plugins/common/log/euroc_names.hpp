#pragma once

#include <string_view>

namespace tb::euroc {

inline constexpr std::string_view kTruthFolder = "state_groundtruth_estimate0";

/// Our own addition to the layout: a row for each sample, in the order in which they arrived.
inline constexpr std::string_view kArrivalsFile = "arrivals.csv";
inline constexpr std::string_view kArrivalsHeader = "#arrival [ns],folder,format_version 1";

}  // namespace tb::euroc
