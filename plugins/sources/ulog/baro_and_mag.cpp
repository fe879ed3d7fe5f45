#include <log/units.hpp>

#include "calibration.hpp"
#include "outlets.hpp"

namespace tb::ulog {
namespace {

using log::Field;
using log::sampled;
using log::Vector;
using log::whole;

Convert vehicle_air_data(const Topic& t) {
  const Field pressure = t["baro_pressure_pa"];
  if (!pressure) return {};
  return [pressure, log = t.log, celsius = t["baro_temp_celcius"] | t["ambient_temperature"],
          own = OwnOutlet(t, t.stream<Baro>("baro"), t.context->barometers, t.instance == 0),
          sample = t["timestamp_sample"], id = t["baro_device_id"],
          count = t["calibration_count"]](const char* r, Time time_ns) mutable {
    const Baro baro{sampled(sample, r, time_ns), pressure(r), celsius(r) + log::kZeroCelsiusK};
    log->emit(own.for_sample(whole(id(r)), {baro.time_ns, time_ns, whole(count(r))}), baro,
              time_ns);
  };
}

Convert sensor_baro(const Topic& t) {
  const Field pressure = t["pressure"];
  if (!pressure) return {};
  Devices& barometers = t.context->barometers;
  return [pressure, context = t.context, celsius = t["temperature"], id = t["device_id"],
          own = OwnOutlet(t, t.stream<Baro>("baro", 1), barometers, false),
          spare = SpareOutlet<Baro>(t, "baro", barometers), revision = std::uint64_t{0},
          offset_pa = 0.0, sample = t["timestamp_sample"]](const char* r, Time time_ns) mutable {
    // It changed from hectopascals to pascals under the same name.
    Baro baro{sampled(sample, r, time_ns), pressure(r) * (pressure(r) < 2000 ? 100 : 1),
              celsius(r) + log::kZeroCelsiusK};
    const Devices::Id device = spare.identify(whole(id(r)));
    context->log->emit(own.for_sample(device, {baro.time_ns, time_ns}), baro, time_ns);

    const autopilot::Parameters& parameters = context->parameters;
    if (std::exchange(revision, parameters.revision()) != parameters.revision()) {
      const std::string stem = calibration_stem(parameters, "BARO", device);
      offset_pa = stem.empty() ? 0 : parameters.value_or(stem + "OFF", 0);
    }
    baro.pressure_pa -= offset_pa;
    const auto calibration = std::bit_cast<std::uint32_t>(static_cast<float>(offset_pa));
    context->log->emit(spare.for_sample({baro.time_ns, time_ns, calibration}), baro, time_ns);
  };
}

/// The selected compass; or an instance for each, when each has filters of its own.
Convert vehicle_magnetometer(const Topic& t) {
  const auto field = Vector::of(t["magnetometer_ga"]) * log::kGauss;
  if (!field) return {};
  return [field, log = t.log, sample = t["timestamp_sample"], id = t["device_id"],
          own = OwnOutlet(t, t.stream<Mag>("mag"), t.context->magnetometers, t.instance == 0),
          count = t["calibration_count"]](const char* r, Time time_ns) mutable {
    const Mag mag{sampled(sample, r, time_ns), flu_from_frd(field(r))};
    log->emit(own.for_sample(whole(id(r)), {mag.time_ns, time_ns, whole(count(r))}), mag, time_ns);
  };
}

Convert sensor_mag(const Topic& t) {
  const Vector raw = t.layout.vector("x", "y", "z");
  if (!raw) return {};
  return [raw, context = t.context, spare = SpareOutlet<Mag>(t, "mag", t.context->magnetometers),
          calibration = Calibration("MAG", false), id = t["device_id"],
          sample = t["timestamp_sample"]](const char* r, Time time_ns) mutable {
    auto body = calibration.apply(context->parameters, spare.identify(whole(id(r))), raw(r));
    if (!body) return;
    for (double& part : *body) part *= log::kGauss;
    const Mag mag{sampled(sample, r, time_ns), flu_from_frd(*body)};
    context->log->emit(spare.for_sample({mag.time_ns, time_ns, calibration.count()}), mag, time_ns);
  };
}

}  // namespace

Convert baro_or_mag_converter(const Topic& t) {
  if (t.name == "vehicle_air_data") return vehicle_air_data(t);
  if (t.name == "sensor_baro") return sensor_baro(t);
  if (t.name == "vehicle_magnetometer") return vehicle_magnetometer(t);
  if (t.name == "sensor_mag") return sensor_mag(t);
  return {};
}

}  // namespace tb::ulog
