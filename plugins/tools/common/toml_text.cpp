#include "toml_text.hpp"

#include <fmt/format.h>

#include <tb/toml_text.hpp>

namespace tb::tools {
namespace {

/// It moves the nodes, since a copy forgets where it came from.
void merge(toml::table& base, toml::table& layer) {
  for (auto&& [key, node] : layer) {
    if (toml::table* inner = base[key].as_table(); inner != nullptr && node.is_table()) {
      merge(*inner, *node.as_table());
    } else {
      node.visit([&, name = key](auto& it) { base.insert_or_assign(name, std::move(it)); });
    }
  }
}

}  // namespace

void merge_setting(toml::table& root, const std::string& assignment) {
  const std::string origin = "--set " + assignment;
  check_toml_depth(assignment, origin);
  const std::size_t equals = assignment.find('=');
  for (const std::string& text : {assignment, assignment.substr(0, equals) + "=" +
                                                  toml_string(assignment.substr(equals + 1))}) {
    try {
      if (equals == std::string::npos) break;
      toml::table layer = toml::parse(text, origin);
      return merge(root, layer);
    } catch (const toml::parse_error&) {
      continue;
    }
  }
  throw BadInput(origin + ": expected KEY=VALUE, such as rank_by=f1");
}

toml::table read_toml(const fs::path& path) {
  const std::string text = read_toml_text(path);
  check_toml_depth(text, path.string());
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
    for (const auto& [key, item] : *table) items.push_back(toml_key(key) + "=" + toml_text(item));
    return "{" + join(items, ", ") + "}";
  }
  if (const auto* list = node.as_array()) {
    for (const auto& item : *list) items.push_back(toml_text(item));
    return "[" + join(items, ", ") + "]";
  }
  if (const auto* flag = node.as_boolean()) return flag->get() ? "true" : "false";
  if (const auto* integer = node.as_integer()) return std::to_string(integer->get());
  if (const auto* number = node.as_floating_point()) return fmt::format("{}", number->get());
  return toml_string(node.value_or<std::string>("a date"));
}

Leaves leaves_of(const toml::node& node, const std::string& key) {
  const auto* table = node.as_table();
  if (table == nullptr) return {{key, &node}};
  Leaves leaves;
  for (const auto& [name, item] : entries_of(*table)) {
    const Leaves inner = leaves_of(*item, key + (key.empty() ? "" : ".") + toml_key(name));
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
