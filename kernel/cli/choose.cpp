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

/// The `plugin` of an IMU other than a spare, which makes an airframe whole; or null.
const kernel::Value* imu_model(const kernel::Config& config) {
  const kernel::Value* sensors = config.root().find("sensor");
  if (sensors == nullptr) return nullptr;
  for (const kernel::Value& it : sensors->items) {
    const kernel::Value* plugin = it.find("plugin");
    if (plugin != nullptr &&
        (matches(it.key, "imu0") || (plugin->text == "imu" && !matches("imu?", it.key))))
      return plugin;
  }
  return nullptr;
}

bool has_a_log(const kernel::Config& config) {
  const kernel::Value* sources = config.root().find("source");
  return sources != nullptr && sources->find("log") != nullptr;
}

bool has_stock_heading(const kernel::Config& config) {
  const kernel::Value* value = &config.root();
  for (const char* key : {"sensor", "heading", "delay"})
    value = value != nullptr ? value->find(key) : nullptr;
  return value != nullptr && is_stock(*value);
}

/// Whether a key or a text anywhere in it names the channel `odom`.
bool speaks_of_odom(const kernel::Value& value) {
  return value.key == "odom" || value.text == "odom" || matches("odom?", value.text) ||
         value.text.starts_with("odom.") || std::ranges::any_of(value.items, speaks_of_odom);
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

/// The default airframes fuse one source of poses, `vio`. So a bag's odometry goes there, unless
/// something else has a use for it. Gives that setting, and the log as it then is; or nothing.
std::string take_odometry_as_vio(kernel::Config config, kernel::Outcome& log,
                                 kernel::Catalog& catalog) {
  if (!log.channels.contains("odom") || log.channels.contains("vio") ||
      log.channels.contains("scan") || !has_a_log(config)) {
    return "";
  }
  bool is_recorded = false;
  for (const kernel::Value& section : config.root().items) {
    if (!speaks_of_odom(section)) continue;
    if (section.key != "sink") return "";
    is_recorded = true;
  }
  std::string setting = fmt::format(R"(source.log.odometry = "{}")", is_recorded ? "both" : "vio");
  auto changed = preview(config.add_text(setting).only("source"), catalog);
  if (!changed || !changed->channels.contains("vio")) return "";
  log = std::move(*changed);
  return setting;
}

std::string channels_of(const kernel::Outcome& log) {
  Names channels;
  for (const auto& [name, counts] : log.channels) {
    if (name.find('.') == std::string::npos) channels.push_back(name);
  }
  return channels.empty() ? "other topics" : join(channels, ", ");
}

[[noreturn]] void refuse_for_want_of_an_imu(const RunArguments& arguments, kernel::Outcome& log) {
  const bool lacks_stamps = log.figures["log"].contains("imu_without_stamps");
  Names inputs = arguments.files;
  inputs.insert(inputs.end(), arguments.inputs.begin(), arguments.inputs.end());
  throw kernel::Mistakes({fmt::format(
      "{}: nothing to replay: {}. `truebearing inspect` lists its topics", join(inputs, ", "),
      lacks_stamps ? "the IMU's records have no time stamps"
                   : "found " + channels_of(log) + ", but no IMU (imu0)")});
}

}  // namespace

void give_logs_warnings(const kernel::Config& config, kernel::Catalog& catalog) try {
  // Another source might be a link, which must not be opened for this.
  if (!has_a_log(config) || config.root().find("source")->items.size() > 1) return;
  kernel::Pipeline(config.only("source"), catalog).run({}, [](double /*done*/) { return false; });
} catch (const kernel::Mistakes&) {
  return;  // the caller has them
}

Underlays choose_configs(const RunArguments& arguments, kernel::Catalog& catalog) {
  const kernel::Config config = config_from(arguments);
  const bool has_strategy = names_a_plugin(config, "estimator");
  const Names strategy = has_strategy ? Names{} : Names{"strategies/navigate.toml"};
  // Sensors with no IMU are a whole airframe if they run as they are, as a camera's may.
  // If not, they add to the default one.
  const kernel::Value* imu = imu_model(config);
  const bool has_airframe =
      imu != nullptr ||
      (names_a_plugin(config, "sensor") && preview(config_from(arguments, {strategy}), catalog));
  // A default airframe knows nothing of this vehicle, even when it is given by name.
  const bool is_generic = !has_airframe || (imu != nullptr && is_stock(*imu) && has_a_log(config));
  if (!is_generic && has_strategy) return {};
  auto log = preview(config.only("source"), catalog);
  if (!log) return {};
  if (!log->channels.contains("imu0")) {
    if (has_configs(arguments) || !arguments.recorded.empty()) return {};
    give_logs_warnings(config, catalog);
    refuse_for_want_of_an_imu(arguments, *log);
  }

  Underlays chosen{has_airframe ? Names{} : airframes_for(log->figures["log"])};
  chosen.shipped.insert(chosen.shipped.end(), strategy.begin(), strategy.end());
  Names settings;
  if (is_generic) {
    const std::string odometry = take_odometry_as_vio(config, *log, catalog);
    settings =
        logged_settings(has_airframe ? essential_settings(log->figures) : log->figures["logged"],
                        config_from(arguments, chosen), config);
    // The heading from manoeuvres reads the same fixes, with a delay of its own.
    if (!has_airframe && std::ranges::count(settings, "sensor.gnss0.delay = 0") > 0 &&
        has_stock_heading(config_from(arguments, chosen))) {
      settings.emplace_back("sensor.heading.delay = 0");
    }
    if (!odometry.empty()) settings.push_back(odometry);
  }
  chosen.logged = join(settings, "\n");
  if (arguments.dry) return chosen;
  if (!chosen.shipped.empty())
    fmt::print("Found {}. Using {}.\n", channels_of(*log), join(chosen.shipped, " and "));
  if (!settings.empty()) fmt::print("From the log's parameters: {}.\n", join(settings, ", "));
  return chosen;
}

}  // namespace tb::cli
