#include <fmt/format.h>

#include "commands.hpp"

namespace tb::cli {
namespace {

namespace fs = std::filesystem;

fs::path prefix() { return fs::read_symlink("/proc/self/exe").parent_path().parent_path(); }

bool is_config(const fs::path& path) {
  std::string extension = path.extension();
  for (char& letter : extension) letter = static_cast<char>(std::tolower(letter));
  return extension == ".toml";
}

void add_input(kernel::Config& config, const std::string& input) {
  const std::size_t equals = input.find('=');
  std::error_code ignored;
  if (equals == std::string::npos || input.find('/') < equals || fs::exists(input, ignored)) {
    config.add_input(input);
  } else {
    config.add_input(input.substr(equals + 1), input.substr(0, equals));
  }
}

}  // namespace

fs::path plugin_folder() { return prefix() / "lib" / "truebearing"; }
fs::path config_folder() { return prefix() / "share" / "truebearing" / "configs"; }

kernel::Config config_from(const RunArguments& arguments) {
  kernel::Config config;
  config.add_file(config_folder() / "outputs.toml");
  for (const std::string& file : arguments.files) {
    if (is_config(file)) config.add_file(file);
  }
  for (const std::string& file : arguments.files) {
    if (!is_config(file)) config.add_input(file);
  }
  for (const std::string& input : arguments.inputs) add_input(config, input);
  for (const std::string& setting : arguments.settings) config.add_setting(setting);
  if (arguments.seed) config.add_setting(fmt::format("run.seed={}", *arguments.seed));
  if (!arguments.recorded.empty()) {
    kernel::Value channels{.type = kernel::Value::Type::kList};
    for (const std::string& name : arguments.recorded)
      channels.items.push_back(kernel::Value::of(name));
    config.add_text("[sink.record]\nplugin = 'channels'\nchannels = " + to_toml(channels),
                    "--record");
  }
  return config;
}

}  // namespace tb::cli
