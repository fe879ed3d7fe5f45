#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include "commands.hpp"

namespace tb::cli {
namespace {

bool names_a_plugin(const kernel::Config& config, const char* kind) {
  const kernel::Value* instances = config.root().find(kind);
  return instances != nullptr && std::ranges::any_of(instances->items, [](const kernel::Value& it) {
           return it.find("plugin") != nullptr;
         });
}

/// An IMU other than a spare makes an airframe whole.
bool names_an_imu(const kernel::Config& config) {
  const kernel::Value* sensors = config.root().find("sensor");
  return sensors != nullptr && std::ranges::any_of(sensors->items, [](const kernel::Value& it) {
           const kernel::Value* plugin = it.find("plugin");
           return plugin != nullptr &&
                  (matches(it.key, "imu0") || (plugin->text == "imu" && !matches("imu?", it.key)));
         });
}

/// What is known of a config before it runs. Empty if it has mistakes, which the run will report.
std::optional<kernel::Outcome> preview(const kernel::Config& config, kernel::Catalog& catalog) {
  const auto level = spdlog::get_level();
  spdlog::set_level(spdlog::level::off);  // the run repeats the warnings
  std::optional<kernel::Outcome> found;
  try {
    found = kernel::Pipeline(config, catalog).outcome();
  } catch (const kernel::Mistakes&) {
    found.reset();
  }
  spdlog::set_level(level);
  return found;
}

/// A base, and for some vehicles an overlay. `figures` is the source's group `log`.
Names airframes_for(const std::map<std::string, double>& figures) {
  const bool has_wings = figures.contains("fixed_wing") || figures.contains("vtol");
  Names files{has_wings ? "airframes/fixed_wing.toml" : "airframes/quadrotor.toml"};
  for (const std::string vehicle : {"vtol", "helicopter", "rover"}) {
    if (figures.contains(vehicle)) files.push_back("airframes/" + vehicle + ".toml");
  }
  return files;
}

}  // namespace

Underlays choose_configs(const RunArguments& arguments, kernel::Catalog& catalog) {
  const kernel::Config config = config_from(arguments);
  const bool has_strategy = names_a_plugin(config, "estimator");
  const Names strategy = has_strategy ? Names{} : Names{"strategies/navigate.toml"};
  // Sensors with no IMU are a whole airframe if they run as they are, as a camera's may.
  // If not, they add to the default one.
  const bool has_airframe =
      names_an_imu(config) ||
      (names_a_plugin(config, "sensor") && preview(config_from(arguments, {strategy}), catalog));
  if (has_airframe && has_strategy) return {};
  auto log = preview(config.only("source"), catalog);
  if (!log) return {};

  Names channels;
  for (const auto& [name, counts] : log->channels) {
    if (name.find('.') == std::string::npos) channels.push_back(name);
  }
  const std::string found = channels.empty() ? "other topics" : join(channels, ", ");
  if (std::ranges::count(channels, "imu0") == 0) {
    if (has_configs(arguments) || !arguments.recorded.empty()) return {};
    Names inputs = arguments.files;
    inputs.insert(inputs.end(), arguments.inputs.begin(), arguments.inputs.end());
    throw kernel::Mistakes(
        {fmt::format("{}: nothing to replay: found {}, but no IMU (imu0). `truebearing inspect` "
                     "lists its topics",
                     join(inputs, ", "), found)});
  }
  Underlays chosen{has_airframe ? Names{} : airframes_for(log->figures["log"])};
  chosen.shipped.insert(chosen.shipped.end(), strategy.begin(), strategy.end());
  Names settings;
  if (!has_airframe) {
    settings = logged_settings(log->figures["logged"], config_from(arguments, chosen), config);
  }
  chosen.logged = join(settings, "\n");
  if (!arguments.dry) {
    fmt::print("Found {}. Using {}.\n", found, join(chosen.shipped, " and "));
    if (!settings.empty()) fmt::print("From the log's parameters: {}.\n", join(settings, ", "));
  }
  return chosen;
}

}  // namespace tb::cli
