#pragma once

#include <toml++/toml.h>

#include "study.hpp"

namespace tb::tools {

/// Throws BadInput, naming the place.
toml::table read_toml(const fs::path& path);

/// Merges KEY=VALUE into `root`. A value that is no TOML counts as text.
void merge_setting(toml::table& root, const std::string& assignment);
/// Whether `merge_setting` put it there. Its source's path is then that argument.
inline bool is_from_command_line(const toml::node& node) { return node.source().path != nullptr; }

/// On one line.
std::string toml_text(const toml::node& node);

using Leaves = std::vector<std::pair<std::string, const toml::node*>>;
/// What is not a table, by dotted key. A `plugin` comes first, since a new one clears its table.
Leaves leaves_of(const toml::node& node, const std::string& key = "");

/// In the order of the file.
Leaves entries_of(const toml::table& table);

}  // namespace tb::tools
