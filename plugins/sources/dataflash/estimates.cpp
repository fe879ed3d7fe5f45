#include "estimates.hpp"

#include <log/units.hpp>
#include <tb/onboard.hpp>

namespace tb::dataflash {
namespace {

using log::Field;
using log::Layout;
using log::whole;

/// By generation. Before 4.0 the second lane had records of its own: NKF6 for NKF1, NKF9 for NKF4.
const Names kStems{"XKF", "NKF", "EKF"};

struct Origin {
  Filter* filter;
  Field column;
  std::uint32_t lane_by_name;

  [[nodiscard]] std::uint32_t lane(const char* record) const {
    return whole(column(record), lane_by_name) % autopilot::Lane::kMost;
  }
};

Convert estimate(log::Contents* log, const log::Role& role, const Origin& origin,
                 const Layout& layout) {
  const log::Vector position = layout.vector("PN", "PE", "PD");
  if (!position) return {};
  return [log, origin, position, stream = &log->stream<Pose>(role),
          euler = layout.vector("Roll", "Pitch", "Yaw"),
          velocity = layout.vector("VN", "VE", "VD")](const char* r, Time time_ns) {
    auto& [lane, logged_lanes] = *origin.filter;
    logged_lanes |= 1U << origin.lane(r);
    // The first lane stands in for one that is not logged.
    const bool is_logged = ((logged_lanes >> lane.index) & 1U) != 0;
    if (origin.lane(r) != (is_logged ? lane.index : 0)) return;
    log->emit(*stream, Pose{time_ns, enu_from_ned(position(r)), attitude(euler, r),
                            enu_from_ned(velocity(r)), lane.switches});
  };
}

Convert verdicts(log::Contents* log, const log::Role& role, const Origin& origin,
                 const Layout& layout) {
  if (!layout["SV"]) return {};
  return [log, origin, stream = &log->stream<OnboardVerdicts>(role), primary = layout["PI"],
          ratios = layout.vector("SV", "SP", "SH"), airspeed = layout["SVT"],
          compass = layout.vector("SMX", "SMY", "SMZ") | layout.vector("SM", "SM", "SM"),
          flags = layout.vector("FS", "TS", "SS")](const char* r, Time time_ns) {
    autopilot::Lane& lane = origin.filter->lane;
    lane.follow(primary(r));
    if (origin.lane(r) != lane.index) return;
    const auto [faults, timeouts, solution] = flags(r);
    log->emit(*stream,
              OnboardVerdicts{time_ns, ratios.x(r), ratios.y(r), ratios.z(r),
                              std::ranges::max(compass(r)), airspeed(r), kAbsent, whole(faults),
                              whole(timeouts), whole(solution), lane.index, lane.switches});
  };
}

}  // namespace

Xyzw attitude(const log::Vector& euler_deg, const char* record) {
  const auto [roll, pitch, yaw] = (euler_deg * log::kDegree)(record);
  return log::attitude_from_ned_euler(roll, pitch, yaw);
}

Convert filter_converter(log::Contents& contents, Filters& filters, const std::string& name,
                         const Layout& layout) {
  const auto stem = std::ranges::find(kStems, name.substr(0, 3));
  if (stem == kStems.end() || name.size() != 4) return {};
  const auto rank = static_cast<int>(stem - kStems.begin());
  const char number = name.back();
  const Origin origin{&filters.at(static_cast<std::size_t>(rank)), layout["C"],
                      number > '5' ? 1U : 0U};
  if (number == '1' || number == '6') {
    return estimate(&contents, {"onboard", *stem + '1', 0, *stem, rank}, origin, layout);
  }
  if (number == '4' || number == '9') {
    return verdicts(&contents, {log::Role::kVerdicts, *stem + '4', 0, *stem, rank}, origin, layout);
  }
  return {};
}

void prefer_filter_in_use(log::Contents& contents) {
  const double generation = contents.parameters["AHRS_EKF_TYPE"];
  if (generation != 1 && generation != 2) return;
  for (log::Stream& stream : contents.streams) {
    if (stream.role.group == kStems[3 - whole(generation)]) stream.role.rank = -1;
  }
}

}  // namespace tb::dataflash
