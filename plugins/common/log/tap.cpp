#include "tap.hpp"

#include <fmt/format.h>

namespace tb::log {
namespace {

const RecordType* type_for(Contents& contents, const std::string& topic, const Layout& layout) {
  try {
    return &contents.record_types.try_emplace(topic, topic, layout).first->second;
  } catch (const std::length_error& error) {
    throw BadInput(fmt::format("{}: topic {}: {}", contents.path.string(), topic, error.what()));
  }
}

}  // namespace

Tap::Tap(Contents& contents, const std::string& topic, const Layout& layout)
    : log_(&contents),
      topic_(topic),
      type_(type_for(contents, topic, layout)),
      numbers_(type_->numbers_in(layout)),
      message_(numbers_.size() + 1) {}

void Tap::emit(const char* record, Time time_ns, int instance) {
  Stream*& stream = streams_[instance];
  if (stream == nullptr) {
    stream = &log_->stream({Role::kRecord, topic_, instance, "", Role::kOnRequest}, type_->type());
  }
  std::memcpy(message_.data(), &time_ns, sizeof time_ns);
  for (std::size_t i = 0; i < numbers_.size(); ++i) {
    // PX4 logs infinity for "no limit", and the kernel would drop the whole sample for it.
    const double value = numbers_[i](record);
    message_[i + 1] = std::isinf(value) ? kAbsent : value;
  }
  log_->take(*stream, message_.data(), time_ns, {});
}

bool is_reference_topic(std::string_view topic) {
  static const Names kPatterns{
      // PX4
      "estimator_*", "ekf*", "*_groundtruth", "vehicle_attitude", "vehicle_local_position",
      "vehicle_global_position", "vehicle_odometry", "control_state", "yaw_estimator_status",
      "wind", "wind_estimate", "airspeed_wind", "sensors_status*", "failsafe_flags",
      // ArduPilot
      "XK*", "NK*", "EKF*", "AHR2", "ATT", "ANG", "POS", "DCM", "SIM*", "ERR",
      // MAVLink
      "ATTITUDE*", "*_POSITION_NED", "GLOBAL_POSITION_INT", "ESTIMATOR_STATUS", "WIND*"};
  return matches_any(kPatterns, topic);
}

}  // namespace tb::log
