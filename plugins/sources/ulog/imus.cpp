#include <log/units.hpp>

#include "calibration.hpp"
#include "outlets.hpp"

namespace tb::ulog {
namespace {

using log::sampled;
using log::Vector;
using log::whole;

/// Of the accelerometer and the gyro together.
std::uint32_t both_counts(std::uint32_t accel, std::uint32_t gyro) { return (accel << 16U) + gyro; }

/// A counter or some flags in one byte; 0 if they are not logged. Every IMU sample has four, so
/// this skips floating point.
std::uint32_t byte_of(const log::Field& field, const char* record) {
  if (field.scalar == log::Scalar::kU8) return log::load<std::uint8_t>(record + field.offset);
  return field ? whole(field(record)) : 0;
}

Convert selected_imu(const Topic& t, const Vector& gyro, const Vector& accel) {
  log::Stream* stream = t.stream<Imu>("imu");
  t.context->imus.add_leader(*stream);
  t.context->imu_statuses.lead(*stream, static_cast<bool>(t["gyro_clipping"]));
  return [gyro, accel, stream, context = t.context, accel_count = t["accel_calibration_count"],
          gyro_count = t["gyro_calibration_count"], accel_clips = t["accelerometer_clipping"],
          gyro_clips = t["gyro_clipping"], next = 0U](const char* r, Time time_ns) mutable {
    context->combined_ns[next++ % context->combined_ns.size()] = time_ns;
    const std::uint64_t device =
        (std::uint64_t{context->selected_gyro} << 32U) | context->imus.selected();
    context->announcer.follow(*stream, time_ns, time_ns, device,
                              both_counts(byte_of(accel_count, r), byte_of(gyro_count, r)));
    context->log->emit(*stream, Imu{time_ns, flu_from_frd(gyro(r)), flu_from_frd(accel(r))});
    if (!accel_clips) return;
    context->imu_statuses.add_flags(time_ns, byte_of(accel_clips, r), byte_of(gyro_clips, r));
  };
}

/// Before 1.8 it also carries the latest barometer and magnetometer samples, with their ages.
Convert sensor_combined(const Topic& t) {
  const auto gyro = Vector::of(t["gyro_rad"]);
  const auto accel = Vector::of(t["accelerometer_m_s2"]);
  if (!gyro || !accel) return {};
  Convert imu = selected_imu(t, gyro, accel);
  if (!t["magnetometer_timestamp_relative"] && !t["baro_timestamp_relative"]) return imu;
  return [imu, log = t.log,
          mag = OwnOutlet(t, t.stream<Mag>("mag"), t.context->magnetometers, true),
          baro = OwnOutlet(t, t.stream<Baro>("baro"), t.context->barometers, true),
          field = Vector::of(t["magnetometer_ga"]) * log::kGauss,
          mag_lead = t["magnetometer_timestamp_relative"] * 1e3, altitude = t["baro_alt_meter"],
          baro_lead = t["baro_timestamp_relative"] * 1e3,
          celsius = t["baro_temp_celcius"]](const char* r, Time time_ns) mutable {
    imu(r, time_ns);
    if (const double lead_ns = mag_lead(r); std::abs(lead_ns) < kOldestNs) {
      const Time sample_ns = time_ns + std::llround(lead_ns);
      log->emit(mag.for_sample(0, {sample_ns, sample_ns}), Mag{sample_ns, flu_from_frd(field(r))});
    }
    if (const double lead_ns = baro_lead(r); std::abs(lead_ns) < kOldestNs) {
      const Time sample_ns = time_ns + std::llround(lead_ns);
      log->emit(
          baro.for_sample(0, {sample_ns, sample_ns}),
          Baro{sample_ns, standard_pressure_pa(altitude(r)), celsius(r) + log::kZeroCelsiusK});
    }
  };
}

/// In a log that does not name the selected IMU, it is the one whose stamps `sensor_combined` has.
void recognise_selected(Context& context, Time sample_ns, Devices::Id accel, Devices::Id gyro) {
  if (context.imus.selected() != 0 || std::ranges::count(context.combined_ns, sample_ns) == 0)
    return;
  context.imus.select(accel);
  context.selected_gyro = gyro;
}

/// Calibrated and in the body frame, but as a rule logged at 2 Hz.
Convert vehicle_imu(const Topic& t) {
  return [context = t.context, own = OwnOutlet(t, t.stream<Imu>("imu", 1), t.context->imus, false),
          spare = SpareOutlet<Imu>(t, "imu", t.context->imus), sample = t["timestamp_sample"],
          angle = Vector::of(t["delta_angle"]), velocity = Vector::of(t["delta_velocity"]),
          angle_dt = t["delta_angle_dt"] | t["dt"], velocity_dt = t["delta_velocity_dt"] | t["dt"],
          accel_id = t["accel_device_id"], gyro_id = t["gyro_device_id"],
          accel_count = t["accel_calibration_count"] | t["calibration_count"],
          gyro_count = t["gyro_calibration_count"]](const char* r, Time time_ns) mutable {
    if (!(angle_dt(r) > 0 && velocity_dt(r) > 0)) return;
    const Imu imu{sampled(sample, r, time_ns), flu_from_frd((angle * (1e6 / angle_dt(r)))(r)),
                  flu_from_frd((velocity * (1e6 / velocity_dt(r)))(r))};
    const Reading reading{imu.time_ns, imu.time_ns,
                          both_counts(whole(accel_count(r)), whole(gyro_count(r)))};
    const Devices::Id device = spare.identify(whole(accel_id(r)));
    recognise_selected(*context, imu.time_ns, device, whole(gyro_id(r)));
    context->log->emit(own.for_sample(device, reading), imu);
    context->log->emit(spare.for_sample(reading), imu);
  };
}

/// `sensor_accel` or `sensor_gyro`, in the sensor's own frame. As in PX4, those of one instance
/// make an IMU.
Convert imu_half(const Topic& t, bool is_gyro) {
  const Vector raw = t.layout.vector("x", "y", "z");
  if (!raw) return {};
  const std::string pair_name = "sensor_accel";
  const std::string label = t.label.substr(0, t.label.rfind(t.name)) + pair_name;
  const Topic pair{t.log, t.context, pair_name, t.instance, t.layout, label};
  return [raw, is_gyro, context = t.context, &halves = t.context->imu_halves[t.instance],
          spare = SpareOutlet<Imu>(pair, "imu", t.context->imus), id = t["device_id"],
          calibration = Calibration(is_gyro ? "GYRO" : "ACC", static_cast<bool>(t["x_raw"])),
          sample = t["timestamp_sample"]](const char* r, Time time_ns) mutable {
    constexpr Time kFurthestApartNs = 50'000'000;
    const auto body = calibration.apply(context->parameters, whole(id(r)), raw(r));
    if (!body) return;
    auto& [accel, gyro] = halves;
    (is_gyro ? gyro : accel) = {sampled(sample, r, time_ns), *body, whole(id(r)),
                                calibration.count()};
    if (accel.time_ns == kNever || gyro.time_ns == kNever ||
        std::abs(accel.time_ns - gyro.time_ns) > kFurthestApartNs) {
      return;
    }
    const Imu imu{gyro.time_ns, flu_from_frd(gyro.value), flu_from_frd(accel.value)};
    accel.time_ns = gyro.time_ns = kNever;
    recognise_selected(*context, imu.time_ns, spare.identify(accel.device), gyro.device);
    const Reading reading{imu.time_ns, time_ns, both_counts(accel.calibration, gyro.calibration)};
    context->log->emit(spare.for_sample(reading), imu, time_ns);
  };
}

}  // namespace

Convert imu_converter(const Topic& t) {
  if (t.name == "sensor_combined") return sensor_combined(t);
  if (t.name == "vehicle_imu") return vehicle_imu(t);
  if (t.name == "sensor_accel") return imu_half(t, false);
  if (t.name == "sensor_gyro") return imu_half(t, true);
  return {};
}

}  // namespace tb::ulog
