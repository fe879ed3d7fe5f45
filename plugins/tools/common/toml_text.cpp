#include "toml_text.hpp"

#include <fmt/format.h>

#include <tb/lines.hpp>

namespace tb::tools {
namespace {

constexpr std::size_t kLargestFile = 1U << 20U;
// The TOML library recurses once for each part of a dotted key, with no limit of its own.
constexpr int kMostDotsInKey = 64;

std::string in_quotes(std::string_view text) {
  std::string result = "\"";
  for (const unsigned char letter : text) {
    const bool plain = letter >= 0x20 && letter != 0x7f && letter != '"' && letter != '\\';
    result += plain ? std::string(1, static_cast<char>(letter)) : fmt::format("\\u{:04x}", letter);
  }
  return result + '"';
}

std::string key_text(std::string_view key) {
  const bool bare = std::ranges::all_of(
      key, [](unsigned char c) { return std::isalnum(c) != 0 || c == '_' || c == '-'; });
  return bare && !key.empty() ? std::string(key) : in_quotes(key);
}

}  // namespace

toml::table read_toml(const fs::path& path) {
  std::string text;
  LineReader lines(path);
  while (const auto line = lines.next()) {
    text.append(*line) += '\n';
    if (text.size() > kLargestFile) {
      throw BadInput(path.string() + ": is larger than a study may be (1 MiB)");
    }
    int dots = 0;
    for (const char letter : *line) {
      if (letter == ',' || letter == '#') dots = 0;
      if (letter == '.' && ++dots > kMostDotsInKey) {
        throw BadInput(fmt::format("{}: a key has over {} parts", lines.place(), kMostDotsInKey));
      }
    }
  }
  try {
    return toml::parse(text);
  } catch (const toml::parse_error& error) {
    throw BadInput(fmt::format("{}:{}:{}: not valid TOML: {}", path.string(),
                               error.source().begin.line, error.source().begin.column,
                               error.description()));
  }
}

std::string toml_text(const toml::node& node) {
  Names items;
  if (const auto* table = node.as_table()) {
    for (const auto& [key, item] : *table) items.push_back(key_text(key) + "=" + toml_text(item));
    return "{" + join(items, ", ") + "}";
  }
  if (const auto* list = node.as_array()) {
    for (const auto& item : *list) items.push_back(toml_text(item));
    return "[" + join(items, ", ") + "]";
  }
  if (const auto* flag = node.as_boolean()) return flag->get() ? "true" : "false";
  if (const auto* integer = node.as_integer()) return std::to_string(integer->get());
  if (const auto* number = node.as_floating_point()) return fmt::format("{}", number->get());
  return in_quotes(node.value_or<std::string>("a date"));
}

Leaves leaves_of(const toml::node& node, const std::string& key) {
  const auto* table = node.as_table();
  if (table == nullptr) return {{key, &node}};
  Leaves leaves;
  for (const auto& [name, item] : entries_of(*table)) {
    const Leaves inner = leaves_of(*item, key + (key.empty() ? "" : ".") + key_text(name));
    leaves.insert(name == "plugin" ? leaves.begin() : leaves.end(), inner.begin(), inner.end());
  }
  return leaves;
}

Leaves entries_of(const toml::table& table) {
  Leaves entries;
  for (const auto& [key, item] : table) entries.emplace_back(key.str(), &item);
  std::ranges::stable_sort(entries, {}, [](auto& it) { return it.second->source().begin.line; });
  return entries;
}

FlatConfig flatten_config(const std::string& toml) {
  FlatConfig config;
  const toml::table root = toml::parse(toml);
  for (const auto& [key, node] : leaves_of(root)) config[key] = toml_text(*node);
  return config;
}

}  // namespace tb::tools
