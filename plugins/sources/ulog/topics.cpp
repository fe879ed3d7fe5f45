#include "topics.hpp"

#include "../../common/log/units.hpp"

namespace tb::ulog {
namespace {

using log::Field;
using log::if_positive;
using log::kDegree;
using log::sampled;
using log::Vector;
using log::whole;

constexpr Time kOldestNs = 1'000'000'000;

struct Topic {
  log::Contents* log;
  const std::string& name;
  int instance;
  const log::Layout& layout;

  template <class M>
  [[nodiscard]] log::Stream* stream(const char* family, int rank = 0) const {
    return &log->stream<M>({family, name, instance, name, rank, instance});
  }
  Field operator[](std::string_view field) const { return layout[field]; }
};

Xyzw attitude(const Field& q, const char* record) {
  return enu_flu_from_ned_frd({q[1](record), q[2](record), q[3](record), q[0](record)});
}

/// Before 1.8 it also carries the latest barometer and magnetometer samples, with their ages.
Convert sensor_combined(const Topic& t) {
  const auto gyro = Vector::of(t["gyro_rad"]);
  const auto accel = Vector::of(t["accelerometer_m_s2"]);
  if (!gyro || !accel) return {};
  return [gyro, accel, log = t.log, imu = t.stream<Imu>("imu"), mag = t.stream<Mag>("mag"),
          baro = t.stream<Baro>("baro"), field = Vector::of(t["magnetometer_ga"]) * log::kGauss,
          mag_lead = t["magnetometer_timestamp_relative"] * 1e3, altitude = t["baro_alt_meter"],
          baro_lead = t["baro_timestamp_relative"] * 1e3,
          celsius = t["baro_temp_celcius"]](const char* r, Time time_ns) {
    log->emit(*imu, Imu{time_ns, flu_from_frd(gyro(r)), flu_from_frd(accel(r))});
    if (const double lead_ns = mag_lead(r); std::abs(lead_ns) < kOldestNs) {
      log->emit(*mag, Mag{time_ns + std::llround(lead_ns), flu_from_frd(field(r))});
    }
    if (const double lead_ns = baro_lead(r); std::abs(lead_ns) < kOldestNs) {
      log->emit(*baro, Baro{time_ns + std::llround(lead_ns), standard_pressure_pa(altitude(r)),
                            celsius(r) + log::kZeroCelsiusK});
    }
  };
}

/// As a rule logged at 2 Hz, and one instance is the IMU of `sensor_combined`.
Convert vehicle_imu(const Topic& t) {
  return [log = t.log, stream = t.stream<Imu>("imu", 1), sample = t["timestamp_sample"],
          angle = Vector::of(t["delta_angle"]), velocity = Vector::of(t["delta_velocity"]),
          angle_dt = t["delta_angle_dt"] | t["dt"],
          velocity_dt = t["delta_velocity_dt"] | t["dt"]](const char* r, Time time_ns) {
    if (!(angle_dt(r) > 0 && velocity_dt(r) > 0)) return;
    log->emit(*stream,
              Imu{sampled(sample, r, time_ns), flu_from_frd((angle * (1e6 / angle_dt(r)))(r)),
                  flu_from_frd((velocity * (1e6 / velocity_dt(r)))(r))});
  };
}

Convert gnss(const Topic& t) {
  const Vector place{(t["latitude_deg"] | t["lat"] * 1e-7) * kDegree,
                     (t["longitude_deg"] | t["lon"] * 1e-7) * kDegree,
                     t["altitude_msl_m"] | t["alt"] * 1e-3};
  if (!place) return {};
  return [place, log = t.log, stream = t.stream<Gnss>("gnss"), eph = t["eph"], epv = t["epv"],
          velocity = t.layout.vector("vel_n_m_s", "vel_e_m_s", "vel_d_m_s"), hdop = t["hdop"],
          has_velocity = t["vel_ned_valid"], speed_sigma = t["s_variance_m_s"], fix = t["fix_type"],
          satellites = t["satellites_used"]](const char* r, Time time_ns) {
    log->emit(*stream, Gnss{time_ns, place.x(r), place.y(r), place.z(r),
                            has_velocity(r) == 0 ? kAbsentTriple : enu_from_ned(velocity(r)),
                            if_positive(eph(r)), if_positive(epv(r)), if_positive(speed_sigma(r)),
                            if_positive(hdop(r)), whole(fix(r)), whole(satellites(r))});
  };
}

Convert baro(const Topic& t, int rank) {
  const Field pressure = t["baro_pressure_pa"] | t["pressure"];
  if (!pressure) return {};
  return [pressure, log = t.log, stream = t.stream<Baro>("baro", rank),
          celsius = t["baro_temp_celcius"] | t["ambient_temperature"] | t["temperature"],
          sample = t["timestamp_sample"], may_be_hpa = rank > 0](const char* r, Time time_ns) {
    // `sensor_baro` changed from hectopascals to pascals under the same name.
    const double to_pa = may_be_hpa && pressure(r) < 2000 ? 100 : 1;
    log->emit(
        *stream,
        Baro{sampled(sample, r, time_ns), pressure(r) * to_pa, celsius(r) + log::kZeroCelsiusK},
        time_ns);
  };
}

Convert magnetometer(const Topic& t) {
  const auto field = Vector::of(t["magnetometer_ga"]) * log::kGauss;
  if (!field) return {};
  return [field, log = t.log, stream = t.stream<Mag>("mag"), sample = t["timestamp_sample"]](
             const char* r, Time time_ns) {
    log->emit(*stream, Mag{sampled(sample, r, time_ns), flu_from_frd(field(r))}, time_ns);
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

Convert visual_odometry(const Topic& t) {
  return [log = t.log, stream = t.stream<Pose>("vio"), sample = t["timestamp_sample"], q = t["q"],
          position = Vector::of(t["position"]) | t.layout.vector("x", "y", "z"),
          velocity = Vector::of(t["velocity"]) | t.layout.vector("vx", "vy", "vz"),
          frame = t["velocity_frame"], resets = t["reset_counter"]](const char* r, Time time_ns) {
    constexpr double kBodyFrame = 3;
    Pose pose{sampled(sample, r, time_ns), enu_from_ned(position(r)), attitude(q, r),
              enu_from_ned(velocity(r)), whole(resets(r))};
    if (frame(r) == kBodyFrame) {
      pose.v_frame_body_mps = log::rotate(pose.q_frame_body, flu_from_frd(velocity(r)));
    }
    if (std::isfinite(pose.p_frame_body_m[0])) log->emit(*stream, pose, time_ns);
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

Convert converter(log::Contents& contents, Positions& positions, const std::string& topic,
                  int instance, const log::Layout& layout) {
  const Topic t{&contents, topic, instance, layout};
  if (topic == "sensor_combined") return sensor_combined(t);
  if (topic == "vehicle_imu") return vehicle_imu(t);
  if (topic == "vehicle_gps_position" || topic == "sensor_gps") return gnss(t);
  if (topic == "vehicle_air_data") return baro(t, 0);
  if (topic == "sensor_baro") return baro(t, 1);
  if (topic == "vehicle_magnetometer") return magnetometer(t);
  if (topic == "distance_sensor") return distance_sensor(t);
  if (topic == "vehicle_optical_flow" || topic == "optical_flow") return flow(t, 0);
  if (topic == "sensor_optical_flow") return flow(t, 1);
  if (topic == "vehicle_visual_odometry" || topic == "vehicle_vision_position") {
    return visual_odometry(t);
  }
  if (instance > 0) return {};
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
