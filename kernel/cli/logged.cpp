#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include "commands.hpp"

namespace tb::cli {
namespace {

using kernel::Value;

std::span<const Value> sensors_in(const kernel::Config& config) {
  const Value* sensors = config.root().find("sensor");
  return sensors != nullptr ? std::span(sensors->items) : std::span<const Value>();
}

/// From the sensor's own table, or else from its kind's, such as `[sensor."gnss?"]`.
const Value* setting_of(const kernel::Config& config, const std::string& name,
                        const std::string& key) {
  const Value* found = nullptr;
  for (const Value& table : sensors_in(config)) {
    const Value* value = matches(table.key, name) ? table.find(key) : nullptr;
    if (value != nullptr && (found == nullptr || table.key == name)) found = value;
  }
  return found;
}

/// Whether the sensor has the usual model of its kind, whose keys the logged settings are.
bool has_usual_model(const kernel::Config& config, const std::string& name) {
  const std::string kind = name.substr(0, name.find_first_of("0123456789"));
  const Value* plugin = setting_of(config, name, "plugin");
  const Value* enabled = setting_of(config, name, "enabled");
  if (plugin == nullptr || plugin->text != (kind == "vio" ? "pose" : kind) ||
      (enabled != nullptr && enabled->number == 0)) {
    return false;
  }
  // The user may have wired it to another input, or its input to another model. A table under this
  // name would then set the wrong sensor, or have the input fused twice.
  return std::ranges::none_of(sensors_in(config), [&](const Value& table) {
    const Value* input = table.find("input");
    const Value* its_plugin = setting_of(config, table.key, "plugin");
    return input != nullptr && its_plugin != nullptr && its_plugin->text == plugin->text &&
           (input->text == name) != (table.key == name);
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
    const Value* given = setting_of(users, name, key);
    if (!has_usual_model(whole, name) || (given != nullptr && !is_stock(*given))) continue;
    const std::string list = join(numbers, ", ");
    lines.push_back(
        fmt::format("sensor.{}.{} = {}", name, key, numbers.size() > 1 ? '[' + list + ']' : list));
  }
  return lines;
}

bool is_stock(const Value& value) {
  std::error_code ignored;
  return (matches("*quadrotor.toml:*", value.origin) ||
          matches("*fixed_wing.toml:*", value.origin)) &&
         equivalent(value.folder, config_folder() / "airframes", ignored);
}

std::map<std::string, double> essential_settings(Figures figures) {
  const auto& log = figures["log"];
  std::erase_if(figures["logged"], [&](const auto& it) {
    const std::string& key = it.first;
    if (key.ends_with(".delay"))
      return !log.contains(key.substr(0, key.find('.')) + ".stamped_when_measured");
    return !log.contains("mounts") ||
           !(matches("*.rotation.?", key) || matches("*.lever_arm.?", key));
  });
  return figures["logged"];
}

void warn_of_essentials(const Figures& figures, const kernel::Config& config) {
  const auto essential = essential_settings(figures);
  Names missing = logged_settings(essential, config, config);
  for (const auto& [key, value] : essential) {
    const Value* delay = key.ends_with(".delay")
                             ? setting_of(config, key.substr(0, key.find('.')), "delay")
                             : nullptr;
    if (delay != nullptr && delay->number != value)
      missing.push_back(fmt::format("sensor.{} = {}", key, value));
  }
  if (missing.empty()) return;
  spdlog::warn("the log calls for {}, which your airframe does not have", join(missing, ", "));
}

}  // namespace tb::cli
