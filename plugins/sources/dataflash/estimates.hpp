#pragma once

#include <autopilot/lane.hpp>
#include <log/contents.hpp>
#include <log/layout.hpp>

// The estimates and verdicts of ArduPilot's own filters.

namespace tb::dataflash {

using Convert = std::function<void(const char* record, Time time_ns)>;

/// One generation of the filter, which runs in several lanes.
struct Filter {
  autopilot::Lane lane;
  std::uint32_t logged_lanes = 0;  ///< A bit for each whose estimate has been seen.
};
/// EKF3, EKF2 and EKF1, which is their usual order of preference.
using Filters = std::array<Filter, 3>;

/// q_enu_flu from ArduPilot's angles.
Xyzw attitude(const log::Vector& euler_deg, const char* record);

/// Empty for any other record.
Convert filter_converter(log::Contents& contents, Filters& filters, const std::string& name,
                         const log::Layout& layout);

/// After the survey. A vehicle may run one generation beside the one that flies it.
void prefer_filter_in_use(log::Contents& contents);

}  // namespace tb::dataflash
