#include "topics.hpp"

#include <tb/airspeed.hpp>

#include "../../common/log/units.hpp"

namespace tb::ulog {
namespace {

using log::Field;
using log::if_positive;
using log::sampled;
using log::Vector;
using log::whole;

Xyzw attitude(const Field& q, const char* record) {
  return enu_flu_from_ned_frd({q[1](record), q[2](record), q[3](record), q[0](record)});
}

/// `airspeed` is each pitot's own reading. `airspeed_validated` is that of the one in use, and
/// falls back on an estimate when the autopilot trusts none.
Convert airspeed(const Topic& t, int rank) {
  const Field indicated = t["indicated_airspeed_m_s"];
  const Field source = t["selected_airspeed_index"] | t["airspeed_source"];
  if (!indicated || (rank > 0 && !source)) return {};
  return [indicated, source, context = t.context, stream = t.stream<Airspeed>("airspeed", rank),
          true_speed = t["true_airspeed_m_s"],
          sample = t["timestamp_sample"]](const char* r, Time time_ns) {
    constexpr std::uint32_t kLastPitot = 3;
    const std::uint32_t pitot = source ? whole(source(r)) : 1;
    if (pitot == 0 || pitot > kLastPitot || !std::isfinite(indicated(r))) return;
    const Airspeed reading{sampled(sample, r, time_ns), indicated(r), true_speed(r)};
    context->announcer.follow(*stream, reading.time_ns, time_ns, pitot, 0);
    context->log->emit(*stream, reading, time_ns);
  };
}

Convert distance_sensor(const Topic& t) {
  return [log = t.log, down = t.stream<Distance>("range"), range = t["current_distance"],
          other = t.stream<Distance>("range", log::Role::kOnRequest), least = t["min_distance"],
          most = t["max_distance"], quality = t["signal_quality"],
          orientation = t["orientation"]](const char* r, Time time_ns) {
    constexpr std::uint32_t kDownward = 25;
    constexpr std::uint32_t kDownwardInOldFirmware = 8;
    if (!(range(r) >= least(r) && range(r) <= most(r)) || quality(r) == 0) return;
    const std::uint32_t facing = whole(orientation(r), kDownward);
    log->emit(facing == kDownward || facing == kDownwardInOldFirmware ? *down : *other,
              Distance{time_ns, range(r)});
  };
}

Convert flow(const Topic& t, int rank) {
  return [log = t.log, stream = t.stream<Flow>("flow", rank), sample = t["timestamp_sample"],
          x = t["pixel_flow"][0] | t["pixel_flow_x_integral"],
          y = t["pixel_flow"][1] | t["pixel_flow_y_integral"],
          turn_x = t["delta_angle"][0] | t["gyro_x_rate_integral"],
          turn_y = t["delta_angle"][1] | t["gyro_y_rate_integral"],
          has_gyro = t["delta_angle_available"], range = t["distance_m"] | t["ground_distance_m"],
          span = (t["integration_timespan_us"] | t["integration_timespan"]) * 1e-6,
          quality = t["quality"]](const char* r, Time time_ns) {
    const double dt = span(r);
    if (!(dt > 0)) return;
    const double gyro_dt = has_gyro(r) == 0 ? kAbsent : dt;
    log->emit(*stream,
              Flow{sampled(sample, r, time_ns),
                   {x(r) / dt, -y(r) / dt},
                   {turn_x(r) / gyro_dt, -turn_y(r) / gyro_dt},
                   if_positive(range(r)),
                   quality(r) / 255},
              time_ns);
  };
}

Convert odometry(const Topic& t, log::Stream* stream, bool* has_any = nullptr) {
  return [log = t.log, stream, has_any, sample = t["timestamp_sample"], q = t["q"],
          position = Vector::of(t["position"]) | t.layout.vector("x", "y", "z"),
          velocity = Vector::of(t["velocity"]) | t.layout.vector("vx", "vy", "vz"),
          frame = t["velocity_frame"], resets = t["reset_counter"],
          quality = t["quality"]](const char* r, Time time_ns) {
    constexpr double kBodyFrame = 3;
    if (quality(r) < 0) return;  // the odometry says that it has failed
    Pose pose{sampled(sample, r, time_ns), enu_from_ned(position(r)), attitude(q, r),
              enu_from_ned(velocity(r)), whole(resets(r))};
    if (frame(r) == kBodyFrame) {
      pose.v_frame_body_mps = log::rotate(pose.q_frame_body, flu_from_frd(velocity(r)));
    }
    if (!std::isfinite(pose.p_frame_body_m[0])) return;
    if (has_any != nullptr) *has_any = true;
    log->emit(*stream, pose, time_ns);
  };
}

Convert local_position(const Topic& t, const char* family, Pose& latest) {
  return [&latest, log = t.log, stream = t.stream<Pose>(family, 1), resets = t["xy_reset_counter"],
          position = t.layout.vector("x", "y", "z"),
          velocity = t.layout.vector("vx", "vy", "vz")](const char* r, Time time_ns) {
    if (!std::isfinite(position.x(r) + position.y(r) + position.z(r))) return;
    latest = {.time_ns = time_ns,
              .p_frame_body_m = enu_from_ned(position(r)),
              .v_frame_body_mps = enu_from_ned(velocity(r)),
              .resets = whole(resets(r))};
    log->emit(*stream, latest);
  };
}

Convert attitude_and_position(const Topic& t, const char* family, const Pose& latest) {
  return [&latest, log = t.log, stream = t.stream<Pose>(family), q = t["q"]](const char* r,
                                                                             Time time_ns) {
    if (std::abs(time_ns - latest.time_ns) > kOldestNs) return;
    log->emit(*stream, log::carried_forward(latest, time_ns, attitude(q, r)));
  };
}

}  // namespace

Convert converter(const Topic& t) {
  const std::string& topic = t.name;
  Positions& positions = t.context->positions;
  for (const auto part : {imu_converter, gnss_converter, baro_or_mag_converter, report_converter}) {
    if (Convert convert = part(t)) return convert;
  }
  if (topic == "airspeed") return airspeed(t, 0);
  if (topic == "airspeed_validated") return airspeed(t, 1);
  if (topic == "distance_sensor") return distance_sensor(t);
  if (topic == "vehicle_optical_flow" || topic == "optical_flow") return flow(t, 0);
  if (topic == "sensor_optical_flow") return flow(t, 1);
  if (topic == "vehicle_visual_odometry" || topic == "vehicle_vision_position") {
    return odometry(t, t.stream<Pose>("vio"), &t.context->has_visual_odometry);
  }
  if (t.instance > 0) return {};
  if (topic == "vehicle_mocap_odometry" || topic == "att_pos_mocap") {
    return odometry(t, t.context->mocap = t.stream<Pose>("vio", 2));
  }
  if (topic == "vehicle_odometry") return odometry(t, t.stream<Pose>("onboard", 2));
  if (topic == "vehicle_local_position") return local_position(t, "onboard", positions.onboard);
  if (topic == "vehicle_attitude") return attitude_and_position(t, "onboard", positions.onboard);
  if (topic == "vehicle_local_position_groundtruth") {
    return local_position(t, "truth", positions.truth);
  }
  if (topic == "vehicle_attitude_groundtruth") {
    return attitude_and_position(t, "truth", positions.truth);
  }
  return {};
}

}  // namespace tb::ulog
