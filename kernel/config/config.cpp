#include <fmt/format.h>
#include <toml++/toml.h>

#include <tb/kernel/config.hpp>
#include <tb/setup.hpp>
#include <tb/toml_text.hpp>

#include "../folder/moved_inputs.hpp"
#include "merge.hpp"

namespace tb::kernel {
namespace {

namespace fs = std::filesystem;
using Type = Value::Type;

struct Layer {
  std::string name;
  fs::path folder;
  bool has_lines;
};

Value convert(const toml::node& node, const Layer& layer) {
  Value value{.origin = layer.has_lines ? fmt::format("{}:{}", layer.name, node.source().begin.line)
                                        : layer.name,
              .folder = layer.folder};
  if (const auto* table = node.as_table()) {
    for (const auto& [key, item] : *table) value.set(key.str(), convert(item, layer));
  } else if (const auto* list = node.as_array()) {
    value.type = Type::kList;
    for (const auto& item : *list) value.items.push_back(convert(item, layer));
  } else if (const auto* flag = node.as_boolean()) {
    value.type = Type::kFlag;
    value.number = flag->get() ? 1 : 0;
  } else if (const auto* integer = node.as_integer()) {
    value.type = Type::kInteger;
    value.number = static_cast<double>(integer->get());
  } else if (const auto* number = node.as_floating_point()) {
    value.type = Type::kNumber;
    value.number = number->get();
  } else {
    value.type = Type::kText;
    value.text = node.value_or<std::string>("a date");
  }
  return value;
}

Value parse(std::string_view text, const Layer& layer) {
  check_toml_depth(text, layer.name);
  try {
    return convert(toml::parse(text), layer);
  } catch (const toml::parse_error& error) {
    throw BadInput(fmt::format("{}:{}:{}: not valid TOML: {}", layer.name,
                               error.source().begin.line, error.source().begin.column,
                               error.description()));
  }
}

/// So that `sensor.gnss?.delay=0.2` can be typed, though TOML wants quotes around such a key.
std::string with_patterns_quoted(std::string assignment) {
  const std::size_t mark = assignment.find_first_of("?=\"'");
  if (mark == std::string::npos || assignment[mark] != '?') return assignment;
  const std::size_t end = assignment.find_first_of(".=", mark);
  if (end == std::string::npos) return assignment;
  assignment.insert(end, "\"");
  return assignment.insert(assignment.rfind('.', mark) + 1, "\"");
}

void write_table(std::string& text, const Value& table, const std::string& header) {
  bool headed = header.empty();
  for (const Value& item : table.items) {
    if (item.type == Type::kTable) continue;
    if (!std::exchange(headed, true)) text += "\n[" + header + "]\n";
    text += toml_key(item.key) + " = " + to_toml(item) + "\n";
  }
  for (const Value& item : table.items) {
    if (item.type != Type::kTable) continue;
    write_table(text, item, (header.empty() ? "" : header + ".") + toml_key(item.key));
  }
}

}  // namespace

void merge(Value& under, const Value& over) {
  const Value* old_plugin = under.find("plugin");
  const Value* new_plugin = over.find("plugin");
  if (under.type != Type::kTable || over.type != Type::kTable || under.items.empty() ||
      (old_plugin != nullptr && new_plugin != nullptr && old_plugin->text != new_plugin->text)) {
    under = over;
    return;
  }
  for (const Value& item : over.items) merge(under[item.key], item);
}

Mistakes::Mistakes(std::vector<std::string> lines)
    : std::runtime_error(join(lines, "\n")), lines_(std::move(lines)) {}

Value Value::of(std::string text, std::string origin) {
  return {.type = Type::kText, .text = std::move(text), .origin = std::move(origin)};
}

const Value* Value::find(std::string_view wanted) const {
  if (type != Type::kTable) return nullptr;
  const auto item = std::ranges::lower_bound(items, wanted, std::less(), &Value::key);
  return item != items.end() && item->key == wanted ? &*item : nullptr;
}

Value& Value::operator[](std::string_view wanted) {
  const auto item = std::ranges::lower_bound(items, wanted, std::less(), &Value::key);
  if (item != items.end() && item->key == wanted) return *item;
  return *items.insert(item, {.key = std::string(wanted), .origin = origin});
}

void Value::set(std::string_view wanted, Value value) {
  value.key = wanted;
  (*this)[wanted] = std::move(value);
}

void Value::erase(std::string_view wanted) {
  std::erase_if(items, [&](const Value& item) { return item.key == wanted; });
}

Config& Config::add_file(const fs::path& path) {
  std::string text;
  try {
    text = read_toml_text(path);
  } catch (const BadInput& error) {
    mistakes_.emplace_back(error.what());
    return *this;
  }
  return add_text(with_moved_inputs(text, path), path.string(), fs::absolute(path).parent_path());
}

Config& Config::add_text(std::string_view toml, const std::string& name, const fs::path& folder) {
  try {
    Value layer = parse(toml, {name, folder, true});
    const Value* version = layer.find("format_version");
    if (version != nullptr &&
        (version->type != Type::kInteger || version->number != kConfigVersion)) {
      throw BadInput(
          fmt::format("{}: format_version is {}, but this release reads only format_version = {}",
                      version->origin, to_toml(*version), kConfigVersion));
    }
    layer.erase("format_version");
    merge(root_, layer);
  } catch (const BadInput& error) {
    mistakes_.emplace_back(error.what());
  }
  return *this;
}

Config& Config::add_setting(const std::string& assignment) {
  const Layer layer{"--set " + assignment, {}, false};
  const std::string quoted = with_patterns_quoted(assignment);
  const std::size_t equals = quoted.find('=');
  for (const std::string& text :
       {quoted, quoted.substr(0, equals) + "=" + toml_string(quoted.substr(equals + 1))}) {
    try {
      if (equals == std::string::npos) break;
      merge(root_, parse(text, layer));
      return *this;
    } catch (const BadInput&) {
      continue;
    }
  }
  mistakes_.push_back(layer.name + ": expected KEY=VALUE, such as detector.jump.alpha=1e-6");
  return *this;
}

Config& Config::add_input(const fs::path& path, const std::string& channel) {
  const std::string origin = "--input " + (channel.empty() ? "" : channel + "=") + path.string();
  std::string name = channel;
  std::ranges::replace(name, '.', '_');  // as in gnss0.score
  if (channel.empty()) name = ++logs_ == 1 ? "log" : fmt::format("log{}", logs_);

  const Value* sources = root_.find("source");
  const Value* earlier = sources != nullptr ? sources->find(name) : nullptr;
  earlier = earlier != nullptr ? earlier->find("path") : nullptr;
  if (earlier != nullptr && earlier->origin.starts_with("--input")) {
    mistakes_.push_back(
        fmt::format("{}: '{}' is already given by {}", origin, name, earlier->origin));
  }
  Value layer{.origin = origin};
  layer["source"][name].set("path", Value::of(path.string(), origin));
  if (!channel.empty() && name != channel)
    layer["source"][name].set("channel", Value::of(channel, origin));
  merge(root_, layer);
  return *this;
}

Config Config::only(std::string_view section) const {
  Config part = *this;
  std::erase_if(part.root_.items,
                [&](const Value& item) { return item.key != section && item.key != "run"; });
  return part;
}

std::string to_toml(const Value& value) {
  std::string text;
  switch (value.type) {
    case Type::kFlag: return value.number != 0 ? "true" : "false";
    case Type::kInteger: return fmt::format("{:.0f}", value.number);
    case Type::kNumber: return fmt::format("{}", value.number);
    case Type::kText: return toml_string(value.text);
    case Type::kList:
      for (const Value& item : value.items) text += (text.empty() ? "" : ", ") + to_toml(item);
      return "[" + text + "]";
    case Type::kTable: write_table(text, value, "");
  }
  return text;
}

}  // namespace tb::kernel
