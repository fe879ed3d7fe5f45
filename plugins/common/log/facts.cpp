#include "facts.hpp"

#include "layout.hpp"
#include "words.hpp"

namespace tb::log {

std::vector<Fact> facts_of(const Contents& contents) {
  constexpr double kYearS = 365.2425 * 86'400;
  std::vector<Fact> facts = contents.recorded_facts;
  const auto add = [&facts](const std::string& name, double value) {
    facts.push_back({0, Text<64>(name), value});
  };
  const auto add_settings = [&](const std::string& sensor, const autopilot::Settings& settings) {
    for (const auto& [key, value] : settings) add("logged." + sensor + '.' + key, value);
  };

  const autopilot::Vehicle vehicle = refined(contents.vehicle, contents.parameters);
  if (vehicle != autopilot::Vehicle::kUnknown) add(std::string("log.") + name_of(vehicle), 1);
  const double year = contents.date_s ? 1970 + (*contents.date_s / kYearS) : kAbsent;
  if (contents.date_s) add("log.year", std::round(1e3 * year) / 1e3);
  for (const auto& [name, value] : contents.figures) add("log." + name, value);
  if (vehicle == autopilot::Vehicle::kMultirotor) {
    add_settings("drag", drag_settings(contents.parameters));
  }
  for (const Stream& stream : contents.streams) {
    const Role& role = stream.role;
    if (stream.channel == nullptr || role.is_status) continue;
    const std::string name = stream.channel->name;
    const autopilot::Sensor sensor{role.family, role.order,
                                   static_cast<double>(whole(number_in(role.device))),
                                   name == role.family || name == role.family + '0'};
    autopilot::Settings settings = stream.settings;
    if (settings.contains("delay")) add("log." + name + ".stamped_when_measured", 1);
    settings.merge(settings_of(sensor, contents.parameters));
    add_settings(name, settings);
    // The date is for the declination, which changes by a tenth of a degree a year.
    if (role.family == "gnss" && year > 1990 && year < 2100)
      add("logged." + name + ".year", std::round(year));
  }
  return facts;
}

}  // namespace tb::log
