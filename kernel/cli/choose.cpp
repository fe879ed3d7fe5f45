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

struct Preview {
  Names channels;
  bool fixed_wing = false;
};

/// Opens the inputs alone. Empty if they have mistakes, which the run itself will report.
std::optional<Preview> preview(const kernel::Config& config, kernel::Catalog& catalog) {
  const auto level = spdlog::get_level();
  spdlog::set_level(spdlog::level::off);  // the run repeats their warnings
  std::optional<Preview> found;
  try {
    const kernel::Pipeline pipeline(config.only("source"), catalog);
    const kernel::Outcome so_far = pipeline.outcome();
    found = {{}, so_far.figures.contains("log") && so_far.figures.at("log").contains("fixed_wing")};
    for (const auto& [name, counts] : so_far.channels) {
      if (name.find('.') == std::string::npos) found->channels.push_back(name);
    }
  } catch (const kernel::Mistakes&) {
    found.reset();
  }
  spdlog::set_level(level);
  return found;
}

}  // namespace

Names choose_configs(const RunArguments& arguments, kernel::Catalog& catalog) {
  const kernel::Config config = config_from(arguments);
  const bool has_airframe = names_a_plugin(config, "sensor");
  const bool has_strategy = names_a_plugin(config, "estimator");
  if (has_airframe && has_strategy) return {};
  const auto log = preview(config, catalog);
  if (!log) return {};

  const std::string found = log->channels.empty() ? "other topics" : join(log->channels, ", ");
  if (std::ranges::count(log->channels, "imu0") == 0) {
    if (has_configs(arguments) || !arguments.recorded.empty()) return {};
    Names inputs = arguments.files;
    inputs.insert(inputs.end(), arguments.inputs.begin(), arguments.inputs.end());
    throw kernel::Mistakes(
        {fmt::format("{}: nothing to replay: found {}, but no IMU (imu0). `truebearing inspect` "
                     "lists its topics",
                     join(inputs, ", "), found)});
  }
  Names chosen;
  if (!has_airframe) {
    chosen.emplace_back(log->fixed_wing ? "airframes/fixed_wing.toml" : "airframes/quadrotor.toml");
  }
  if (!has_strategy) chosen.emplace_back("strategies/navigate.toml");
  if (!arguments.dry) fmt::print("Found {}. Using {}.\n", found, join(chosen, " and "));
  return chosen;
}

}  // namespace tb::cli
