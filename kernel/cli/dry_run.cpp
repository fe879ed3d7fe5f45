#include <dlfcn.h>
#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include <nlohmann/json.hpp>

#include "commands.hpp"

namespace tb::cli {

namespace {

/// Of the sources alone, unless they cannot run alone, as in closed loop.
kernel::Outcome source_channels(const kernel::Config& config, const kernel::Pipeline& whole,
                                kernel::Catalog& catalog) try {
  return kernel::Pipeline(config.only("source"), catalog).outcome();
} catch (const kernel::Mistakes&) {
  return whole.outcome();
}

}  // namespace

int dry_run(const RunArguments& arguments, kernel::Catalog& catalog) {
  const kernel::Config config = config_from(arguments, choose_configs(arguments, catalog));
  const kernel::Pipeline pipeline(config, catalog);
  Names inputs;
  Names libraries;
  for (const kernel::InstanceInfo& instance : pipeline.instances()) {
    inputs.insert(inputs.end(), instance.inputs.begin(), instance.inputs.end());
    const std::string kind = instance.label.substr(0, instance.label.find('.'));
    Dl_info library{};
    if (dladdr(&catalog.load(kind, instance.plugin), &library) != 0) {
      libraries.emplace_back(library.dli_fname);
    }
  }
  Names tables;
  for (const kernel::Value& section : config.root().items) {
    for (const kernel::Value& table : section.items) {
      if (table.find("plugin") == nullptr) continue;
      const std::string label = section.key + "." + table.key;
      tables.push_back(label);
      // Each instance of a kind can be given a table of its own.
      for (const kernel::InstanceInfo& it : pipeline.instances()) {
        if (it.label != label && matches(label, it.label)) tables.push_back(it.label);
      }
    }
  }
  spdlog::set_level(spdlog::level::err);  // the sources have given their warnings
  Names channels;
  for (const auto& [name, counts] : source_channels(config, pipeline, catalog).channels)
    channels.push_back(name);

  const nlohmann::ordered_json json = {
      {"format_version", 1},    {"config", pipeline.resolved_config()},
      {"tables", tables},       {"inputs", inputs},
      {"libraries", libraries}, {"channels", channels}};
  fmt::print("{}\n", json.dump(2, ' ', false, nlohmann::json::error_handler_t::replace));
  return kDone;
}

}  // namespace tb::cli
