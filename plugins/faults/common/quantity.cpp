#include "quantity.hpp"

#include <memory>
#include <numbers>
#include <tb/airspeed.hpp>
#include <tb/geodesy.hpp>
#include <tb/imaging.hpp>
#include <tb/random.hpp>

namespace tb::faults {
namespace {

constexpr std::array<const char*, 3> kDirections{"east", "north", "up"};

const char* group_of(std::size_t axis) { return axis < 2 ? "horizontal" : "up"; }

void add_gnss_metres(std::vector<Quantity>& all) {
  const auto origin = std::make_shared<std::optional<Gnss>>();
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const auto read = [=](const void* message) {
      const auto& fix = *static_cast<const Gnss*>(message);
      if (fix.fix < 3) return kAbsent;
      const Gnss& from = *origin ? **origin : origin->emplace(fix);
      const MetresPerRadian scale = metres_per_radian(from.latitude_rad, from.altitude_m);
      return Triple{
          std::remainder(fix.longitude_rad - from.longitude_rad, 2 * std::numbers::pi) * scale.east,
          (fix.latitude_rad - from.latitude_rad) * scale.north,
          fix.altitude_m - from.altitude_m}[axis];
    };
    const auto write = [=](void* message, double value_m) {
      Triple offset_m{};
      offset_m[axis] = value_m - read(message);
      if (std::isfinite(offset_m[axis])) displace(*static_cast<Gnss*>(message), offset_m);
    };
    all.push_back({kDirections[axis], group_of(axis), read, write});
  }
}

Quantity baro_height() {
  return {"height", "height",
          [](const void* message) {
            return standard_altitude_m(static_cast<const Baro*>(message)->pressure_pa);
          },
          [](void* message, double height_m) {
            static_cast<Baro*>(message)->pressure_pa = standard_pressure_pa(height_m);
          }};
}

/// Indicated airspeed. True airspeed is worked out from that, and so keeps its ratio to it.
Quantity airspeed() {
  const auto ratio = std::make_shared<double>(1);
  return {"airspeed", "airspeed",
          [](const void* message) { return static_cast<const Airspeed*>(message)->indicated_mps; },
          [ratio](void* message, double indicated_mps) {
            Airspeed& it = *static_cast<Airspeed*>(message);
            if (it.indicated_mps > 1 && it.true_mps > 0) *ratio = it.true_mps / it.indicated_mps;
            if (!std::isnan(it.true_mps)) it.true_mps = *ratio * indicated_mps;
            it.indicated_mps = indicated_mps;
          }};
}

}  // namespace

std::vector<Quantity> quantities_of(const Channel& channel) {
  std::vector<Quantity> all;
  for (const Column& column : columns_of(*channel.type)) {
    if (!column.is_number()) continue;
    all.push_back({column.name, column.field->name,
                   [column](const void* message) { return column.read(message); },
                   [column](void* message, double value) { column.write(message, value); }});
  }
  if (carries<Gnss>(channel)) add_gnss_metres(all);
  if (carries<Scan>(channel)) all.push_back({"ranges", "ranges", {}, {}});
  if (carries<Airspeed>(channel)) all.push_back(airspeed());
  if (carries<Baro>(channel)) all.push_back(baro_height());
  for (std::size_t axis = 0; axis < 3 && carries<Pose>(channel); ++axis) {
    all.push_back({kDirections[axis], group_of(axis), all[axis].read, all[axis].write});
  }
  return all;
}

void displace(Gnss& fix, const Triple& offset_m) {
  const MetresPerRadian scale = metres_per_radian(fix.latitude_rad, fix.altitude_m);
  fix.longitude_rad =
      std::remainder(fix.longitude_rad + (offset_m[0] / scale.east), 2 * std::numbers::pi);
  fix.latitude_rad += offset_m[1] / scale.north;
  fix.altitude_m += offset_m[2];
}

Triple read_direction(Setup& setup) {
  const Triple given = setup.triple("direction", {}, between(-1e6, 1e6),
                                    "East, north and up; all 0 lets the seed draw a level one");
  if (const double length = std::hypot(given[0], given[1], given[2]); length > 0) {
    return scaled(given, 1 / length);
  }
  const double angle_rad =
      Random(setup.seed()).branch("direction").uniform(0, 2 * std::numbers::pi);
  return {std::cos(angle_rad), std::sin(angle_rad), 0};
}

}  // namespace tb::faults
