#include <tb/samples.hpp>

#include "topic.hpp"

namespace tb::ros {
namespace {

Converter imu(log::Contents* log, const std::string& topic) {
  // By convention `data` is `data_raw` with an attitude added.
  const bool is_raw = topic.ends_with("data_raw");
  const std::string device = is_raw ? topic.substr(0, topic.size() - 4) : topic;
  auto* stream = &log->stream<Imu>({.family = "imu", .topic = topic, .device = device});
  return {stream, [=, warned = false](Wire& wire, Time time_ns) mutable {
            wire.skip_doubles(4 + 9);
            const Triple gyro = wire.doubles<3>();
            const bool has_gyro = wire.read<double>() != -1;
            wire.skip_doubles(8);
            const Triple accel = wire.doubles<3>();
            const bool has_accel = wire.read<double>() != -1;
            if (!wire.ok()) return false;
            if (has_gyro && has_accel) {
              log->emit(*stream, Imu{time_ns, gyro, accel});
            } else if (!std::exchange(warned, true)) {
              log->caution(log->path.string() + ": left out the messages of " + topic +
                           " that say they hold no " +
                           (has_gyro ? "acceleration" : "rate of turn"));
            }
            return true;
          }};
}

Converter magnetic_field(log::Contents* log, const std::string& topic) {
  auto* stream = &log->stream<Mag>({"mag", topic});
  return {stream, [=](Wire& wire, Time time_ns) {
            const Mag mag{time_ns, wire.doubles<3>()};
            if (wire.ok()) log->emit(*stream, mag);
            return wire.ok();
          }};
}

Converter fluid_pressure(log::Contents* log, const std::string& topic) {
  const int rank = mentions(topic, {"diff", "dynamic"}) ? log::Role::kOnRequest : 0;
  auto* stream = &log->stream<Baro>({.family = "baro", .topic = topic, .rank = rank});
  return {stream, [=](Wire& wire, Time time_ns) {
            const Baro baro{time_ns, wire.read<double>()};
            if (wire.ok()) log->emit(*stream, baro);
            return wire.ok();
          }};
}

Converter range(log::Contents* log, const std::string& topic) {
  auto* stream = &log->stream<Distance>({"range", topic});
  return {stream, [=](Wire& wire, Time time_ns) {
            wire.read<std::uint8_t>();  // radiation
            wire.read<float>();         // field of view
            const auto least_m = wire.read<float>();
            const auto most_m = wire.read<float>();
            const auto range_m = wire.read<float>();
            if (wire.ok() && range_m >= least_m && range_m <= most_m) {
              log->emit(*stream, Distance{time_ns, range_m});
            }
            return wire.ok();
          }};
}

}  // namespace

Converter sensor_converter(log::Contents& contents, const std::string& topic,
                           std::string_view type) {
  if (type == "sensor_msgs/Imu") return imu(&contents, topic);
  if (type == "sensor_msgs/MagneticField") return magnetic_field(&contents, topic);
  if (type == "sensor_msgs/FluidPressure") return fluid_pressure(&contents, topic);
  if (type == "sensor_msgs/Range") return range(&contents, topic);
  return {};
}

}  // namespace tb::ros
