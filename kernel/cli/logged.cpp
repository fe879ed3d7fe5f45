#include <fmt/format.h>

#include "commands.hpp"

namespace tb::cli {
namespace {

using kernel::Value;

const Value* sensor_named(const kernel::Config& config, const std::string& name) {
  const Value* sensors = config.root().find("sensor");
  return sensors != nullptr ? sensors->find(name) : nullptr;
}

/// Whether the sensor has the usual model of its kind, whose keys the logged settings are.
bool has_usual_model(const kernel::Config& config, const std::string& name) {
  const std::string kind = name.substr(0, name.find_first_of("0123456789"));
  const Value* own = sensor_named(config, name);
  const Value* bank = sensor_named(config, kind);
  if (bank != nullptr && bank->find("for_each") == nullptr) bank = nullptr;
  const auto value_of = [&](const char* key) {
    const Value* found = own != nullptr ? own->find(key) : nullptr;
    return found == nullptr && bank != nullptr ? bank->find(key) : found;
  };
  const Value* plugin = value_of("plugin");
  const Value* enabled = value_of("enabled");
  return plugin != nullptr && plugin->text == (kind == "vio" ? "pose" : kind) &&
         (enabled == nullptr || enabled->number != 0);
}

/// For the sensor itself, or for all of its kind.
bool sets(const kernel::Config& config, const std::string& name, const std::string& key) {
  return std::ranges::any_of(Names{name, name.substr(0, name.find_first_of("0123456789"))},
                             [&](const std::string& it) {
                               const Value* table = sensor_named(config, it);
                               return table != nullptr && table->find(key) != nullptr;
                             });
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
    if (!has_usual_model(whole, name) || sets(users, name, key)) continue;
    const std::string list = join(numbers, ", ");
    lines.push_back(
        fmt::format("sensor.{}.{} = {}", name, key, numbers.size() > 1 ? '[' + list + ']' : list));
  }
  return lines;
}

}  // namespace tb::cli
