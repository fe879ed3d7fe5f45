#include <fmt/format.h>

#include <tb/tool.hpp>

#include "common/files.hpp"
#include "common/processes.hpp"

namespace tb::tools {
namespace {

constexpr std::array kOptions{
    tb_option{"kind", "KIND", "Of plugin, such as detector", TB_OPTION_REQUIRED},
    tb_option{"name", "NAME", "In lower case, such as my_check", TB_OPTION_REQUIRED},
    tb_option{"--out", "DIR", "A new folder for the project; by default NAME", 0},
    tb_option{"--python", "", "A detector as a script, with nothing to compile", 0}};

const Names kKinds{"source",    "fault",      "sensor", "estimator", "detector",
                   "diagnosis", "mitigation", "sink",   "tool"};
/// Targets that CMake or the SDK has, and the command's own subcommands.
const Names kReserved{"all",         "clean",      "help",       "install",       "package",
                      "test",        "preinstall", "edit_cache", "rebuild_cache", "package_source",
                      "truebearing", "run",        "validate",   "inspect",       "plugins",
                      "man",         "completion"};

void check_name(const std::string& name, const std::string& kind, const fs::path& plugins) {
  constexpr std::size_t kLongest = 40;
  const auto refuse = [&](const std::string& cause) {
    return BadInput(fmt::format("'{}' cannot name a plugin: {}", name, cause));
  };
  if (name.empty() || name.size() > kLongest || name[0] < 'a' ||
      name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_") != std::string::npos) {
    throw refuse(fmt::format("use up to {} of a-z, 0-9 and _, and begin with a letter", kLongest));
  }
  if (std::ranges::count(kReserved, name) > 0 || name.starts_with("tb_"))
    throw refuse("the build or the command uses that name");
  const std::string library = fmt::format("tb_{}_{}.so", kind, name);
  if (exists(plugins / library) || exists(plugins / "heavy" / library))
    throw refuse(fmt::format("a shipped {} has that name", kind));
}

std::string camel_case(std::string_view name) {
  std::string camel;
  for (std::size_t i = 0; i < name.size(); ++i) {
    if (name[i] == '_') continue;
    camel += i == 0 || name[i - 1] == '_' ? static_cast<char>(std::toupper(name[i])) : name[i];
  }
  return camel;
}

/// The commands that head a config as comments.
std::string commands_in(const fs::path& config) {
  std::istringstream lines(read_text(config));
  std::string commands;
  for (std::string line; std::getline(lines, line) && line.starts_with("# truebearing ");)
    commands += "  " + line.substr(2) + "\n";
  return commands;
}

/// Copies the example of that kind under another name. The tests build those, so it works.
int write_project(const ToolCall& call) {
  const std::string kind = call.text("kind");
  const std::string name = call.text("name");
  const fs::path out = call.text("--out", name);
  const fs::path prefix = call.command.parent_path().parent_path();
  if (std::ranges::count(kKinds, kind) == 0)
    throw BadInput(fmt::format("'{}' is no kind of plugin{}", kind, suggestion(kind, kKinds)));
  const bool python = call.has("--python");
  if (python && kind != "detector")
    throw BadInput(
        "--python has a template of a detector only; the manual's page on Python shows the other "
        "kinds");
  check_name(name, kind, prefix / "lib/truebearing");
  if (exists(out) && !(is_directory(out) && fs::is_empty(out)))
    throw BadInput(out.string() + " already exists; name a new folder with --out");

  const fs::path example = call.configs.parent_path() / "examples" / (python ? "python" : kind);
  const std::string extension = python ? ".py" : ".cpp";
  const std::vector<fs::path> sources = expand(example, "*" + extension);
  if (sources.empty()) throw std::runtime_error(example.string() + " is missing; reinstall it");
  const std::string old_name = sources.front().stem();
  create_directories(out);
  for (const fs::path& file : expand(example, "*.*")) {
    const std::string text = replace_all(read_text(file), old_name, name);
    replace_file(out / replace_all(file.filename(), old_name, name),
                 replace_all(text, camel_case(old_name), camel_case(name)));
  }
  const std::string checks = python ? "  pytest\n"
                                    : fmt::format(
                                          "  cmake -B build -DCMAKE_PREFIX_PATH={}\n  cmake "
                                          "--build build\n  ctest --test-dir build\n",
                                          shell_text({prefix}));
  fmt::print("Wrote {}. In its folder:\n{}{}{}", (out / (name + extension)).string(), checks,
             commands_in(out / "config.toml"), commands_in(out / "study.toml"));
  return 0;
}

}  // namespace
}  // namespace tb::tools

TB_TOOL(tb::tools::write_project, tb::tools::kOptions, "new",
        "Write a project for a plugin of your own")
