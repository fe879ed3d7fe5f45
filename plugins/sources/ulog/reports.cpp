#include <tb/onboard.hpp>

#include "topics.hpp"

namespace tb::ulog {
namespace {

using log::Vector;
using log::whole;

void select_imu(Context& context, double accel_id, double gyro_id) {
  if (whole(accel_id) == 0) return;
  context.imus.select(whole(accel_id));
  context.selected_gyro = whole(gyro_id);
}

Convert sensor_selection(const Topic& t) {
  return [context = t.context, accel = t["accel_device_id"], gyro = t["gyro_device_id"],
          baro = t["baro_device_id"], mag = t["mag_device_id"]](const char* r, Time /*time_ns*/) {
    context->logs_selection = true;
    select_imu(*context, accel(r), gyro(r));
    context->barometers.select(whole(baro(r)));
    context->magnetometers.select(whole(mag(r)));
  };
}

/// The lane in use brings its IMU with it. `sensor_selection` says the same sooner, if it is
/// logged.
Convert estimator_selector_status(const Topic& t) {
  return [context = t.context, primary = t["primary_instance"], accel = t["accel_device_id"],
          gyro = t["gyro_device_id"]](const char* r, Time /*time_ns*/) {
    context->lane.follow(primary(r));
    if (!context->logs_selection) select_imu(*context, accel(r), gyro(r));
  };
}

/// It has an instance for each lane.
Convert estimator_status(const Topic& t) {
  if (!t["vel_test_ratio"] && !t["filter_fault_flags"]) return {};
  return [log = t.log, &lane = t.context->lane, own_lane = static_cast<std::uint32_t>(t.instance),
          stream = &t.log->stream<OnboardVerdicts>({log::Role::kVerdicts, t.label}),
          velocity = t["vel_test_ratio"], position = t["pos_test_ratio"],
          height = t["hgt_test_ratio"], compass = t["mag_test_ratio"] | t["hdg_test_ratio"],
          airspeed = t["tas_test_ratio"], range = t["hagl_test_ratio"],
          faults = t["filter_fault_flags"], timeouts = t["timeout_flags"],
          solution = t["solution_status_flags"]](const char* r, Time time_ns) {
    if (own_lane != lane.index) return;
    // PX4 sometimes logs infinity, which would spoil the whole sample.
    const auto ratio = [r](const log::Field& it) { return std::isinf(it(r)) ? kAbsent : it(r); };
    log->emit(*stream,
              OnboardVerdicts{time_ns, ratio(velocity), ratio(position), ratio(height),
                              ratio(compass), ratio(airspeed), ratio(range), whole(faults(r)),
                              whole(timeouts(r)), whole(solution(r)), lane.index, lane.switches});
  };
}

Convert vehicle_imu_status(const Topic& t) {
  // Until the coning metric was renamed, the vibration was of delta velocities, in another unit.
  const log::Field vibration =
      t["gyro_coning_vibration"] ? log::Field{} : t["accel_vibration_metric"];
  return [vibration, context = t.context, id = t["accel_device_id"], device = 0U,
          accel = Vector::of(t["accel_clipping"]),
          gyro = Vector::of(t["gyro_clipping"])](const char* r, Time time_ns) mutable {
    const auto sum = [](const Triple& axes) { return axes[0] + axes[1] + axes[2]; };
    if (device == 0) device = whole(id(r));
    if (device == 0) return;
    context->imu_statuses.add_totals(context->imus, device,
                                     {time_ns, sum(accel(r)), sum(gyro(r)), vibration(r)});
  };
}

/// For logs that a converter has stripped of their parameters.
Convert vehicle_status(const Topic& t) {
  return [log = t.log, type = t["system_type"]](const char* r, Time /*time_ns*/) {
    if (log->vehicle == autopilot::Vehicle::kUnknown) {
      log->vehicle = autopilot::vehicle_of_mav_type(type(r));
    }
  };
}

}  // namespace

Convert report_converter(const Topic& t) {
  if (t.name == "sensor_selection") return sensor_selection(t);
  if (t.name == "estimator_selector_status") return estimator_selector_status(t);
  if (t.name == "estimator_status") return estimator_status(t);
  if (t.name == "vehicle_imu_status") return vehicle_imu_status(t);
  if (t.name == "vehicle_status") return vehicle_status(t);
  return {};
}

}  // namespace tb::ulog
