#include <fmt/format.h>

#include "commands.hpp"

namespace tb::cli {
namespace {

using kernel::Value;

/// From the sensor's own table, or else from that of its kind. Null if neither has the key.
const Value* setting_of(const kernel::Config& config, const std::string& sensor,
                        const std::string& key) {
  const Value* tables = config.root().find("sensor");
  if (tables == nullptr) return nullptr;
  const Value* found = nullptr;
  for (const Value& table : tables->items) {
    const Value* value = matches(table.key, sensor) ? table.find(key) : nullptr;
    if (value != nullptr && (found == nullptr || table.key == sensor)) found = value;
  }
  return found;
}

/// Whether the sensor has the usual model of its kind, whose keys the logged settings are.
bool has_usual_model(const kernel::Config& config, const std::string& name) {
  const std::string kind = name.substr(0, name.find_first_of("0123456789"));
  const Value* plugin = setting_of(config, name, "plugin");
  const Value* enabled = setting_of(config, name, "enabled");
  return plugin != nullptr && plugin->text == (kind == "vio" ? "pose" : kind) &&
         (enabled == nullptr || enabled->number != 0);
}

bool is_bare_key(const std::string& text) {
  return !text.empty() && std::ranges::all_of(text, [](unsigned char c) {
    return std::isalnum(c) != 0 || c == '_';
  });
}

}  // namespace

Names logged_settings(const std::map<std::string, double>& logged, const kernel::Config& whole,
                      const kernel::Config& users) {
  // A figure is SENSOR.KEY, or SENSOR.KEY.INDEX for an element of a list.
  std::map<std::pair<std::string, std::string>, Names> values;
  for (const auto& [figure, value] : logged) {
    const std::size_t dot = figure.find('.');
    const std::string rest = dot == std::string::npos ? "" : figure.substr(dot + 1);
    values[{figure.substr(0, dot), rest.substr(0, rest.find('.'))}].push_back(
        fmt::format("{}", value));
  }
  Names lines;
  for (const auto& [setting, numbers] : values) {
    const auto& [name, key] = setting;
    if (!is_bare_key(name) || !is_bare_key(key)) continue;
    if (!has_usual_model(whole, name) || setting_of(users, name, key) != nullptr) continue;
    const std::string list = join(numbers, ", ");
    lines.push_back(
        fmt::format("sensor.{}.{} = {}", name, key, numbers.size() > 1 ? '[' + list + ']' : list));
  }
  return lines;
}

}  // namespace tb::cli
