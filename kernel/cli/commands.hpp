#pragma once

#include <tb/abi/tool.h>

#include <optional>
#include <tb/kernel/pipeline.hpp>

// Each subcommand returns the exit code, and throws kernel::Mistakes for code 2.

namespace tb::cli {

enum ExitCode : std::uint8_t { kDone = 0, kFailure = 1, kBadUsage = 2 };

/// What `run` and `validate` are given.
struct RunArguments {
  Names files;
  Names inputs;
  Names settings;
  Names recorded;
  std::string labels;
  std::optional<int> seed;
  std::string out = "truebearing-run";
  bool dry = false;
};

/// The folders of the shipped configs that a bare name may mean.
inline const Names kConfigGroups{"airframes", "strategies", "papers", "flights"};

/// The command's own definitions.
struct Syntax {
  struct Option {
    Names flags;  ///< None for a positional argument.
    std::string form;
    std::string help;
  };
  struct Subcommand {
    std::string name;
    std::string description;
    std::vector<Option> options{};
  };

  std::string description;
  std::string footer;
  std::vector<Subcommand> commands{};
};

bool has_configs(const RunArguments& arguments);
/// Adds the user's configs, logs and settings.
void add_inputs(kernel::Config& config, const RunArguments& arguments);
/// What goes under the user's configs.
struct Underlays {
  Names shipped;
  std::string logged{};  ///< TOML with the settings that the log implies.
};
/// The standard outputs, then the underlays, then all that the user gave.
kernel::Config config_from(const RunArguments& arguments, const Underlays& underlays = {});
/// The airframe and strategy that suit the input, if the user gave none. Prints the choice.
Underlays choose_configs(const RunArguments& arguments, kernel::Catalog& catalog);
/// For a run that is refused before it starts: they may tell why the log lacks a channel.
void give_logs_warnings(const kernel::Config& config, kernel::Catalog& catalog);
/// The figures in a source's group `logged`, as lines such as `sensor.gnss0.delay = 0.11`. Only
/// those that a sensor in `whole` takes, and that `users` does not set.
Names logged_settings(const std::map<std::string, double>& logged, const kernel::Config& whole,
                      const kernel::Config& users);
/// Whether the value is one of those that the default airframes give any vehicle.
bool is_stock(const kernel::Value& value);
using Figures = std::map<std::string, std::map<std::string, double>>;
/// Of the group `logged`, those without which the log is misread whatever the airframe: a bag's
/// mounts, and the delay of fixes that are stamped when they were measured.
std::map<std::string, double> essential_settings(Figures figures);
/// Warns of those that the config does not have.
void warn_of_essentials(const Figures& figures, const kernel::Config& config);

int run(const RunArguments& arguments, kernel::Catalog& catalog);
/// Checks all that `run` would, and prints what it would use as JSON.
int dry_run(const RunArguments& arguments, kernel::Catalog& catalog);
int validate(const RunArguments& arguments, kernel::Catalog& catalog);
int validate_plugins(const RunArguments& arguments, double timeout_s, kernel::Catalog& catalog);
/// `arrays`, unless it is empty, is a folder for the channels.
int inspect(const RunArguments& arguments, bool as_json, std::filesystem::path arrays,
            kernel::Catalog& catalog);
int list_plugins(const std::string& name, bool markdown, kernel::Catalog& catalog);

/// The host plugin that runs a Python script, and the settings that make it do so.
struct ScriptHost {
  std::string kind;
  kernel::Value settings;
};
/// Goes by the base class that the script names. Throws `Mistakes` if it cannot be run.
ScriptHost host_of_script(const std::filesystem::path& script, const kernel::Catalog& catalog);

std::string man_page(const Syntax& syntax);
std::string completion_script(const Syntax& syntax);

/// Throws if the plugin is no tool.
const tb_tool& tool_of(const tb_entry& entry);
/// `given` has the values of each of its options.
int run_tool(const tb_tool& tool, const std::vector<Names>& given, const Names& plugin_folders);

/// The closing words of a run: which sensor failed, when, and what was done.
std::string narrate(const kernel::Outcome& outcome);

/// Where the command finds what was installed or built beside it.
std::filesystem::path plugin_folder();
std::filesystem::path config_folder();

}  // namespace tb::cli
