#include <spdlog/sinks/stdout_color_sinks.h>
#include <spdlog/spdlog.h>
#include <unistd.h>

#include <CLI/CLI.hpp>
#include <csignal>

#include "commands.hpp"

namespace tb::cli {
namespace {

void add_config_options(CLI::App& command, RunArguments& arguments, const char* files_help) {
  const auto repeatable = [&](const char* flag, Names& values, const char* form, const char* help) {
    command.add_option(flag, values, help)->type_name(form)->allow_extra_args(false);
  };
  command.add_option("files", arguments.files, files_help)->type_name("FILE");
  repeatable("-i,--input", arguments.inputs, "[CHANNEL=]PATH", "A whole log, or one stream");
  repeatable("-s,--set", arguments.settings, "KEY=VALUE", "Overrides a key of the config");
  repeatable("-r,--record", arguments.recorded, "CHANNEL", "Also writes channels/CHANNEL.csv");
  command.add_option("--seed", arguments.seed, "Seeds everything random")->type_name("N");
}

/// Read ahead of the other arguments, because the tools in these folders are subcommands.
Names plugin_folders(const Names& words) {
  const std::string flag = "--plugin-path";
  Names folders;
  for (std::size_t i = 0; i < words.size(); ++i) {
    if (words[i] == flag && i + 1 < words.size()) folders.push_back(words[i + 1]);
    if (words[i].starts_with(flag + "=")) folders.push_back(words[i].substr(flag.size() + 1));
  }
  const char* variable = std::getenv("TRUEBEARING_PLUGIN_PATH");
  std::istringstream list(variable != nullptr ? variable : "");
  for (std::string folder; std::getline(list, folder, ':');) folders.push_back(folder);
  std::erase(folders, "");  // an empty part must not mean "here"
  return folders;
}

struct ToolCommand {
  const tb_tool* tool;
  CLI::App* command;
  std::vector<CLI::Option*> options{};
};

ToolCommand add_tool(CLI::App& app, const tb_entry& entry) {
  ToolCommand added{&tool_of(entry), app.add_subcommand(entry.name, entry.description)};
  for (const tb_option& it : std::span(added.tool->options, added.tool->option_count)) {
    const std::string help = it.help;
    CLI::Option* option = *it.form == 0 ? added.command->add_flag(it.name, help)
                                        : added.command->add_option(it.name, help);
    option->type_name(it.form)->required((it.flags & TB_OPTION_REQUIRED) != 0);
    if ((it.flags & TB_OPTION_REPEATS) != 0) {
      option->expected(1, -1)->allow_extra_args(*it.name != '-');
    }
    added.options.push_back(option);
  }
  return added;
}

/// Some are slow to load, so all are loaded only when all are to be listed.
std::vector<ToolCommand> add_tools(CLI::App& app, kernel::Catalog& catalog, const Names& words) {
  const std::string asked = words.empty() ? "" : words[0];
  Names names = catalog.names("tool");
  if (asked != "man" && asked != "completion" &&
      !app.get_subcommands([&](CLI::App* it) { return it->check_name(asked); }).empty()) {
    names.clear();
  }
  if (std::ranges::count(names, asked) > 0) names = {asked};
  std::vector<ToolCommand> tools;
  for (const std::string& name : names) {
    try {
      tools.push_back(add_tool(app, catalog.load("tool", name)));
    } catch (const std::runtime_error& error) {
      spdlog::warn("{}", error.what());
    }
  }
  return tools;
}

Syntax syntax_of(const CLI::App& app) {
  Syntax syntax{app.get_description(), app.get_footer()};
  for (const CLI::App* command : app.get_subcommands({})) {
    Syntax::Subcommand it{command->get_name(), command->get_description()};
    for (const CLI::Option* option : command->get_options()) {
      Names flags;
      for (const std::string& name : option->get_snames()) flags.push_back("-" + name);
      for (const std::string& name : option->get_lnames()) flags.push_back("--" + name);
      it.options.push_back(
          {flags, option->get_expected_min() > 0 || flags.empty() ? option->get_type_name() : "",
           option->get_description()});
    }
    syntax.commands.push_back(it);
  }
  return syntax;
}

int parse_and_run(int argc, char** argv) {
  CLI::App app("UAV state estimation that survives sensor faults", "truebearing");
  app.set_version_flag("--version", "truebearing " TB_VERSION);
  app.require_subcommand(0, 1);
  app.footer(
      "Exit code: 0 done, faults found or not; 2 bad usage, config or input; 1 other failure.");

  RunArguments arguments;
  CLI::App* run_command = app.add_subcommand("run", "Estimate a flight and find its sensor faults");
  add_config_options(
      *run_command, arguments,
      "Configs (.toml), merged left to right, and logs or a link such as udp://127.0.0.1:14540");
  run_command->add_option("-o,--out", arguments.out, "Folder for the results")
      ->type_name("DIR")
      ->capture_default_str();
  run_command->add_option("--labels", arguments.labels, "Score the alarms against known faults")
      ->type_name("FILE.csv");
  run_command->add_flag("--dry-run", arguments.dry, "Only print what it would use, as JSON");

  double timeout_s = 30;
  CLI::App* validate_command =
      app.add_subcommand("validate", "Check configs without running them, or try plugins");
  add_config_options(*validate_command, arguments, "Configs (.toml), or plugins (.so, .py)");
  validate_command->get_option("files")->required();
  validate_command->get_option("--set")->description("Overrides a key of the config or the plugin");
  validate_command->add_option("--timeout", timeout_s, "For each check of a plugin")
      ->check(CLI::PositiveNumber.description(""))
      ->type_name("SECONDS")
      ->capture_default_str();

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
  std::string arrays;
  inspect_command->add_option("--arrays", arrays, "Also write each channel there, for numpy")
      ->type_name("DIR");

  std::string name;
  bool markdown = false;
  CLI::App* plugins_command = app.add_subcommand("plugins", "List plugins, or one's parameters");
  plugins_command->add_option("name", name, "A plugin, a kind of plugin, or a script")
      ->type_name("NAME");
  plugins_command->add_flag("--markdown", markdown, "Print the whole reference as Markdown");

  CLI::App* man_command = app.add_subcommand("man", "Print the man page");
  CLI::App* completion_command = app.add_subcommand("completion", "Print the shell's completion");

  const Names words(argv + 1, argv + argc);
  const Names folders = plugin_folders(words);
  kernel::Catalog catalog({folders.begin(), folders.end()});
  catalog.add_fallback(plugin_folder());
  const std::vector<ToolCommand> tools = add_tools(app, catalog, words);

  Names checked_folders;
  for (CLI::App* command : app.get_subcommands({})) {
    command->add_option("--plugin-path", checked_folders, "Also look for plugins here")
        ->check(CLI::ExistingDirectory.description(""))
        ->type_name("DIR")
        ->allow_extra_args(false);
  }

  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? kDone : kBadUsage;
  }
  for (const auto& [tool, command, options] : tools) {
    if (!command->parsed()) continue;
    std::vector<Names> given;
    given.reserve(options.size());
    for (const CLI::Option* option : options) given.push_back(option->results());
    return run_tool(*tool, given, folders);
  }
  if (run_command->parsed()) return (arguments.dry ? dry_run : run)(arguments, catalog);
  if (validate_command->parsed()) {
    const bool plugins = std::ranges::any_of(
        arguments.files, [](auto& it) { return it.ends_with(".so") || it.ends_with(".py"); });
    return plugins ? validate_plugins(arguments, timeout_s, catalog) : validate(arguments, catalog);
  }
  if (man_command->parsed() || completion_command->parsed()) {
    std::cout << (man_command->parsed() ? man_page : completion_script)(syntax_of(app));
    return kDone;
  }
  if (inspect_command->parsed()) return inspect(arguments, as_json, arrays, catalog);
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
    std::signal(SIGXFSZ, SIG_IGN);  // so that a limit on file size is an error like a full disk
    const int code = tb::cli::parse_and_run(argc, argv);
    if (std::fflush(stdout) != 0 || std::ferror(stdout) != 0)
      throw std::system_error(errno, std::generic_category(), "cannot write to standard output");
    return code;
  } catch (const tb::kernel::Mistakes& mistakes) {
    for (const std::string& line : mistakes.lines()) spdlog::error("{}", line);
    return tb::cli::kBadUsage;
  } catch (const std::exception& error) {
    spdlog::error("{}", error.what());
    return tb::cli::kFailure;
  }
}
