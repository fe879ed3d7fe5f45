#include <spdlog/sinks/stdout_color_sinks.h>
#include <spdlog/spdlog.h>
#include <unistd.h>

#include <CLI/CLI.hpp>

#include "commands.hpp"

namespace tb::cli {
namespace {

void add_config_options(CLI::App& command, RunArguments& arguments) {
  const auto repeatable = [&](const char* flag, Names& values, const char* form, const char* help) {
    command.add_option(flag, values, help)->type_name(form)->allow_extra_args(false);
  };
  command.add_option("files", arguments.files, "Configs (.toml), merged left to right, and logs")
      ->type_name("FILE");
  repeatable("-i,--input", arguments.inputs, "[CHANNEL=]PATH", "A whole log, or one stream");
  repeatable("-s,--set", arguments.settings, "KEY=VALUE", "Overrides a key of the config");
  repeatable("-r,--record", arguments.recorded, "CHANNEL", "Also writes channels/CHANNEL.csv");
  command.add_option("--seed", arguments.seed, "Seeds everything random")->type_name("N");
}

kernel::Catalog catalog_from(const Names& folders) {
  kernel::Catalog catalog;
  for (const std::string& folder : folders) catalog.add_folder(folder);
  const char* variable = std::getenv("TRUEBEARING_PLUGIN_PATH");
  std::istringstream list(variable != nullptr ? variable : "");
  for (std::string folder; std::getline(list, folder, ':');) {
    if (!folder.empty()) catalog.add_folder(folder);  // an empty part must not mean "here"
  }
  catalog.add_folder(plugin_folder());
  return catalog;
}

int parse_and_run(int argc, char** argv) {
  CLI::App app("UAV state estimation that survives sensor faults", "truebearing");
  app.set_version_flag("--version", "truebearing " TB_VERSION);
  app.require_subcommand(0, 1);
  app.footer(
      "Exit code: 0 done, faults found or not; 2 bad usage, config or input; 1 other failure.");

  RunArguments arguments;
  CLI::App* run_command = app.add_subcommand("run", "Estimate a flight and find its sensor faults");
  add_config_options(*run_command, arguments);
  run_command->add_option("-o,--out", arguments.out, "Folder for the results")
      ->type_name("DIR")
      ->capture_default_str();

  CLI::App* validate_command = app.add_subcommand("validate", "Check configs without running them");
  add_config_options(*validate_command, arguments);
  validate_command->get_option("files")->required();

  bool as_json = false;
  CLI::App* inspect_command = app.add_subcommand("inspect", "List what a log holds");
  inspect_command->add_option("log", arguments.inputs, "A log, or CHANNEL=TABLE")
      ->required()
      ->expected(1)
      ->type_name("LOG");
  inspect_command
      ->add_option("-s,--set", arguments.settings,
                   "Sets a key of the source, as in source.log.KEY=VALUE")
      ->type_name("KEY=VALUE")
      ->allow_extra_args(false);
  inspect_command->add_flag("--json", as_json, "Print JSON");

  std::string name;
  bool markdown = false;
  CLI::App* plugins_command = app.add_subcommand("plugins", "List plugins, or one's parameters");
  plugins_command->add_option("name", name, "A plugin, or a kind of plugin");
  plugins_command->add_flag("--markdown", markdown, "Print the whole reference as Markdown");

  Names folders;
  for (CLI::App* command : app.get_subcommands({})) {
    command->add_option("--plugin-path", folders, "Also look for plugins here")
        ->check(CLI::ExistingDirectory.description(""))
        ->type_name("DIR")
        ->allow_extra_args(false);
  }

  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? kDone : kBadUsage;
  }
  kernel::Catalog catalog = catalog_from(folders);
  if (run_command->parsed()) return run(arguments, catalog);
  if (validate_command->parsed()) return validate(arguments, catalog);
  if (inspect_command->parsed()) return inspect(arguments, as_json, catalog);
  if (plugins_command->parsed()) return list_plugins(name, markdown, catalog);
  std::cerr << app.help();
  return kBadUsage;
}

}  // namespace
}  // namespace tb::cli

int main(int argc, char** argv) {
  try {
    spdlog::set_default_logger(spdlog::stderr_color_st("truebearing"));
    // On a terminal, each message first wipes the progress bar.
    spdlog::set_pattern(isatty(STDERR_FILENO) != 0 ? "\r\033[K%^%l%$: %v" : "%l: %v");
    return tb::cli::parse_and_run(argc, argv);
  } catch (const tb::kernel::Mistakes& mistakes) {
    for (const std::string& line : mistakes.lines()) spdlog::error("{}", line);
    return tb::cli::kBadUsage;
  } catch (const std::exception& error) {
    spdlog::error("{}", error.what());
    return tb::cli::kFailure;
  }
}
