#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include <fstream>
#include <regex>

#include "commands.hpp"

namespace tb::cli {
namespace {

std::string terms_of(const kernel::ParameterInfo& parameter) {
  std::string terms = parameter.type;
  if (!parameter.allowed.empty()) terms += ": " + parameter.allowed;
  if (!parameter.unit.empty()) terms += " [" + parameter.unit + "]";
  return terms;
}

std::string fallback_of(const kernel::ParameterInfo& parameter) {
  if (!parameter.fallback.empty()) return parameter.fallback;
  return parameter.type == "a table" ? "{}" : "(required)";
}

void print_tool(const tb_entry& entry, bool markdown) {
  const tb_tool& tool = tool_of(entry);
  if (markdown) {
    fmt::print("\n## tool `{}`\n\n{}.\n\n| Argument | Meaning |\n| --- | --- |\n", entry.name,
               entry.description);
  } else {
    fmt::print("{} (tool, version {})\n  {}\n", entry.name, entry.version, entry.description);
  }
  for (const tb_option& it : std::span(tool.options, tool.option_count)) {
    const std::string usage =
        *it.name != '-' ? it.form
                        : fmt::format("{}{}{}", it.name, *it.form != 0 ? " " : "", it.form);
    fmt::print(fmt::runtime(markdown ? "| `{}` | {} |\n" : "\n  {}\n      {}\n"), usage, it.help);
  }
}

void print_text(const tb_entry& entry, const kernel::Value& settings = {}) {
  const std::vector<kernel::ParameterInfo> parameters = kernel::describe(entry, settings);
  fmt::print("{} ({}, version {})\n  {}\n", entry.name, entry.kind, entry.version,
             entry.description);
  for (const kernel::ParameterInfo& parameter : parameters) {
    fmt::print("\n  {} = {}\n      {} ({})\n", parameter.key, fallback_of(parameter),
               parameter.help, terms_of(parameter));
  }
}

void print_markdown(const tb_entry& entry) {
  fmt::print(
      "\n## {} `{}`\n\n{}.\n\n| Key | Default | Values | Meaning |\n| --- | --- | --- | --- |\n",
      entry.kind, entry.name, entry.description);
  for (const kernel::ParameterInfo& parameter : kernel::describe(entry)) {
    fmt::print("| `{}` | `{}` | {} | {} |\n", parameter.key, fallback_of(parameter),
               terms_of(parameter), parameter.help);
  }
}

}  // namespace

ScriptHost host_of_script(const std::filesystem::path& script, const kernel::Catalog& catalog) {
  std::ifstream lines(script);
  if (!lines)
    throw kernel::Mistakes({script.string() + " cannot be read: " + std::strerror(errno)});
  ScriptHost host{"detector", {}};
  const std::regex definition(R"(^class \w+\((\w+\.)?(Fault|Mitigation)\))");
  for (std::string line; std::getline(lines, line);) {
    if (std::smatch found; std::regex_search(line, found, definition))
      host.kind = found[2] == "Fault" ? "fault" : "mitigation";
  }
  if (std::ranges::count(catalog.names(host.kind), "python") == 0)
    throw kernel::Mistakes(
        {script.string() + " needs python3-truebearing, which is not installed"});
  host.settings.set("script", kernel::Value::of(std::filesystem::absolute(script)));
  return host;
}

int list_plugins(const std::string& name, bool markdown, kernel::Catalog& catalog) {
  if (name.ends_with(".py")) {
    const auto [kind, settings] = host_of_script(name, catalog);
    print_text(catalog.load(kind, "python"), settings);
    return kDone;
  }
  if (markdown) {
    fmt::print(
        "# Plugin reference\n\nMade by `truebearing plugins --markdown`. "
        "[Configs](configs.md) has the keys that every instance takes.\n");
  }
  Names kinds(kernel::kAllKinds.begin(), kernel::kAllKinds.end());
  kinds.emplace_back("tool");
  Names known = kinds;
  int result = kDone;
  for (const std::string& kind : kinds) {
    for (const std::string& plugin : catalog.names(kind)) {
      known.push_back(plugin);
      if (!name.empty() && name != kind && name != plugin) continue;
      try {
        const tb_entry& entry = catalog.load(kind, plugin);
        if (kind == "tool" && (markdown || name == plugin)) {
          print_tool(entry, markdown);
        } else if (markdown) {
          print_markdown(entry);
        } else if (name == plugin) {
          print_text(entry);
        } else {
          fmt::print("{:<11} {:<19} {}\n", kind, plugin, entry.description);
        }
      } catch (const std::runtime_error& error) {
        spdlog::error("{}", error.what());
        result = kBadUsage;
      }
    }
  }
  if (name.empty() || std::ranges::count(known, name) > 0) return result;
  throw kernel::Mistakes({fmt::format("unknown plugin '{}'{}", name, suggestion(name, known))});
}

}  // namespace tb::cli
