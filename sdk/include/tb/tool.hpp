#pragma once

#include <tb/abi/tool.h>

#include <charconv>
#include <cstdio>
#include <sstream>
#include <tb/plugin.hpp>

// A tool is a subcommand, such as `truebearing compare`. It declares its options, which the command
// parses and documents, and it runs pipelines by starting the command:
//
//   constexpr std::array kOptions{tb_option{"--jobs", "N", "Runs at a time", 0}};
//   int greet(const tb::ToolCall& call) { ... call.number("--jobs", 1, tb::at_least(1)) ... }
//   TB_TOOL(greet, kOptions, "greet", "Says hello")
//
// It returns the exit code. A tb::BadInput makes that 2, and any other exception 1.

namespace tb {

struct ToolCall {
  std::filesystem::path command;
  std::filesystem::path configs;
  std::map<std::string, Names> values;

  [[nodiscard]] bool has(const std::string& option) const { return !values.at(option).empty(); }
  [[nodiscard]] std::string text(const std::string& option,
                                 const std::string& fallback = "") const {
    return has(option) ? values.at(option).back() : fallback;
  }
  template <class Number>
  [[nodiscard]] Number number(const std::string& option, Number fallback, Range range) const {
    if (!has(option)) return fallback;
    const std::string given = text(option);
    Number value{};
    const auto [end, error] = std::from_chars(given.data(), given.data() + given.size(), value);
    if (error == std::errc() && *end == 0 && value >= range.minimum && value <= range.maximum) {
      return value;
    }
    std::ostringstream cause;
    cause << option << ' ' << given << ": expected a "
          << (std::is_integral_v<Number> ? "whole " : "") << "number from " << range.minimum
          << " to " << range.maximum;
    throw BadInput(cause.str());
  }
};

namespace detail {
inline int run_tool(int (*function)(const ToolCall&), std::span<const tb_option> options,
                    const tb_tool_call& raw) noexcept {
  try {
    ToolCall call{raw.command, raw.configs, {}};
    for (std::size_t i = 0; i < options.size(); ++i) {
      call.values[options[i].name].assign(raw.values[i].texts,
                                          raw.values[i].texts + raw.values[i].count);
    }
    return function(call);
  } catch (const std::filesystem::filesystem_error& error) {
    const std::error_code code = error.code();
    std::fprintf(stderr, "error: %s: %s\n", error.path1().c_str(), code.message().c_str());
    const bool is_no_path = code == std::errc::filename_too_long ||
                            code == std::errc::not_a_directory ||
                            code == std::errc::too_many_symbolic_link_levels;
    return is_no_path ? 2 : 1;
  } catch (const std::exception& error) {
    std::istringstream lines(error.what());
    for (std::string line; std::getline(lines, line);) {
      std::fprintf(stderr, "error: %s\n", line.c_str());
    }
    return dynamic_cast<const BadInput*>(&error) != nullptr ? 2 : 1;
  }
}
}  // namespace detail

}  // namespace tb

/// Makes `function` the tool of this library. Use it once, outside any namespace.
#define TB_TOOL(function, options, name, description)                                             \
  extern "C" __attribute__((visibility("default"))) const tb_entry* truebearing_plugin() {        \
    static const tb_tool kTool{                                                                   \
        sizeof(tb_tool), std::size(options), std::data(options),                                  \
        [](const tb_tool_call* call) { return tb::detail::run_tool(function, options, *call); }}; \
    static const tb_entry kEntry{TB_ABI_MAJOR,                                                    \
                                 TB_ABI_MINOR,                                                    \
                                 sizeof(tb_entry),                                                \
                                 "tool",                                                          \
                                 name,                                                            \
                                 description,                                                     \
                                 TB_PLUGIN_VERSION,                                               \
                                 nullptr,                                                         \
                                 nullptr,                                                         \
                                 [](const char* id) -> const void* {                              \
                                   return std::strcmp(id, TB_EXTENSION_TOOL) == 0 ? &kTool        \
                                                                                  : nullptr;      \
                                 }};                                                              \
    return &kEntry;                                                                               \
  }
