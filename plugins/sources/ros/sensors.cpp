#include <tb/samples.hpp>

#include "bag.hpp"

namespace tb::ros {
namespace {

Converter magnetic_field(log::Contents* log, Bag* bag, const std::string& topic) {
  auto* stream = &log->stream<Mag>({"mag", topic});
  Notes* notes = &bag->topics[topic];
  return {stream, [=, field = &notes->quantities["field"]](Wire& wire, Time time_ns) {
            const Triple raw = wire.doubles<3>();
            if (!wire.ok()) return false;
            if (bag->is_learning) {
              field->add(length_of(raw));
              notes->bearings.add(time_ns, raw);
            }
            log->emit(*stream, Mag{time_ns, field->in_si(raw)});
            return true;
          }};
}

Converter fluid_pressure(log::Contents* log, Bag* bag, const std::string& topic) {
  const int rank = mentions(topic, {"diff", "dynamic"}) ? log::Role::kOnRequest : 0;
  auto* stream = &log->stream<Baro>({.family = "baro", .topic = topic, .rank = rank});
  Quantity* pressure = &bag->topics[topic].quantities["pressure"];
  return {stream, [=](Wire& wire, Time time_ns) {
            const auto raw = wire.read<double>();
            if (!wire.ok()) return false;
            if (bag->is_learning && rank == 0) pressure->add(raw);
            log->emit(*stream, Baro{time_ns, pressure->scale * raw});
            return true;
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

Converter sensor_converter(log::Contents& contents, Bag& bag, const std::string& topic,
                           std::string_view type) {
  if (type == "sensor_msgs/MagneticField") return magnetic_field(&contents, &bag, topic);
  if (type == "sensor_msgs/FluidPressure") return fluid_pressure(&contents, &bag, topic);
  if (type == "sensor_msgs/Range") return range(&contents, topic);
  return {};
}

}  // namespace tb::ros
