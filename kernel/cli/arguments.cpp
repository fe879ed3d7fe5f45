#include <fmt/format.h>

#include "commands.hpp"

namespace tb::cli {
namespace {

namespace fs = std::filesystem;

fs::path prefix() { return fs::read_symlink("/proc/self/exe").parent_path().parent_path(); }

/// The config that an argument means: a .toml file, or a shipped one by its bare name or by its
/// path, with or without `configs/`.
std::optional<fs::path> as_config(const fs::path& argument) {
  std::string extension = argument.extension();
  for (char& letter : extension) letter = static_cast<char>(std::tolower(letter));
  std::error_code ignored;
  if (extension == ".toml") {
    for (fs::path shipped : {config_folder().parent_path(), config_folder()}) {
      shipped /= argument;
      if (!fs::exists(argument, ignored) && argument.has_parent_path() &&
          fs::exists(shipped, ignored)) {
        return shipped;
      }
    }
    return argument;
  }
  for (const std::string& group : kConfigGroups) {
    fs::path shipped = config_folder() / group / (argument.string() + ".toml");
    if (!argument.has_parent_path() && !fs::exists(argument, ignored) &&
        fs::exists(shipped, ignored)) {
      return shipped;
    }
  }
  return {};
}

bool is_link(const std::string& input) {
  const std::size_t scheme = input.find("://");
  return scheme != std::string::npos && input.find_first_of("=/") > scheme;
}

/// A log takes the place of a link, so that a live run's own config replays its recording.
void add_log(kernel::Config& config, const std::string& input) {
  const kernel::Value* sources = config.root().find("source");
  const kernel::Value* link = sources != nullptr ? sources->find("link") : nullptr;
  if (is_link(input)) {
    config.add_setting("source.link={enabled=true, address=" + to_toml(kernel::Value::of(input)) +
                       "}");
    return;
  }
  if (link != nullptr && link->find("address") != nullptr)
    config.add_setting("source.link.enabled=false");
  config.add_input(input);
}

void add_input(kernel::Config& config, const std::string& input) {
  const std::size_t equals = input.find('=');
  std::error_code ignored;
  if (equals == std::string::npos || input.find('/') < equals || fs::exists(input, ignored)) {
    add_log(config, input);
  } else {
    config.add_input(input.substr(equals + 1), input.substr(0, equals));
  }
}

/// Only the scorer and the report get them, with the paths by which a label may name this flight.
void add_labels(kernel::Config& config, const std::string& file) {
  kernel::Value logs{.type = kernel::Value::Type::kList};
  if (const kernel::Value* sources = config.root().find("source")) {
    for (const kernel::Value& source : sources->items) {
      if (const kernel::Value* path = source.find("path"))
        logs.items.push_back(
            kernel::Value::of(fs::absolute(path->folder / path->text).lexically_normal()));
    }
  }
  const std::string keys = "labels=" + to_toml(kernel::Value::of(file)) + ", logs=" + to_toml(logs);
  config.add_text(
      "sink.score = {alarm_file='alarms.csv', " + keys + "}\nsink.report = {" + keys + "}",
      "--labels", fs::current_path());
}

}  // namespace

fs::path plugin_folder() { return prefix() / "lib" / "truebearing"; }
fs::path config_folder() { return prefix() / "share" / "truebearing" / "configs"; }

bool has_configs(const RunArguments& arguments) {
  return std::ranges::any_of(arguments.files,
                             [](auto& file) { return as_config(file).has_value(); });
}

void add_inputs(kernel::Config& config, const RunArguments& arguments) {
  for (const std::string& file : arguments.files) {
    if (const auto path = as_config(file)) config.add_file(*path);
  }
  for (const std::string& file : arguments.files) {
    if (!as_config(file)) add_log(config, file);
  }
  for (const std::string& input : arguments.inputs) add_input(config, input);
  for (const std::string& setting : arguments.settings) config.add_setting(setting);
}

kernel::Config config_from(const RunArguments& arguments, const Underlays& underlays) {
  kernel::Config config;
  config.add_file(config_folder() / "outputs.toml");
  if (std::ranges::any_of(arguments.files, is_link) ||
      std::ranges::any_of(arguments.inputs, is_link))
    config.add_file(config_folder() / "live.toml");
  for (const std::string& name : underlays.shipped) config.add_file(config_folder() / name);
  if (!underlays.logged.empty()) config.add_text(underlays.logged, "the log's parameters");
  add_inputs(config, arguments);
  if (!arguments.labels.empty()) add_labels(config, arguments.labels);
  if (arguments.seed) config.add_setting(fmt::format("run.seed={}", *arguments.seed));
  if (!arguments.recorded.empty()) {
    kernel::Value channels{.type = kernel::Value::Type::kList};
    for (const std::string& name : arguments.recorded) {
      channels.items.push_back(kernel::Value::of(name));
    }
    config.add_setting("sink.record={plugin='channels', channels=" + to_toml(channels) + "}");
  }
  return config;
}

}  // namespace tb::cli
